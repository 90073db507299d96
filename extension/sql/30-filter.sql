-- What a tracked table refers to: its triggers, and its view's clause.
CREATE FUNCTION lss.note_write() RETURNS trigger
  AS 'MODULE_PATHNAME', 'lss_note_write' LANGUAGE c;
CREATE FUNCTION lss.live_support(internal) RETURNS internal
  AS 'MODULE_PATHNAME', 'lss_live_support' LANGUAGE c STRICT;
CREATE FUNCTION lss.live(geom anyelement) RETURNS boolean
  AS 'MODULE_PATHNAME', 'lss_live' LANGUAGE c STABLE PARALLEL SAFE SUPPORT lss.live_support;
COMMENT ON FUNCTION lss.live IS 'as a WHERE clause: read this column''s latest reported positions';

CREATE FUNCTION lss.track(
    tbl regclass, max_lag interval DEFAULT NULL, col name DEFAULT NULL, carry text[] DEFAULT NULL,
    time_column name DEFAULT NULL, max_ahead interval DEFAULT NULL)
  RETURNS void AS 'MODULE_PATHNAME', 'lss_track' LANGUAGE c;
COMMENT ON FUNCTION lss.track IS 'hold reports in memory, and create <table>_live and <table>_inbox';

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

CREATE FUNCTION lss.tracking(tbl regclass)
  RETURNS TABLE (col name, max_lag interval, absorbed bigint, written bigint, late bigint,
                 flushed bigint, pending bigint, bytes bigint, obstacle text)
  AS 'MODULE_PATHNAME', 'lss_tracking' LANGUAGE c STRICT ROWS 1;
CREATE FUNCTION lss.tracking_details(tbl regclass)
  RETURNS TABLE (carry text[], time_column name, max_ahead interval, problems text[])
  AS 'MODULE_PATHNAME', 'lss_tracking_details' LANGUAGE c STRICT ROWS 1;

CREATE VIEW lss.tracked AS
  SELECT t.tbl, lss.live_view(t.tbl) AS live_view, s.*, lss.inbox(t.tbl) AS inbox, d.*
  FROM (SELECT DISTINCT tgrelid::regclass AS tbl FROM pg_trigger
        WHERE tgfoid = 'lss.note_write()'::regprocedure) t,
       lss.tracking(t.tbl) s, lss.tracking_details(t.tbl) d;
COMMENT ON VIEW lss.tracked IS 'the tracked tables, with counters since the server started';
GRANT SELECT ON lss.tracked TO PUBLIC;
