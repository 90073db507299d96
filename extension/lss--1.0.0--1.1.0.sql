\echo Use "ALTER EXTENSION lss UPDATE" to load this file. \quit

CREATE FUNCTION lss.maintain_patiently(tbl regclass, col name DEFAULT NULL)
  RETURNS TABLE (relation regclass, action text, layer integer, rows bigint, reason text)
  AS 'MODULE_PATHNAME', 'lss_maintain_patiently' LANGUAGE c ROWS 3;
COMMENT ON FUNCTION lss.maintain_patiently IS 'examine the layers once, and let writers take rows along';
