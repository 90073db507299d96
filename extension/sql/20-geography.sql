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
