-- The changes that watches have not judged yet. Like the other stores it is a materialized view, so that
-- no dump or publication includes it.
CREATE MATERIALIZED VIEW lss.backlog_store AS
  SELECT 0::oid AS watch, 0::bigint AS xid, 0::bigint AS part, ''::bytea AS seal, ''::bytea AS changes WHERE false;
ALTER MATERIALIZED VIEW lss.backlog_store ALTER seal SET STORAGE PLAIN, ALTER changes SET STORAGE PLAIN;
ALTER MATERIALIZED VIEW lss.backlog_store
  SET (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000, vacuum_truncate = false);
CREATE UNIQUE INDEX backlog_order ON lss.backlog_store (watch, xid, part);
REVOKE ALL ON lss.backlog_store FROM PUBLIC;

-- What a watch's rule and triggers refer to.
CREATE FUNCTION lss.watching(
    events regclass, state regclass, k integer, distance float8, margin float8, max_distance float8,
    dwell bigint, expire bigint, keep bigint, crossings boolean, auto boolean, start bigint, search_path text,
    a_course boolean, b_course boolean)
  RETURNS boolean AS 'MODULE_PATHNAME', 'lss_watching' LANGUAGE c STABLE;
CREATE FUNCTION lss.capture(
    watch regclass, source integer, positions integer, moment integer, tbl oid, VARIADIC columns "any")
  RETURNS boolean AS 'MODULE_PATHNAME', 'lss_capture' LANGUAGE c;
CREATE FUNCTION lss.tell_watch() RETURNS trigger AS 'MODULE_PATHNAME', 'lss_tell_watch' LANGUAGE c;

CREATE FUNCTION lss.watch_within(
    name text, a regclass, b regclass, distance float8 DEFAULT 0,
    a_col name DEFAULT NULL, b_col name DEFAULT NULL, a_where text DEFAULT NULL, b_where text DEFAULT NULL,
    same name[] DEFAULT NULL, time_column name DEFAULT NULL,
    dwell interval DEFAULT NULL, margin float8 DEFAULT NULL, crossings boolean DEFAULT false,
    expire interval DEFAULT NULL, keep interval DEFAULT '7 days', auto boolean DEFAULT true,
    start timestamptz DEFAULT now(), a_course name DEFAULT NULL, b_course name DEFAULT NULL)
  RETURNS void AS 'MODULE_PATHNAME', 'lss_watch_within' LANGUAGE c;
COMMENT ON FUNCTION lss.watch_within IS 'keep the pairs of rows that meet or are near, and write their events';

CREATE FUNCTION lss.watch_nearest(
    name text, a regclass, b regclass, k integer DEFAULT 1, max_distance float8 DEFAULT NULL,
    a_col name DEFAULT NULL, b_col name DEFAULT NULL, a_where text DEFAULT NULL, b_where text DEFAULT NULL,
    same name[] DEFAULT NULL, time_column name DEFAULT NULL,
    expire interval DEFAULT NULL, keep interval DEFAULT '7 days', auto boolean DEFAULT true,
    start timestamptz DEFAULT now(), a_course name DEFAULT NULL, b_course name DEFAULT NULL)
  RETURNS void AS 'MODULE_PATHNAME', 'lss_watch_nearest' LANGUAGE c;
COMMENT ON FUNCTION lss.watch_nearest IS 'keep each row''s nearest neighbours, and write their events';

CREATE FUNCTION lss.sync(name text, until timestamptz DEFAULT now()) RETURNS void
  AS 'MODULE_PATHNAME', 'lss_sync' LANGUAGE c;
COMMENT ON FUNCTION lss.sync IS 'wait until all that was committed or reported has its events';

CREATE FUNCTION lss.forecast(name text, horizon interval) RETURNS TABLE (at timestamptz, event text, a text, b text)
  AS 'MODULE_PATHNAME', 'lss_forecast' LANGUAGE c;
COMMENT ON FUNCTION lss.forecast IS 'the events that a watch will have if no course changes';

CREATE FUNCTION lss.unwatch(name text) RETURNS void AS 'MODULE_PATHNAME', 'lss_unwatch' LANGUAGE c;
COMMENT ON FUNCTION lss.unwatch IS 'remove a watch, with its pairs and events';

CREATE FUNCTION lss.list_watches()
  RETURNS TABLE (
    name text, kind text, a regclass, b regclass, a_col name, b_col name, a_course name, b_course name,
    a_where text, b_where text, same text[],
    time_column name, distance float8, k integer, max_distance float8, dwell interval,
    margin float8, crossings boolean, expire interval, keep interval, auto boolean,
    pairs bigint, seq bigint, backlog bigint, lag interval, memory bigint, problem text
  ) AS 'MODULE_PATHNAME', 'lss_list_watches' LANGUAGE c ROWS 5;
CREATE VIEW lss.watches AS SELECT * FROM lss.list_watches();
COMMENT ON VIEW lss.watches IS 'the watches whose pairs or events the user may read, and how they are doing';
GRANT SELECT ON lss.watches TO PUBLIC;
