-- No search_path of its own: it has to find the table that the command names.
CREATE FUNCTION lss.flush_before_ddl() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'lss_flush_before_ddl' LANGUAGE c;
CREATE EVENT TRIGGER lss_flush_before_ddl ON ddl_command_start
  WHEN tag IN ('ALTER TABLE', 'DROP TRIGGER') EXECUTE FUNCTION lss.flush_before_ddl();
ALTER EVENT TRIGGER lss_flush_before_ddl ENABLE ALWAYS;

CREATE FUNCTION lss.free_after_drop() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'lss_free_after_drop' LANGUAGE c SET search_path = pg_catalog, pg_temp;
CREATE EVENT TRIGGER lss_free_after_drop ON sql_drop EXECUTE FUNCTION lss.free_after_drop();
ALTER EVENT TRIGGER lss_free_after_drop ENABLE ALWAYS;
