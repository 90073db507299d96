\echo Use "ALTER EXTENSION lss UPDATE" to load this file. \quit

CREATE FUNCTION lss.preflight(tbl regclass, col name DEFAULT NULL, iv_column name DEFAULT 'iv')
  RETURNS TABLE (severity text, kind text, object text, finding text, remedy text)
  AS 'MODULE_PATHNAME', 'lss_preflight' LANGUAGE c STABLE ROWS 5;
COMMENT ON FUNCTION lss.preflight IS 'what lss.attach would break or replace; changes nothing';

CREATE OR REPLACE VIEW lss.indexes AS
  WITH attached AS (
    SELECT c.conrelid::regclass AS tbl, geom.attname AS col, iv.attname AS iv_column, i.index,
           g.grid, g.fixed,
           NOT g.fixed AND coalesce(position(E'\\000auto=off\\000'::bytea IN t.tgargs) = 0, true) AS auto,
           CASE WHEN NOT c.convalidated THEN 'constraint not validated'
                WHEN i.index IS NULL THEN 'no valid index'
                WHEN t.tgenabled IS NULL THEN 'no trigger'
                WHEN t.tgenabled <> 'A' THEN 'trigger disabled' END AS problem
    FROM pg_proc p
    JOIN pg_depend d ON d.refclassid = 'pg_proc'::regclass AND d.refobjid = p.oid
    JOIN pg_constraint c ON d.classid = 'pg_constraint'::regclass AND d.objid = c.oid
    JOIN pg_class r ON r.oid = c.conrelid AND r.relkind IN ('r', 'p')
    CROSS JOIN lss.read_guard(c.oid) g
    JOIN pg_attribute geom ON geom.attrelid = c.conrelid AND geom.attnum = g.geom
    JOIN pg_attribute iv ON iv.attrelid = c.conrelid AND iv.attnum = g.iv
    CROSS JOIN LATERAL (
      SELECT min(x.indexrelid)::regclass AS index
      FROM pg_index x JOIN pg_opclass o ON o.oid = x.indclass[0]
      JOIN pg_am am ON am.oid = o.opcmethod AND am.amname = 'btree' AND o.opcname = 'int8_ops'
      WHERE x.indrelid = c.conrelid AND x.indisvalid AND x.indnatts = 1 AND x.indkey[0] = g.iv
        AND x.indoption[0] = 0
        AND (x.indpred IS NULL OR EXISTS (
          SELECT FROM pg_depend u JOIN pg_proc f ON f.oid = u.refobjid
          WHERE u.classid = 'pg_class'::regclass AND u.objid = x.indexrelid
            AND u.refclassid = 'pg_proc'::regclass
            AND f.pronamespace = p.pronamespace AND f.proname = 'loaded'))
    ) i
    LEFT JOIN LATERAL (
      SELECT t.tgargs, t.tgenabled FROM pg_trigger t JOIN pg_proc f ON f.oid = t.tgfoid
      WHERE t.tgrelid = c.conrelid AND f.pronamespace = p.pronamespace AND f.proname = 'keep_key'
        AND position(convert_to(c.conname, getdatabaseencoding()) || E'\\000'::bytea IN t.tgargs) = 1
      LIMIT 1
    ) t ON true
    WHERE p.proname = 'guard' AND p.pronamespace = (SELECT oid FROM pg_namespace WHERE nspname = 'lss')
  ), ours AS (
    SELECT oid, proname FROM pg_proc
    WHERE proname IN ('loaded', 'keep_key') AND pronamespace = (SELECT oid FROM pg_namespace WHERE nspname = 'lss')
  ), orphan_keys AS (
    -- A key column is known by its comment, or by the predicate of its index.
    SELECT a.attrelid AS relid, a.attname, min(k.index) AS index
    FROM (SELECT objoid, objsubid, NULL::oid AS index FROM pg_description
          WHERE classoid = 'pg_class'::regclass AND objsubid > 0
            AND description = 'Spatial key, kept by the lss extension.'
          UNION ALL
          SELECT x.indrelid, x.indkey[0], x.indexrelid
          FROM ours JOIN pg_depend d ON d.refclassid = 'pg_proc'::regclass AND d.refobjid = ours.oid
          JOIN pg_index x ON d.classid = 'pg_class'::regclass AND d.objid = x.indexrelid AND x.indnatts = 1
         ) k
    JOIN pg_attribute a ON a.attrelid = k.objoid AND a.attnum = k.objsubid
    WHERE (a.attrelid, a.attname) NOT IN (SELECT tbl::oid, iv_column FROM attached)
    GROUP BY 1, 2
  ), orphan_triggers AS (
    SELECT t.tgrelid AS relid
    FROM ours JOIN pg_depend d ON d.refclassid = 'pg_proc'::regclass AND d.refobjid = ours.oid
    JOIN pg_trigger t ON d.classid = 'pg_trigger'::regclass AND d.objid = t.oid
    EXCEPT ALL SELECT tbl::oid FROM attached
  )
  SELECT * FROM attached
  UNION ALL
  SELECT relid::regclass, NULL, attname, index::regclass, NULL, NULL, false, 'no constraint'
  FROM orphan_keys FULL JOIN orphan_triggers USING (relid)
  WHERE (SELECT relkind IN ('r', 'p') FROM pg_class WHERE oid = relid);

CREATE OR REPLACE VIEW lss.health AS
  SELECT i.tbl, i.col, h.updates, h.hot_share, h.cell_change_share, h.examined,
         array_remove(i.problem || h.problems, NULL) AS problems
  FROM lss.indexes i LEFT JOIN lss.health_of(i.tbl, i.iv_column) h ON true
  WHERE h.problems IS NOT NULL OR i.col IS NULL;

DROP EVENT TRIGGER lss_before_ddl;
CREATE EVENT TRIGGER lss_before_ddl ON ddl_command_start
  WHEN tag IN ('ALTER TABLE', 'CREATE TRIGGER', 'DROP INDEX') EXECUTE FUNCTION lss.before_ddl();
ALTER EVENT TRIGGER lss_before_ddl ENABLE ALWAYS;

DROP FUNCTION lss.configure(regclass, name, boolean, double precision, double precision, double precision, integer,
  double precision, integer, interval, double precision, interval, boolean);
CREATE FUNCTION lss.configure(
  tbl regclass, col name DEFAULT NULL, auto boolean DEFAULT NULL,
  write_weight double precision DEFAULT NULL, min_gain double precision DEFAULT NULL,
  min_share double precision DEFAULT NULL, max_layers integer DEFAULT NULL,
  drain_share double precision DEFAULT NULL, examine_changes integer DEFAULT NULL,
  examine_interval interval DEFAULT NULL, phase_changes double precision DEFAULT NULL,
  phase_time interval DEFAULT NULL, reset boolean DEFAULT false, leakproof_only boolean DEFAULT NULL
) RETURNS void AS 'MODULE_PATHNAME', 'lss_configure' LANGUAGE c;
COMMENT ON FUNCTION lss.configure IS 'change the settings of an attached table';

DROP FUNCTION lss.track(regclass, interval, name);
CREATE FUNCTION lss.track(
    tbl regclass, max_lag interval DEFAULT NULL, col name DEFAULT NULL, carry text[] DEFAULT NULL,
    time_column name DEFAULT NULL, max_ahead interval DEFAULT NULL)
  RETURNS void AS 'MODULE_PATHNAME', 'lss_track' LANGUAGE c;
COMMENT ON FUNCTION lss.track IS 'hold reports in memory, and create <table>_live and <table>_inbox';

DO $$
DECLARE
  id text;
BEGIN
  FOREACH id IN ARRAY ARRAY['smallint', 'integer', 'bigint', 'uuid', 'text'] LOOP
    EXECUTE format(
      'CREATE FUNCTION lss.report(tbl regclass, ids %s[], geoms text[], at timestamptz[] DEFAULT NULL)'
      ' RETURNS void AS %L, %L LANGUAGE c', id, 'MODULE_PATHNAME', 'lss_report_batch');
    EXECUTE format('COMMENT ON FUNCTION lss.report(regclass, %s[], text[], timestamptz[]) IS %L',
      id, 'take the positions of many objects of a tracked table');
  END LOOP;
END
$$;

-- An inbox is a foreign table of this server, with the constraint CHECK (lss.inbox_of('table')).
CREATE FUNCTION lss.inbox_handler() RETURNS fdw_handler
  AS 'MODULE_PATHNAME', 'lss_inbox_handler' LANGUAGE c STRICT;
CREATE FOREIGN DATA WRAPPER lss HANDLER lss.inbox_handler;
CREATE SERVER lss FOREIGN DATA WRAPPER lss;
GRANT USAGE ON FOREIGN SERVER lss TO PUBLIC;
CREATE FUNCTION lss.inbox_of(tbl regclass) RETURNS boolean
  AS 'MODULE_PATHNAME', 'lss_inbox_of' LANGUAGE c STABLE STRICT;

CREATE FUNCTION lss.inbox(tbl regclass) RETURNS regclass LANGUAGE sql STABLE STRICT
BEGIN ATOMIC
  SELECT i.oid::regclass
  FROM pg_depend f
  JOIN pg_constraint c ON f.classid = 'pg_constraint'::regclass AND c.oid = f.objid
  JOIN pg_class i ON i.oid = c.conrelid AND i.relkind = 'f'
  JOIN pg_class t ON t.oid = tbl
  WHERE f.refclassid = 'pg_proc'::regclass AND f.refobjid = 'lss.inbox_of(regclass)'::regprocedure
    AND (i.relowner = t.relowner OR (i.relname, i.relnamespace) = (t.relname || '_inbox', t.relnamespace))
    AND EXISTS (SELECT FROM pg_depend d
                WHERE (d.classid, d.objid, d.refclassid, d.refobjid)
                    = (f.classid, f.objid, 'pg_class'::regclass, t.oid))
  ORDER BY i.relname <> t.relname || '_inbox', i.oid LIMIT 1;
END;

CREATE FUNCTION lss.tracking_details(tbl regclass)
  RETURNS TABLE (carry text[], time_column name, max_ahead interval, problems text[])
  AS 'MODULE_PATHNAME', 'lss_tracking_details' LANGUAGE c STRICT ROWS 1;

CREATE OR REPLACE VIEW lss.tracked AS
  SELECT t.tbl, lss.live_view(t.tbl) AS live_view, s.*, lss.inbox(t.tbl) AS inbox, d.*
  FROM (SELECT DISTINCT tgrelid::regclass AS tbl FROM pg_trigger
        WHERE tgfoid = 'lss.note_write()'::regprocedure) t,
       lss.tracking(t.tbl) s, lss.tracking_details(t.tbl) d;

-- The changes that watches have not judged yet. Like the other stores it is a materialized view, so that
-- no dump or publication includes it.
CREATE MATERIALIZED VIEW lss.backlog_store AS
  SELECT 0::oid AS watch, 0::bigint AS xid, 0::bigint AS part, ''::bytea AS seal, ''::bytea AS changes WHERE false;
ALTER MATERIALIZED VIEW lss.backlog_store ALTER seal SET STORAGE PLAIN, ALTER changes SET STORAGE PLAIN;
ALTER MATERIALIZED VIEW lss.backlog_store
  SET (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000, vacuum_truncate = false);
CREATE UNIQUE INDEX backlog_order ON lss.backlog_store (watch, xid, part);
REVOKE ALL ON lss.backlog_store FROM PUBLIC;

-- What a watch's rule and triggers refer to.
CREATE FUNCTION lss.watching(
    events regclass, state regclass, k integer, distance float8, margin float8, max_distance float8,
    dwell bigint, expire bigint, keep bigint, crossings boolean, auto boolean, start bigint, search_path text,
    a_course boolean, b_course boolean)
  RETURNS boolean AS 'MODULE_PATHNAME', 'lss_watching' LANGUAGE c STABLE;
CREATE FUNCTION lss.capture(
    watch regclass, source integer, positions integer, moment integer, tbl oid, VARIADIC columns "any")
  RETURNS boolean AS 'MODULE_PATHNAME', 'lss_capture' LANGUAGE c;
CREATE FUNCTION lss.tell_watch() RETURNS trigger AS 'MODULE_PATHNAME', 'lss_tell_watch' LANGUAGE c;

CREATE FUNCTION lss.watch_within(
    name text, a regclass, b regclass, distance float8 DEFAULT 0,
    a_col name DEFAULT NULL, b_col name DEFAULT NULL, a_where text DEFAULT NULL, b_where text DEFAULT NULL,
    same name[] DEFAULT NULL, time_column name DEFAULT NULL,
    dwell interval DEFAULT NULL, margin float8 DEFAULT NULL, crossings boolean DEFAULT false,
    expire interval DEFAULT NULL, keep interval DEFAULT '7 days', auto boolean DEFAULT true,
    start timestamptz DEFAULT now(), a_course name DEFAULT NULL, b_course name DEFAULT NULL)
  RETURNS void AS 'MODULE_PATHNAME', 'lss_watch_within' LANGUAGE c;
COMMENT ON FUNCTION lss.watch_within IS 'keep the pairs of rows that meet or are near, and write their events';

CREATE FUNCTION lss.watch_nearest(
    name text, a regclass, b regclass, k integer DEFAULT 1, max_distance float8 DEFAULT NULL,
    a_col name DEFAULT NULL, b_col name DEFAULT NULL, a_where text DEFAULT NULL, b_where text DEFAULT NULL,
    same name[] DEFAULT NULL, time_column name DEFAULT NULL,
    expire interval DEFAULT NULL, keep interval DEFAULT '7 days', auto boolean DEFAULT true,
    start timestamptz DEFAULT now(), a_course name DEFAULT NULL, b_course name DEFAULT NULL)
  RETURNS void AS 'MODULE_PATHNAME', 'lss_watch_nearest' LANGUAGE c;
COMMENT ON FUNCTION lss.watch_nearest IS 'keep each row''s nearest neighbours, and write their events';

CREATE FUNCTION lss.sync(name text, until timestamptz DEFAULT now()) RETURNS void
  AS 'MODULE_PATHNAME', 'lss_sync' LANGUAGE c;
COMMENT ON FUNCTION lss.sync IS 'wait until all that was committed or reported has its events';

CREATE FUNCTION lss.forecast(name text, horizon interval) RETURNS TABLE (at timestamptz, event text, a text, b text)
  AS 'MODULE_PATHNAME', 'lss_forecast' LANGUAGE c;
COMMENT ON FUNCTION lss.forecast IS 'the events that a watch will have if no course changes';

CREATE FUNCTION lss.unwatch(name text) RETURNS void AS 'MODULE_PATHNAME', 'lss_unwatch' LANGUAGE c;
COMMENT ON FUNCTION lss.unwatch IS 'remove a watch, with its pairs and events';

CREATE FUNCTION lss.list_watches()
  RETURNS TABLE (
    name text, kind text, a regclass, b regclass, a_col name, b_col name, a_course name, b_course name,
    a_where text, b_where text, same text[],
    time_column name, distance float8, k integer, max_distance float8, dwell interval,
    margin float8, crossings boolean, expire interval, keep interval, auto boolean,
    pairs bigint, seq bigint, backlog bigint, lag interval, memory bigint, problem text
  ) AS 'MODULE_PATHNAME', 'lss_list_watches' LANGUAGE c ROWS 5;
CREATE VIEW lss.watches AS SELECT * FROM lss.list_watches();
COMMENT ON VIEW lss.watches IS 'the watches whose pairs or events the user may read, and how they are doing';
GRANT SELECT ON lss.watches TO PUBLIC;

-- Not strict: a NULL speed or heading stands still.
CREATE FUNCTION lss.course(
    point geometry, speed float8, heading float8, at timestamptz, horizon interval, climb float8 DEFAULT 0)
  RETURNS geometry AS 'MODULE_PATHNAME', 'lss_course' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 50;
COMMENT ON FUNCTION lss.course IS 'where a point that keeps its speed and heading will be, as a LINESTRING M';

CREATE FUNCTION lss.position_at(course geometry, at timestamptz) RETURNS geometry
  AS 'MODULE_PATHNAME', 'lss_position_at' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION lss.position_at IS 'the point of a course at a time; NULL after its end';

CREATE EVENT TRIGGER lss_before_watch_ddl ON ddl_command_start
  WHEN tag IN ('REFRESH MATERIALIZED VIEW', 'CREATE RULE', 'ALTER RULE')
  EXECUTE FUNCTION lss.before_ddl();
ALTER EVENT TRIGGER lss_before_watch_ddl ENABLE ALWAYS;
CREATE EVENT TRIGGER lss_after_rule ON ddl_command_end WHEN tag IN ('CREATE RULE') EXECUTE FUNCTION lss.after_ddl();
ALTER EVENT TRIGGER lss_after_rule ENABLE ALWAYS;
