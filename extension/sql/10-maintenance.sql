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
  phase_time interval DEFAULT NULL, reset boolean DEFAULT false, leakproof_only boolean DEFAULT NULL
) RETURNS void AS 'MODULE_PATHNAME', 'lss_configure' LANGUAGE c;
COMMENT ON FUNCTION lss.configure IS 'change the settings of an attached table';

CREATE FUNCTION lss.settings(tbl regclass, col name DEFAULT NULL)
  RETURNS TABLE (name text, setting text, is_default boolean)
  AS 'MODULE_PATHNAME', 'lss_settings' LANGUAGE c STABLE ROWS 10;
COMMENT ON FUNCTION lss.settings IS 'the settings by which a table is maintained';
