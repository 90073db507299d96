\echo Use "ALTER EXTENSION lss UPDATE" to load this file. \quit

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
