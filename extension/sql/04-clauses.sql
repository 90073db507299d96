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
