-- What an attached table refers to: its constraint, its trigger and its index's predicate.
CREATE FUNCTION lss.guard(iv bigint, geom geometry, grid lss.grid) RETURNS boolean
  AS 'MODULE_PATHNAME', 'lss_guard' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION lss.keep_key() RETURNS trigger
  AS 'MODULE_PATHNAME', 'lss_keep_key' LANGUAGE c;
CREATE FUNCTION lss.loaded() RETURNS boolean
  AS 'MODULE_PATHNAME', 'lss_loaded' LANGUAGE c IMMUTABLE PARALLEL SAFE;

CREATE FUNCTION lss.preflight(tbl regclass, col name DEFAULT NULL, iv_column name DEFAULT 'iv')
  RETURNS TABLE (severity text, kind text, object text, finding text, remedy text)
  AS 'MODULE_PATHNAME', 'lss_preflight' LANGUAGE c STABLE ROWS 5;
COMMENT ON FUNCTION lss.preflight IS 'what lss.attach would break or replace; changes nothing';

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
