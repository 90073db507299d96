CREATE FUNCTION lss.on_trigger_ddl() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'lss_on_trigger_ddl' LANGUAGE c SET search_path = pg_catalog, pg_temp;
CREATE EVENT TRIGGER lss_on_trigger_ddl ON ddl_command_end
  WHEN tag IN ('CREATE TRIGGER', 'ALTER TRIGGER') EXECUTE FUNCTION lss.on_trigger_ddl();
ALTER EVENT TRIGGER lss_on_trigger_ddl ENABLE ALWAYS;

CREATE FUNCTION lss.on_drop() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'lss_on_drop' LANGUAGE c SET search_path = pg_catalog, pg_temp;
CREATE EVENT TRIGGER lss_on_drop ON sql_drop EXECUTE FUNCTION lss.on_drop();
ALTER EVENT TRIGGER lss_on_drop ENABLE ALWAYS;
