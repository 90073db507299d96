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
  FROM lss.indexes i LEFT JOIN lss.health_of(i.tbl, i.iv_column) h ON true
  WHERE h.problems IS NOT NULL OR i.col IS NULL;
COMMENT ON VIEW lss.health IS 'the share of heap-only updates, and what lowers it';

GRANT SELECT ON lss.layers, lss.log, lss.health TO PUBLIC;
