-- Partitions come and go, and rows move between them.
SET client_min_messages = error;
CREATE SCHEMA partitions;
SET search_path = partitions, public;
\ir lib/compare.sql
\ir lib/fleet.sql
\set quietly '\\g /dev/null'
SELECT * FROM no_plan();

CREATE TABLE t (id integer, geom geometry(Point, 3857), note text) PARTITION BY RANGE (id);
CREATE TABLE first PARTITION OF t FOR VALUES FROM (0) TO (2000);
CREATE TABLE nested PARTITION OF t FOR VALUES FROM (2000) TO (4000) PARTITION BY HASH (id);
CREATE TABLE even PARTITION OF nested FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE odd (gone integer, note text, geom geometry(Point, 3857), id integer);
ALTER TABLE odd DROP gone;
ALTER TABLE nested ATTACH PARTITION odd FOR VALUES WITH (MODULUS 2, REMAINDER 1);
SELECT pg_temp.load('t'), pg_temp.load('t', 2000), lss.attach('t', auto => false) :quietly
SELECT is(pg_temp.health('t') || pg_temp.is_spread('t'), 'oktrue', 'two levels, and other column numbers');
SELECT throws_ok($$SELECT lss.detach('first')$$, '42809', '"first" is a partition', 'a partition is not detached alone');
SELECT throws_ok($$SELECT lss.attach('first')$$, '42809', '"first" is a partition', 'nor attached');

CREATE TABLE later PARTITION OF t FOR VALUES FROM (4000) TO (6000);
SELECT pg_temp.load('t', 4000) :quietly
SELECT is(pg_temp.health('later'), 'ok', 'a partition created later');

UPDATE t SET id = (id + 2000) % 6000, geom = ST_Translate(geom, 300, 200) WHERE id % 2 = 0;
SELECT is(pg_temp.health('t'), 'ok', 'rows that change partition as they move');

-- Makes a table with rows by the statements, before or after the rows, and adds it to t.
CREATE SEQUENCE bounds START 10000 INCREMENT 2000;
CREATE FUNCTION pg_temp.joins(before text, after text DEFAULT 'SELECT') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  low integer := nextval('bounds');
  tbl text := 'from_' || low;
BEGIN
  EXECUTE format(before, tbl);
  PERFORM pg_temp.load(tbl, low);
  EXECUTE format(after, tbl);
  EXECUTE format('ALTER TABLE t ATTACH PARTITION %s FOR VALUES FROM (%s) TO (%s)', tbl, low, low + 2000);
  RETURN pg_temp.health(tbl) || ' ' || pg_temp.parts(tbl);
END $$;
CREATE FUNCTION shift() RETURNS trigger LANGUAGE plpgsql
  AS 'BEGIN NEW.geom := ST_Translate(NEW.geom, 100, 0); RETURN NEW; END';
\set bare 'CREATE TABLE %s (note text, geom geometry(Point, 3857), id integer)'
SELECT is(pg_temp.joins(before, after), 'ok column constraint index trigger', 'ATTACH PARTITION: ' || what)
FROM (VALUES
  ('a table with no key column', :'bare', 'SELECT'),
  ('a table attached alone', :'bare', $$SELECT lss.attach('%s')$$),
  ('a table attached in another way', :'bare',
   $$SELECT lss.attach('%s', iv_column => 'key', grid => lss.grid(ST_MakeEnvelope(0, 0, 1000, 1000), '9'))$$),
  ('a plain LIKE', 'CREATE TABLE %s (LIKE t)', 'SELECT'),
  ('LIKE with defaults and constraints', 'CREATE TABLE %s (LIKE t INCLUDING DEFAULTS INCLUDING CONSTRAINTS)', 'SELECT'),
  ('LIKE INCLUDING ALL', 'CREATE TABLE %s (LIKE t INCLUDING ALL)', 'SELECT'),
  ('a partitioned table', :'bare' || ' PARTITION BY LIST (note); CREATE TABLE below PARTITION OF %1$s DEFAULT', 'SELECT'),
  ('a table with a late trigger', :'bare',
   'CREATE TRIGGER "~z" BEFORE INSERT OR UPDATE ON %s FOR EACH ROW EXECUTE FUNCTION shift()')
) AS cases(what, before, after);
UPDATE from_24000 SET note = 'shifted';
SELECT ok(pg_temp.is_spread('from_24000'), 'whose rows keep their cells');
SELECT throws_ok($$SELECT pg_temp.joins('CREATE TABLE %s (id integer, geom geometry(Point, 3857))')$$, '42804', NULL,
                 'a table that does not fit is refused as ever');

CREATE TRIGGER "über" BEFORE INSERT OR UPDATE ON odd FOR EACH ROW EXECUTE FUNCTION shift();
UPDATE odd SET note = 'shifted';
SELECT is(pg_temp.is_spread('odd') || pg_temp.health('t'), 'trueok', 'a late trigger on one partition');

ALTER TABLE t DISABLE TRIGGER ALL;
ALTER TABLE t ENABLE TRIGGER ALL;
ALTER TABLE first DISABLE TRIGGER ALL;
ALTER TABLE first ENABLE TRIGGER ALL;
ALTER TABLE t RENAME CONSTRAINT lss_iv TO lss_renamed;
SELECT is_empty('SELECT tbl, problem FROM lss.indexes WHERE problem IS NOT NULL OR auto',
                'triggers switched off and on, and a renamed constraint');

ALTER TABLE t DETACH PARTITION first CONCURRENTLY;
SELECT is(pg_temp.health('first'), 'ok', 'a partition that has left, concurrently, is attached by itself');
SELECT is((SELECT auto FROM lss.indexes WHERE tbl = 'first'::regclass), false, 'with the same settings');
ALTER TABLE t DETACH PARTITION nested;
SELECT is(pg_temp.health('nested'), 'ok', 'also when it is partitioned');
ALTER TABLE t ATTACH PARTITION nested FOR VALUES FROM (2000) TO (4000);
SELECT is(pg_temp.health('t') || ' ' || pg_temp.parts('odd'), 'ok column constraint index trigger', 'and it can return');
SELECT lss.detach('first') :quietly
SELECT is(pg_temp.parts('first'), '', 'or be made a plain table');

DROP FUNCTION shift CASCADE;
ALTER TABLE t ALTER geom TYPE geometry(Point, 32631) USING ST_Transform(geom, 32631);
SELECT is(pg_temp.is_spread('t') || pg_temp.health('t'), 'trueok', 'another SRID');

DROP TABLE later;
SELECT is(pg_temp.stray_rows(), 0::bigint, 'a dropped partition leaves nothing');
BEGIN;
ALTER TABLE t DROP geom;
SELECT string_agg(pg_temp.parts(relid), '') || pg_temp.stray_rows() AS rest FROM pg_partition_tree('t') \gset
ROLLBACK;
SELECT is(:'rest'::text, '0', 'nor does a dropped geometry column');
SELECT lss.detach('t') :quietly
SELECT is(string_agg(pg_temp.parts(relid), '') || pg_temp.stray_rows(), '0', 'nor does detach') FROM pg_partition_tree('t');

DROP SCHEMA partitions CASCADE;
SELECT * FROM finish();
