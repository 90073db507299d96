-- The first two read the names in the user's statement, so they keep the user's search_path.
CREATE FUNCTION lss.before_ddl() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'lss_before_ddl' LANGUAGE c;
-- For DROP INDEX it only loads the library, which then sees what is dropped.
CREATE EVENT TRIGGER lss_before_ddl ON ddl_command_start
  WHEN tag IN ('ALTER TABLE', 'CREATE TRIGGER', 'DROP INDEX') EXECUTE FUNCTION lss.before_ddl();
ALTER EVENT TRIGGER lss_before_ddl ENABLE ALWAYS;

CREATE FUNCTION lss.after_ddl() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'lss_after_ddl' LANGUAGE c;
CREATE EVENT TRIGGER lss_after_ddl ON ddl_command_end
  WHEN tag IN ('CREATE TABLE', 'ALTER TABLE', 'CREATE TRIGGER', 'ALTER TRIGGER',
               'CREATE SUBSCRIPTION', 'ALTER SUBSCRIPTION')
  EXECUTE FUNCTION lss.after_ddl();
ALTER EVENT TRIGGER lss_after_ddl ENABLE ALWAYS;

CREATE FUNCTION lss.on_drop() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'lss_on_drop' LANGUAGE c SET search_path = pg_catalog, pg_temp;
CREATE EVENT TRIGGER lss_on_drop ON sql_drop EXECUTE FUNCTION lss.on_drop();
ALTER EVENT TRIGGER lss_on_drop ENABLE ALWAYS;

CREATE EVENT TRIGGER lss_before_watch_ddl ON ddl_command_start
  WHEN tag IN ('REFRESH MATERIALIZED VIEW', 'CREATE RULE', 'ALTER RULE')
  EXECUTE FUNCTION lss.before_ddl();
ALTER EVENT TRIGGER lss_before_watch_ddl ENABLE ALWAYS;
CREATE EVENT TRIGGER lss_after_rule ON ddl_command_end WHEN tag IN ('CREATE RULE') EXECUTE FUNCTION lss.after_ddl();
ALTER EVENT TRIGGER lss_after_rule ENABLE ALWAYS;
