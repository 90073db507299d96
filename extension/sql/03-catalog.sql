-- The extension's own rows are keyed by OIDs, which mean nothing in another database. A
-- materialized view is stored and logged like a table, but no publication includes it.
CREATE MATERIALIZED VIEW lss.layout_store AS
  SELECT 0::oid AS relid, 0::smallint AS iv, ''::bytea AS layout WHERE false;
CREATE UNIQUE INDEX ON lss.layout_store (relid, iv);
REVOKE ALL ON lss.layout_store FROM PUBLIC;

CREATE FUNCTION lss.attachments(tbl regclass)
  RETURNS TABLE (col name, iv_column name, index regclass, grid lss.grid, fixed boolean, auto boolean)
  AS 'MODULE_PATHNAME', 'lss_attachments' LANGUAGE c STABLE STRICT ROWS 1;

CREATE VIEW lss.indexes AS
  SELECT t.tbl, a.*
  FROM (
    SELECT DISTINCT c.conrelid::regclass AS tbl
    FROM pg_constraint c
    JOIN pg_depend d ON d.classid = 'pg_constraint'::regclass AND d.objid = c.oid
    JOIN pg_proc p ON d.refclassid = 'pg_proc'::regclass AND d.refobjid = p.oid
    WHERE p.proname = 'guard'
      AND p.pronamespace = (SELECT oid FROM pg_namespace WHERE nspname = 'lss')
  ) t, lss.attachments(t.tbl) a;
COMMENT ON VIEW lss.indexes IS 'the attached columns';
GRANT SELECT ON lss.indexes TO PUBLIC;
