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
COMMENT ON VIEW lss.indexes IS 'the attached columns; lss.attach mends a problem';
GRANT SELECT ON lss.indexes TO PUBLIC;
