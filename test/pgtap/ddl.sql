-- DDL on attached tables works or is refused clearly, and leaves nothing behind.
SET client_min_messages = error;
SET jit = off;
CREATE SCHEMA ddl;
SET search_path = ddl, public;
\ir lib/compare.sql
\ir lib/fleet.sql
\set quietly '\\g /dev/null'
SELECT * FROM no_plan();

-- Runs statements on a new attached table t, and then the query.
CREATE FUNCTION pg_temp.after(statements text, query text DEFAULT $$SELECT pg_temp.health('t')$$)
RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_temp.fleet('t');
  EXECUTE statements;
  RAISE SQLSTATE 'UNDO0' USING MESSAGE =
    pg_temp.outcome(query) || CASE WHEN pg_temp.stray_rows() > 0 THEN ', with stray rows' ELSE '' END;
EXCEPTION
  WHEN SQLSTATE 'UNDO0' THEN RETURN SQLERRM;
  WHEN OTHERS THEN RETURN SQLSTATE || ' ' || SQLERRM;
END $$;
\set parts '$q$SELECT pg_temp.parts(''t'')$q$'

SELECT is(pg_temp.after('SELECT', :parts), 'column constraint index trigger', 'attach adds four parts');
SELECT is(pg_temp.after('ALTER EVENT TRIGGER lss_on_drop DISABLE; DROP TABLE t', 'SELECT 1'),
          '1, with stray rows', 'the check for stray rows can fail');

-- Changes that the table takes in its stride.
SELECT is(pg_temp.after(statements), 'ok', statements) FROM unnest(ARRAY[
  'ALTER TABLE t RENAME iv TO key',
  'ALTER INDEX t_iv_idx RENAME TO other',
  'ALTER TABLE t RENAME CONSTRAINT lss_iv TO other',
  'ALTER TRIGGER "~lss_iv" ON t RENAME TO other',
  'ALTER TABLE t DROP note',
  'ALTER TABLE t ALTER id TYPE bigint',
  'ALTER TABLE t ADD extra float8 DEFAULT random()',
  'ALTER TABLE t SET UNLOGGED',
  'ALTER TABLE t ALTER iv DROP DEFAULT',
  'CLUSTER t USING t_pkey',
  'CREATE INDEX by_key ON t (iv); CLUSTER t USING by_key; DROP INDEX by_key',
  'REINDEX TABLE t',
  'TRUNCATE t; SELECT pg_temp.load(''t'')',
  'ALTER TABLE t DISABLE TRIGGER ALL; ALTER TABLE t ENABLE TRIGGER ALL',
  'ALTER TABLE t DISABLE TRIGGER USER; ALTER TABLE t ENABLE TRIGGER USER',
  'ALTER TABLE t ENABLE REPLICA TRIGGER "~lss_iv"',
  'SET LOCAL session_replication_role = replica',
  'ALTER TABLE t DROP CONSTRAINT lss_iv; ALTER TABLE t ADD CONSTRAINT lss_iv CHECK (lss.guard(iv, geom, ''auto''))',
  'CREATE TABLE IF NOT EXISTS t (LIKE t INCLUDING ALL)',
  'ALTER TABLE IF EXISTS nothing ALTER geom TYPE text'
]) AS statements;
SELECT is(pg_temp.after('ALTER TABLE t RENAME TO u', $$SELECT pg_temp.health('u')$$), 'ok', 'renaming the table');
SELECT is(pg_temp.after('ALTER TABLE t RENAME geom TO place', $$SELECT pg_temp.health('t', 'place')$$), 'ok',
          'renaming the column');
SELECT is(pg_temp.after('CREATE SCHEMA a; ALTER TABLE t SET SCHEMA a; ALTER SCHEMA a RENAME TO b',
                        $$SELECT pg_temp.health('b.t')$$), 'ok', 'moving the table and renaming the schema');
SELECT is(pg_temp.after($$SELECT lss.detach('t'); SELECT lss.attach('t', auto => false);
                          ALTER TABLE t RENAME CONSTRAINT lss_iv TO other$$,
                        $$SELECT auto FROM lss.indexes WHERE tbl = 't'::regclass$$),
          'false', 'settings outlive the renaming of the constraint');

-- Types and SRIDs.
SELECT is(pg_temp.after($$CREATE TABLE file AS SELECT pg_relation_filenode('t'); ALTER TABLE t ALTER geom TYPE geometry(point, 3857)$$,
                        $$SELECT (pg_relation_filenode('t') = (TABLE file)) || pg_temp.health('t')$$),
          'trueok', 'setting the same type again rewrites nothing');
SELECT is(pg_temp.after(statements, $$SELECT pg_temp.is_spread('t') || pg_temp.health('t')$$), 'trueok', statements)
FROM unnest(ARRAY[
  'ALTER TABLE t ALTER geom TYPE geometry(Point, 4326) USING ST_Transform(geom, 4326)',
  'ALTER TABLE t ALTER geom TYPE geometry USING ST_Expand(geom, 3), ALTER id TYPE bigint',
  'ALTER TABLE t ALTER geom TYPE geometry',
  'ALTER TABLE t ADD later text DEFAULT ''x''; UPDATE t SET note = repeat(''n'', id % 200) WHERE id % 2 = 0;
   ALTER TABLE t ALTER geom TYPE geometry USING ST_Translate(geom, 1e6, 0)',
  'SELECT UpdateGeometrySRID(''ddl'', ''t'', ''geom'', 32633)',
  'CREATE DOMAIN place AS geometry(Point, 3857); ALTER TABLE t ALTER geom TYPE place'
]) AS statements;
SELECT is(pg_temp.after($$UPDATE t SET note = repeat('n', id % 200) WHERE id % 2 = 0;
                          ALTER TABLE t ADD later integer; UPDATE t SET later = -id;
                          CREATE TABLE before AS SELECT id, note, later FROM t;
                          ALTER TABLE t ALTER geom TYPE geometry USING ST_Translate(geom, 1e6, 0)$$,
                        'SELECT count(*) FROM (SELECT id, note, later FROM t INTERSECT TABLE before) AS same'),
          '1500', 'new keys leave the other columns alone');
SELECT alike(pg_temp.after(statements), '0A000 cannot change the type of column % while it is attached', statements)
FROM unnest(ARRAY[
  'ALTER TABLE t ALTER geom TYPE text',
  'ALTER TABLE t ALTER geom TYPE geography USING ST_Transform(geom, 4326)',
  'ALTER TABLE t ALTER iv TYPE numeric',
  $$SELECT lss.detach('t'); SELECT lss.attach('t', grid => lss.grid(ST_MakeEnvelope(0, 0, 1000, 1000, 3857), '20s'));
    ALTER TABLE t ALTER geom TYPE geometry(Point, 4326) USING ST_Transform(geom, 4326)$$
]) AS statements;

-- Copies and children.
SELECT is(pg_temp.after('CREATE TABLE u (LIKE t INCLUDING ALL); INSERT INTO u TABLE t', $$SELECT pg_temp.health('u')$$),
          'ok', 'LIKE INCLUDING ALL gives an attached table');
SELECT is(pg_temp.after($$CREATE TABLE u (LIKE t); SELECT pg_temp.load('u'); UPDATE u SET id = -id; INSERT INTO t TABLE u$$),
          'ok', 'a plain LIKE gives a plain table, whose rows can be copied back');
SELECT is(pg_temp.after(format($$%s; SELECT pg_temp.load('u', 2000); INSERT INTO u TABLE t; SELECT lss.attach('u')$$, statements),
                        $$SELECT pg_temp.health('u')$$), 'ok', statements || ', then attach')
FROM unnest(ARRAY[
  'CREATE TABLE u (LIKE t INCLUDING CONSTRAINTS)',
  'CREATE TABLE u (LIKE t INCLUDING COMMENTS)',
  'CREATE TABLE u (LIKE t INCLUDING ALL EXCLUDING CONSTRAINTS)',
  'CREATE TABLE u () INHERITS (t)'
]) AS statements;
SELECT is(pg_temp.after($$CREATE TABLE u () INHERITS (t); SELECT pg_temp.load('u', 2000)$$), 'ok',
          'a parent with a child that has no index');
SELECT is(pg_temp.after($$CREATE TABLE u () INHERITS (t); SELECT lss.attach('u'); SELECT lss.detach('t')$$,
                        $$SELECT pg_temp.parts('u')$$), '', 'detaching a parent detaches its child');
SELECT alike(pg_temp.after($$CREATE TABLE u AS TABLE t; SELECT lss.attach('u')$$), '42701 % already has a column "iv"',
             'a column that is not known to be ours is never overwritten');

-- Dropping.
SELECT is(pg_temp.after('DROP TABLE t', 'SELECT 1'), '1', 'dropping the table');
SELECT is(pg_temp.after(statements, :parts), '', statements || ' removes every part') FROM unnest(ARRAY[
  'SELECT lss.detach(''t'')',
  'ALTER TABLE t DROP geom',
  'ALTER TABLE t DROP iv',
  'ALTER TABLE t DROP iv, DROP geom',
  'CREATE DOMAIN place AS geometry; ALTER TABLE t ALTER geom TYPE place; DROP DOMAIN place CASCADE'
]) AS statements;
CREATE TEMP TABLE damage (statements, problem) AS VALUES
  ('DROP INDEX t_iv_idx', 'no valid index'),
  ('DROP TRIGGER "~lss_iv" ON t', 'no trigger'),
  ('ALTER TABLE t DISABLE TRIGGER ALL', 'trigger disabled'),
  ('ALTER TABLE t DROP CONSTRAINT lss_iv', 'no constraint'),
  ('ALTER TABLE t DROP CONSTRAINT lss_iv; DROP INDEX t_iv_idx; DROP TRIGGER "~lss_iv" ON t', 'no constraint'),
  ('ALTER TABLE t DROP CONSTRAINT lss_iv; COMMENT ON COLUMN t.iv IS NULL', 'no constraint'),
  ('ALTER TABLE t DROP CONSTRAINT lss_iv, ADD CONSTRAINT lss_iv CHECK (lss.guard(iv, geom, ''auto'')) NOT VALID',
   'constraint not validated'),
  ('DROP EXTENSION lss CASCADE; CREATE EXTENSION lss', 'no constraint');
SELECT is(pg_temp.after(statements), problem, statements || ' is reported') FROM damage;
SELECT is(pg_temp.after(statements || $$; UPDATE t SET geom = ST_Point(5, 5, 3857), iv = 0 WHERE id = 1$$,
                        $$SELECT count(*) FROM t WHERE geom && ST_MakeEnvelope(4.5, 4.5, 5.5, 5.5) AND id = 1$$),
          '1', statements || ' loses no row') FROM damage;
SELECT is(pg_temp.after(statements || $$; SELECT lss.attach('t')$$, $$SELECT pg_temp.health('t') || ' ' || pg_temp.parts('t')$$),
          'ok column constraint index trigger', statements || ' is mended by attach') FROM damage;
SELECT is(pg_temp.after(statements || $$; SELECT lss.detach('t')$$, :parts), '',
          statements || ' is cleared up by detach') FROM damage;
SELECT alike(pg_temp.after('DROP EXTENSION lss'), '2BP01 %', 'the extension is not dropped from under a table');
SELECT alike(pg_temp.after($$CREATE VIEW v AS TABLE t; SELECT lss.detach('t')$$), '2BP01 %', 'detach drops no view');
SELECT alike(pg_temp.after($$SELECT lss.attach('t')$$), '42710 % already attached', 'attaching twice');
SELECT alike(pg_temp.after($$ALTER TABLE t DISABLE TRIGGER ALL; INSERT INTO t SELECT -1, ST_Point(1e6, 0, 3857), '', max(iv) FROM t$$),
             '23514 %', 'without the trigger, a wrong key is refused');
SELECT alike(pg_temp.after($$ALTER TABLE t DISABLE TRIGGER ALL; INSERT INTO t VALUES (-1, NULL, '', NULL)$$),
             '23514 %', 'and so is a NULL key');

-- Two columns.
\set second 'ALTER TABLE t ADD home geometry; UPDATE t SET home = ST_Scale(geom, 9, 9); SELECT lss.attach(''t'', ''home'', iv_column => ''iv2'');'
SELECT is(pg_temp.after(:'second', $$SELECT pg_temp.health('t') || pg_temp.health('t', 'home')$$), 'okok',
          'two attached columns');
SELECT is(pg_temp.after(:'second' || statements, $$SELECT pg_temp.health('t', 'home') || ' ' || pg_temp.parts('t')$$),
          'ok column constraint index trigger', statements || ' leaves the other column attached')
FROM unnest(ARRAY['SELECT lss.detach(''t'', ''geom'')', 'ALTER TABLE t DROP geom', 'ALTER TABLE t DROP iv']) AS statements;
SELECT is(pg_temp.after($$ALTER TABLE t RENAME iv TO key; ALTER TABLE t ADD home geometry;
                          SELECT lss.attach('t', 'home')$$), 'ok', 'the second takes the name that the first gave up');

-- Triggers whose names sort after ours.
CREATE FUNCTION shift() RETURNS trigger LANGUAGE plpgsql
  AS 'BEGIN NEW.geom := ST_Translate(NEW.geom, 100, 0); RETURN NEW; END';
SELECT is(pg_temp.after(statements || '; UPDATE t SET note = 1', $$SELECT pg_temp.is_spread('t') || pg_temp.health('t')$$),
          'trueok', statements)
FROM unnest(ARRAY[
  'CREATE TRIGGER "über" BEFORE INSERT OR UPDATE ON t FOR EACH ROW EXECUTE FUNCTION shift()',
  'CREATE TRIGGER a BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION shift(); ALTER TRIGGER a ON t RENAME TO "~z"'
]) AS statements;
SELECT is(pg_temp.after(format('CREATE TRIGGER %I BEFORE INSERT OR UPDATE ON t FOR EACH ROW EXECUTE FUNCTION shift()',
                               repeat('~', 63))), 'ok', 'a name that leaves no room after it');

-- Attaching tables with a past.
CREATE DOMAIN place AS geometry CHECK (VALUE IS NOT NULL);
CREATE TABLE old (gone integer, id integer, flag boolean, geom place, big text, last text);
ALTER TABLE old ALTER big SET STORAGE external;
INSERT INTO old
  SELECT i, i, nullif(i % 3 = 0, true), ST_Buffer(ST_Point(i * 7919 % 1009, i * 37 % 997), 5, CASE WHEN i % 10 = 0 THEN 300 ELSE 1 END),
         CASE WHEN i % 7 = 0 THEN repeat(md5(i::text), 200) ELSE repeat('b', 1900 + i % 100) END
  FROM generate_series(1, 600) AS i;
ALTER TABLE old DROP gone, DROP last, ADD late smallint DEFAULT 7;
DELETE FROM old WHERE id % 11 = 0;
CREATE TABLE old_rows AS SELECT id, flag, geom::bytea, big, late FROM old;
BEGIN;
SELECT lss.attach('old') :quietly
ROLLBACK;
SELECT is(pg_temp.parts('old') || pg_temp.stray_rows(), '0', 'attach rolled back leaves nothing');
SELECT lss.attach('old') :quietly
SELECT set_eq('SELECT id, flag, geom::bytea, big, late FROM old', 'TABLE old_rows',
              'toasted values, dropped and added columns and a domain: the rows are unchanged');
SELECT is(pg_temp.is_spread('old') || pg_temp.health('old'), 'trueok', 'and placed');

-- Geography, and a generated column.
CREATE TABLE globe AS SELECT i AS id, ST_Point(i % 50, i / 50.0)::geography AS geom FROM generate_series(1, 1500) AS i;
SELECT lss.attach('globe') :quietly
ALTER TABLE globe ALTER geom TYPE geography(Point) USING ST_Project(geom, 2e6, 1);
SELECT is(pg_temp.through_lss(query) || pg_temp.is_spread('globe'), nullif(pg_temp.oracle(query), '0') || 'true', 'geography is rewritten')
FROM format('SELECT count(*) FROM globe WHERE ST_DWithin(geom, %L::geography, 3e5)', 'POINT(40 25)') AS query;
CREATE TABLE derived (x float8, y float8, geom geometry GENERATED ALWAYS AS (ST_Point(x, y)) STORED);
SELECT lss.attach('derived') :quietly
ALTER TABLE derived DROP x CASCADE;
SELECT is(pg_temp.parts('derived'), '', 'a generated column takes the key with it');

-- Commands that need transactions of their own.
SELECT pg_temp.fleet('t') :quietly
VACUUM FULL t;
SELECT is(pg_temp.health('t'), 'ok', 'VACUUM FULL');
REINDEX TABLE CONCURRENTLY t;
SELECT is(pg_temp.health('t'), 'ok', 'REINDEX CONCURRENTLY');
BEGIN;
SELECT lss.detach('t') :quietly
ROLLBACK;
SELECT is(pg_temp.health('t') || pg_temp.is_spread('t'), 'oktrue', 'detach rolled back');
CREATE INDEX CONCURRENTLY t_geom_idx ON t USING gist (geom);
SELECT lss.detach('t') :quietly
SELECT lss.attach('t') :quietly
DROP INDEX CONCURRENTLY t_geom_idx;
SELECT is(pg_temp.health('t'), 'ok', 'to GiST and back');
VACUUM FULL lss.layout_store;
REFRESH MATERIALIZED VIEW lss.layout_store;
SELECT is(pg_temp.health('t'), 'ok', 'a script that refreshes every materialized view loses no row');

SELECT pg_temp.fleet('scratch', 'UNLOGGED'), pg_temp.fleet('brief', 'TEMP') :quietly
SELECT is(pg_temp.health('scratch'), 'ok', 'an unlogged table');
SELECT is(pg_temp.health('brief'), 'ok', 'a temporary table');
BEGIN;
CREATE TEMP TABLE briefer (id integer, geom geometry) ON COMMIT DROP;
SELECT pg_temp.load('briefer'), lss.attach('briefer') :quietly
COMMIT;
SELECT is(pg_temp.stray_rows(), 0::bigint, 'ON COMMIT DROP leaves nothing');

DROP SCHEMA ddl CASCADE;
SELECT is(pg_temp.stray_rows(), 0::bigint, 'nor does DROP SCHEMA');
SELECT * FROM finish();
