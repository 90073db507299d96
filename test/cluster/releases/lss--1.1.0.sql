\echo Use "CREATE EXTENSION lss CASCADE" to load this file. \quit

GRANT USAGE ON SCHEMA lss TO PUBLIC;

CREATE TYPE lss.grid;

CREATE FUNCTION lss.grid_in(cstring) RETURNS lss.grid
  AS 'MODULE_PATHNAME', 'lss_grid_in' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION lss.grid_out(lss.grid) RETURNS cstring
  AS 'textout' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION lss.grid_recv(internal) RETURNS lss.grid
  AS 'MODULE_PATHNAME', 'lss_grid_recv' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION lss.grid_send(lss.grid) RETURNS bytea
  AS 'textsend' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;

CREATE TYPE lss.grid (
  INPUT = lss.grid_in, OUTPUT = lss.grid_out, RECEIVE = lss.grid_recv, SEND = lss.grid_send,
  INTERNALLENGTH = VARIABLE, STORAGE = extended
);

CREATE FUNCTION lss.grid(world geometry, divisions text) RETURNS lss.grid
  AS 'MODULE_PATHNAME', 'lss_grid' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION lss.grid(geometry, text) IS 'fixed layers over a world, like ''50s,41s,1''';

CREATE FUNCTION lss.iv(geom geometry, grid lss.grid) RETURNS bigint
  AS 'MODULE_PATHNAME', 'lss_iv' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION lss.iv(geometry, lss.grid) IS 'the first cell, bottom up, that holds the box';

CREATE FUNCTION lss.cell(iv bigint, grid lss.grid) RETURNS geometry
  AS 'MODULE_PATHNAME', 'lss_cell' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION lss.cell IS 'the cell that a key stands for';

CREATE FUNCTION lss.ranges(area geometry, grid lss.grid, max_ranges integer DEFAULT 256)
  RETURNS TABLE (lo bigint, hi bigint, inside boolean)
  AS 'MODULE_PATHNAME', 'lss_ranges' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE ROWS 20;
COMMENT ON FUNCTION lss.ranges IS 'the key ranges that can hold rows which meet an area';

CREATE FUNCTION lss.covers(iv bigint, geom geometry, grid lss.grid) RETURNS boolean
  AS 'MODULE_PATHNAME', 'lss_covers' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION lss.covers(bigint, geometry, lss.grid) IS 'whether a key is right for a geometry';

-- What an attached table refers to: its constraint, its trigger and its index's predicate.
CREATE FUNCTION lss.guard(iv bigint, geom geometry, grid lss.grid) RETURNS boolean
  AS 'MODULE_PATHNAME', 'lss_guard' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION lss.keep_key() RETURNS trigger
  AS 'MODULE_PATHNAME', 'lss_keep_key' LANGUAGE c;
CREATE FUNCTION lss.loaded() RETURNS boolean
  AS 'MODULE_PATHNAME', 'lss_loaded' LANGUAGE c IMMUTABLE PARALLEL SAFE;

CREATE FUNCTION lss.attach(
  tbl regclass, col name DEFAULT NULL, grid lss.grid DEFAULT NULL, iv_column name DEFAULT 'iv',
  auto boolean DEFAULT true, dims integer DEFAULT NULL, concurrently boolean DEFAULT false
) RETURNS void AS 'MODULE_PATHNAME', 'lss_attach' LANGUAGE c;
COMMENT ON FUNCTION lss.attach IS 'index a spatial column with LSS';

CREATE FUNCTION lss.detach(tbl regclass, col name DEFAULT NULL) RETURNS void
  AS 'MODULE_PATHNAME', 'lss_detach' LANGUAGE c;
COMMENT ON FUNCTION lss.detach IS 'remove all that lss.attach added';

CREATE FUNCTION lss.verify(tbl regclass, col name DEFAULT NULL) RETURNS bigint
  AS 'MODULE_PATHNAME', 'lss_verify' LANGUAGE c STABLE;
COMMENT ON FUNCTION lss.verify IS 'the number of rows whose key does not cover their geometry';

-- The extension's own rows are keyed by OIDs, which mean nothing in another database. A
-- materialized view is stored and logged like a table, but no publication includes it.
CREATE MATERIALIZED VIEW lss.layout_store AS
  SELECT 0::oid AS relid, 0::smallint AS iv, ''::bytea AS layout WHERE false;
CREATE UNIQUE INDEX ON lss.layout_store (relid, iv);
REVOKE ALL ON lss.layout_store FROM PUBLIC;

CREATE FUNCTION lss.read_guard(check_constraint oid)
  RETURNS TABLE (geom smallint, iv smallint, grid lss.grid, fixed boolean)
  AS 'MODULE_PATHNAME', 'lss_read_guard' LANGUAGE c STABLE STRICT ROWS 1;

-- Reads only the system catalogs, so that it does not wait behind a long ALTER TABLE.
CREATE VIEW lss.indexes AS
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
  WHERE p.proname = 'guard' AND p.pronamespace = (SELECT oid FROM pg_namespace WHERE nspname = 'lss');
COMMENT ON VIEW lss.indexes IS 'the attached columns; lss.attach mends a problem';
GRANT SELECT ON lss.indexes TO PUBLIC;

CREATE FUNCTION lss.range_where(
  tbl regclass, area geometry, exact boolean DEFAULT true, col name DEFAULT NULL,
  alias name DEFAULT NULL
) RETURNS text AS 'MODULE_PATHNAME', 'lss_range_where' LANGUAGE c STABLE;
COMMENT ON FUNCTION lss.range_where(regclass, geometry, boolean, name, name)
  IS 'a WHERE clause for the rows that meet an area';

CREATE FUNCTION lss.knn_where(
  tbl regclass, point geometry, k integer, col name DEFAULT NULL, alias name DEFAULT NULL
) RETURNS text AS 'MODULE_PATHNAME', 'lss_knn_where' LANGUAGE c STABLE;
COMMENT ON FUNCTION lss.knn_where(regclass, geometry, integer, name, name)
  IS 'a WHERE clause, with ORDER BY and LIMIT, for the k nearest rows';

-- Clauses call this, to stay right after the table has been attached with another grid.
CREATE FUNCTION lss.stale_from(schema name, tbl name, iv_column name, grid lss.grid) RETURNS bigint
  AS 'MODULE_PATHNAME', 'lss_stale_from' LANGUAGE c STABLE STRICT PARALLEL SAFE;

-- Stores, like lss.layout_store.
CREATE MATERIALIZED VIEW lss.history_store AS
  SELECT 0::oid AS relid, 0::smallint AS iv, ''::bytea AS history WHERE false;
CREATE UNIQUE INDEX ON lss.history_store (relid, iv);

CREATE MATERIALIZED VIEW lss.log_store AS
  SELECT 0::oid AS relid, 0::smallint AS iv, 0::bigint AS entry, now() AS at, ''::text AS action,
         0 AS layer, 0::bigint AS rows, ''::text AS reason
  WHERE false;
CREATE UNIQUE INDEX ON lss.log_store (relid, iv, entry);
REVOKE ALL ON lss.history_store, lss.log_store FROM PUBLIC;

CREATE FUNCTION lss.maintain(tbl regclass, col name DEFAULT NULL)
  RETURNS TABLE (relation regclass, action text, layer integer, rows bigint, reason text)
  AS 'MODULE_PATHNAME', 'lss_maintain' LANGUAGE c ROWS 3;
COMMENT ON FUNCTION lss.maintain IS 'examine the layers once; a row for each thing done';

CREATE FUNCTION lss.maintain_patiently(tbl regclass, col name DEFAULT NULL)
  RETURNS TABLE (relation regclass, action text, layer integer, rows bigint, reason text)
  AS 'MODULE_PATHNAME', 'lss_maintain_patiently' LANGUAGE c ROWS 3;
COMMENT ON FUNCTION lss.maintain_patiently IS 'examine the layers once, and let writers take rows along';

CREATE FUNCTION lss.configure(
  tbl regclass, col name DEFAULT NULL, auto boolean DEFAULT NULL,
  write_weight double precision DEFAULT NULL, min_gain double precision DEFAULT NULL,
  min_share double precision DEFAULT NULL, max_layers integer DEFAULT NULL,
  drain_share double precision DEFAULT NULL, examine_changes integer DEFAULT NULL,
  examine_interval interval DEFAULT NULL, phase_changes double precision DEFAULT NULL,
  phase_time interval DEFAULT NULL, reset boolean DEFAULT false
) RETURNS void AS 'MODULE_PATHNAME', 'lss_configure' LANGUAGE c;
COMMENT ON FUNCTION lss.configure IS 'change the settings by which a table is maintained';

CREATE FUNCTION lss.settings(tbl regclass, col name DEFAULT NULL)
  RETURNS TABLE (name text, setting text, is_default boolean)
  AS 'MODULE_PATHNAME', 'lss_settings' LANGUAGE c STABLE ROWS 10;
COMMENT ON FUNCTION lss.settings IS 'the settings by which a table is maintained';

CREATE FUNCTION lss.stats(tbl regclass, col name DEFAULT NULL)
  RETURNS TABLE (
    relation regclass, layer integer, cell_size double precision, stride double precision,
    shifts integer, phase text, rows bigint, dead_space double precision,
    selectivity double precision, estimated_selectivity double precision
  ) AS 'MODULE_PATHNAME', 'lss_stats' LANGUAGE c STABLE ROWS 4;
COMMENT ON FUNCTION lss.stats IS 'a row for each layer, with how well it fits; reads the table';

CREATE FUNCTION lss.cells(tbl regclass, col name DEFAULT NULL)
  RETURNS TABLE (iv bigint, layer integer, rows bigint, cell geometry)
  AS 'MODULE_PATHNAME', 'lss_cells' LANGUAGE c STABLE;
COMMENT ON FUNCTION lss.cells IS 'the cells that hold rows, as geometries';

-- The functions behind the views give no rows to a role that may not read all of a table's.

CREATE FUNCTION lss.layers_of(tbl regclass, iv_column name)
  RETURNS TABLE (
    layer integer, phase text, cell_size double precision, cell_size_y double precision,
    cell_size_z double precision, stride double precision, shifts integer, first_key bigint,
    last_key bigint, since timestamptz
  ) AS 'MODULE_PATHNAME', 'lss_layers_of' LANGUAGE c STABLE STRICT ROWS 4;
CREATE VIEW lss.layers AS
  SELECT i.tbl, i.col, l.* FROM lss.indexes i, lss.layers_of(i.tbl, i.iv_column) l;
COMMENT ON VIEW lss.layers IS 'the layers of the attached columns';

CREATE FUNCTION lss.log_of(tbl regclass)
  RETURNS TABLE (
    iv smallint, entry bigint, at timestamptz, action text, layer integer, rows bigint, reason text
  ) AS 'MODULE_PATHNAME', 'lss_log_of' LANGUAGE c STABLE STRICT ROWS 20;
CREATE VIEW lss.log AS
  SELECT i.tbl, i.col, l.entry, l.at, l.action, l.layer, l.rows, l.reason
  FROM lss.indexes i
  JOIN pg_attribute a ON a.attrelid = i.tbl AND a.attname = i.iv_column
  JOIN lss.log_of(i.tbl) l ON l.iv = a.attnum;
COMMENT ON VIEW lss.log IS 'what maintenance has changed, and why: the last 200 entries of a column';

CREATE FUNCTION lss.health_of(tbl regclass, iv_column name)
  RETURNS TABLE (
    updates bigint, hot_share double precision, cell_change_share double precision,
    examined timestamptz, problems text[]
  ) AS 'MODULE_PATHNAME', 'lss_health_of' LANGUAGE c STABLE STRICT ROWS 1;
CREATE VIEW lss.health AS
  SELECT i.tbl, i.col, h.updates, h.hot_share, h.cell_change_share, h.examined,
         array_remove(i.problem || h.problems, NULL) AS problems
  FROM lss.indexes i, lss.health_of(i.tbl, i.iv_column) h;
COMMENT ON VIEW lss.health IS 'the share of heap-only updates, and what lowers it';

GRANT SELECT ON lss.layers, lss.log, lss.health TO PUBLIC;

-- The same functions for geography. With two spatial types a quoted literal or a NULL would fit
-- either, so each function also takes text, which PostgreSQL then prefers.

CREATE FUNCTION lss.guard(iv bigint, geom geography, grid lss.grid) RETURNS boolean
  AS 'MODULE_PATHNAME', 'lss_guard' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION lss.guard(iv bigint, geom text, grid lss.grid) RETURNS boolean
  LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN lss.guard(iv, geom::geometry, grid);

CREATE FUNCTION lss.covers(iv bigint, geom geography, grid lss.grid) RETURNS boolean
  AS 'MODULE_PATHNAME', 'lss_covers' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION lss.covers(bigint, geography, lss.grid)
  IS 'whether a key is right for a geography';
CREATE FUNCTION lss.covers(iv bigint, geom text, grid lss.grid) RETURNS boolean
  LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN lss.covers(iv, geom::geometry, grid);

CREATE FUNCTION lss.range_where(
  tbl regclass, area geography, exact boolean DEFAULT true, col name DEFAULT NULL,
  alias name DEFAULT NULL
) RETURNS text AS 'MODULE_PATHNAME', 'lss_range_where' LANGUAGE c STABLE;
COMMENT ON FUNCTION lss.range_where(regclass, geography, boolean, name, name)
  IS 'a WHERE clause for the rows that meet an area on the globe';
CREATE FUNCTION lss.range_where(
  tbl regclass, area text, exact boolean DEFAULT true, col name DEFAULT NULL,
  alias name DEFAULT NULL
) RETURNS text AS 'MODULE_PATHNAME', 'lss_range_where' LANGUAGE c STABLE;
COMMENT ON FUNCTION lss.range_where(regclass, text, boolean, name, name)
  IS 'the same, with the area read in the type of the column';

CREATE FUNCTION lss.knn_where(
  tbl regclass, point geography, k integer, col name DEFAULT NULL, alias name DEFAULT NULL
) RETURNS text AS 'MODULE_PATHNAME', 'lss_knn_where' LANGUAGE c STABLE;
COMMENT ON FUNCTION lss.knn_where(regclass, geography, integer, name, name)
  IS 'a WHERE clause, with ORDER BY and LIMIT, for the k nearest rows on the globe';
CREATE FUNCTION lss.knn_where(
  tbl regclass, point text, k integer, col name DEFAULT NULL, alias name DEFAULT NULL
) RETURNS text AS 'MODULE_PATHNAME', 'lss_knn_where' LANGUAGE c STABLE;
COMMENT ON FUNCTION lss.knn_where(regclass, text, integer, name, name)
  IS 'the same, with the point read in the type of the column';

-- What a tracked table refers to: its triggers, and its view's clause.
CREATE FUNCTION lss.note_write() RETURNS trigger
  AS 'MODULE_PATHNAME', 'lss_note_write' LANGUAGE c;
CREATE FUNCTION lss.live_support(internal) RETURNS internal
  AS 'MODULE_PATHNAME', 'lss_live_support' LANGUAGE c STRICT;
CREATE FUNCTION lss.live(geom anyelement) RETURNS boolean
  AS 'MODULE_PATHNAME', 'lss_live' LANGUAGE c STABLE PARALLEL SAFE SUPPORT lss.live_support;
COMMENT ON FUNCTION lss.live IS 'as a WHERE clause: read this column''s latest reported positions';

CREATE FUNCTION lss.track(tbl regclass, max_lag interval DEFAULT '1 minute', col name DEFAULT NULL)
  RETURNS void AS 'MODULE_PATHNAME', 'lss_track' LANGUAGE c;
COMMENT ON FUNCTION lss.track IS 'let lss.report hold positions in memory, and create <table>_live';

CREATE FUNCTION lss.untrack(tbl regclass) RETURNS void
  AS 'MODULE_PATHNAME', 'lss_untrack' LANGUAGE c;
COMMENT ON FUNCTION lss.untrack IS 'flush, and remove all that lss.track added';

CREATE FUNCTION lss.flush(tbl regclass, max_rows integer DEFAULT NULL) RETURNS bigint
  AS 'MODULE_PATHNAME', 'lss_flush' LANGUAGE c;
COMMENT ON FUNCTION lss.flush IS 'write pending positions to the table; the number of rows written';

-- Overloads rather than polymorphic arguments, which refuse quoted literals and untyped parameters.
DO $$
DECLARE
  id text;
  geom text;
BEGIN
  FOREACH id IN ARRAY ARRAY['smallint', 'integer', 'bigint', 'uuid', 'text'] LOOP
    FOREACH geom IN ARRAY ARRAY['geometry', 'geography', 'text'] LOOP
      EXECUTE format(
        'CREATE FUNCTION lss.report(tbl regclass, id %s, geom %s, at timestamptz DEFAULT NULL)'
        ' RETURNS void AS %L, %L LANGUAGE c', id, geom, 'MODULE_PATHNAME', 'lss_report');
      EXECUTE format('COMMENT ON FUNCTION lss.report(regclass, %s, %s, timestamptz) IS %L',
        id, geom, 'take the position of an object of a tracked table');
      CONTINUE WHEN geom = 'text';
      EXECUTE format(
        'CREATE FUNCTION lss.report(tbl regclass, ids %s[], geoms %s[], at timestamptz[] DEFAULT NULL)'
        ' RETURNS void AS %L, %L LANGUAGE c', id, geom, 'MODULE_PATHNAME', 'lss_report_batch');
      EXECUTE format('COMMENT ON FUNCTION lss.report(regclass, %s[], %s[], timestamptz[]) IS %L',
        id, geom, 'take the positions of many objects of a tracked table');
    END LOOP;
  END LOOP;
END
$$;

-- The view that lss.track made is known by its form, so that it can be renamed or moved.
CREATE FUNCTION lss.live_view(tbl regclass) RETURNS regclass LANGUAGE sql STABLE STRICT
BEGIN ATOMIC
  SELECT v.oid::regclass
  FROM pg_depend f
  JOIN pg_rewrite r ON f.classid = 'pg_rewrite'::regclass AND r.oid = f.objid
  JOIN pg_class v ON v.oid = r.ev_class AND v.relkind = 'v'
  JOIN pg_class t ON t.oid = tbl
  WHERE f.refclassid = 'pg_proc'::regclass AND f.refobjid = 'lss.live(anyelement)'::regprocedure
    AND (v.relowner = t.relowner OR (v.relname, v.relnamespace) = (t.relname || '_live', t.relnamespace))
    AND 'security_invoker=true' = ANY (v.reloptions)
    AND EXISTS (SELECT FROM pg_depend d
                WHERE (d.classid, d.objid, d.refclassid, d.refobjid)
                    = (f.classid, f.objid, 'pg_class'::regclass, t.oid))
  ORDER BY v.relname <> t.relname || '_live', v.oid LIMIT 1;
END;

CREATE FUNCTION lss.tracking(tbl regclass)
  RETURNS TABLE (col name, max_lag interval, absorbed bigint, written bigint, late bigint,
                 flushed bigint, pending bigint, bytes bigint, obstacle text)
  AS 'MODULE_PATHNAME', 'lss_tracking' LANGUAGE c STRICT ROWS 1;

CREATE VIEW lss.tracked AS
  SELECT t.tbl, lss.live_view(t.tbl) AS live_view, s.*
  FROM (SELECT DISTINCT tgrelid::regclass AS tbl FROM pg_trigger
        WHERE tgfoid = 'lss.note_write()'::regprocedure) t, lss.tracking(t.tbl) s;
COMMENT ON VIEW lss.tracked IS 'the tracked tables, with counters since the server started';
GRANT SELECT ON lss.tracked TO PUBLIC;

-- No search_path of its own: it has to find the table that the command names.
CREATE FUNCTION lss.flush_before_ddl() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'lss_flush_before_ddl' LANGUAGE c;
CREATE EVENT TRIGGER lss_flush_before_ddl ON ddl_command_start
  WHEN tag IN ('ALTER TABLE', 'DROP TRIGGER') EXECUTE FUNCTION lss.flush_before_ddl();
ALTER EVENT TRIGGER lss_flush_before_ddl ENABLE ALWAYS;

CREATE FUNCTION lss.free_after_drop() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'lss_free_after_drop' LANGUAGE c SET search_path = pg_catalog, pg_temp;
CREATE EVENT TRIGGER lss_free_after_drop ON sql_drop EXECUTE FUNCTION lss.free_after_drop();
ALTER EVENT TRIGGER lss_free_after_drop ENABLE ALWAYS;

-- The first two read the names in the user's statement, so they keep the user's search_path.
CREATE FUNCTION lss.before_ddl() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'lss_before_ddl' LANGUAGE c;
CREATE EVENT TRIGGER lss_before_ddl ON ddl_command_start
  WHEN tag IN ('ALTER TABLE') EXECUTE FUNCTION lss.before_ddl();
ALTER EVENT TRIGGER lss_before_ddl ENABLE ALWAYS;

CREATE FUNCTION lss.after_ddl() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'lss_after_ddl' LANGUAGE c;
CREATE EVENT TRIGGER lss_after_ddl ON ddl_command_end
  WHEN tag IN ('CREATE TABLE', 'ALTER TABLE', 'CREATE TRIGGER', 'ALTER TRIGGER',
               'CREATE SUBSCRIPTION', 'ALTER SUBSCRIPTION')
  EXECUTE FUNCTION lss.after_ddl();
ALTER EVENT TRIGGER lss_after_ddl ENABLE ALWAYS;

CREATE FUNCTION lss.on_drop() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'lss_on_drop' LANGUAGE c SET search_path = pg_catalog, pg_temp;
CREATE EVENT TRIGGER lss_on_drop ON sql_drop EXECUTE FUNCTION lss.on_drop();
ALTER EVENT TRIGGER lss_on_drop ENABLE ALWAYS;
