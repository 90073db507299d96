-- Reports and flushes that are written without SQL do all that an UPDATE would; where more takes
-- part in an UPDATE, they run one.
BEGIN;
SET LOCAL client_min_messages = error;
\ir lib/compare.sql
\ir lib/tracked.sql
CREATE EXTENSION IF NOT EXISTS amcheck;
SELECT no_plan();

-- How often a flush of one row searches the primary key: statements lock it and then update it.
CREATE FUNCTION pg_temp.searches(change text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
  searches bigint;
BEGIN
  PERFORM pg_temp.tracked('t', 'id int PRIMARY KEY, geom geometry, n int');
  EXECUTE change;
  PERFORM lss.report('t', 1, 'POINT(151 50)');
  searches := -pg_stat_get_xact_numscans('t_pkey'::regclass);
  ASSERT lss.flush('t') = 1;
  searches := searches + pg_stat_get_xact_numscans('t_pkey'::regclass);
  ASSERT pg_temp.at('t', 1) = '151 151';
  DROP TABLE t CASCADE;
  RETURN searches;
END $$;
CREATE FUNCTION pg_temp.pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
SELECT is(pg_temp.searches(change), searches::bigint, change) FROM (VALUES
  (1, 'SELECT'),
  (1, 'ALTER TABLE t ADD CHECK (n > 0), ADD UNIQUE (n)'),
  (1, 'ALTER TABLE t ADD FOREIGN KEY (n) REFERENCES t'),
  (1, 'CREATE TRIGGER t AFTER INSERT OR DELETE ON t FOR EACH ROW EXECUTE FUNCTION pg_temp.pass()'),
  (2, 'CREATE TRIGGER t BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION pg_temp.pass()'),
  (2, 'CREATE TRIGGER t AFTER UPDATE ON t FOR EACH ROW EXECUTE FUNCTION pg_temp.pass()'),
  (2, 'CREATE TRIGGER t AFTER UPDATE ON t EXECUTE FUNCTION pg_temp.pass()'),
  (2, 'ALTER TABLE t ADD UNIQUE (n) DEFERRABLE'),
  (2, 'ALTER TABLE t ADD UNIQUE (n, iv), ADD up bigint, ADD FOREIGN KEY (n, up) REFERENCES t (n, iv)'),
  (2, 'CREATE TABLE cells AS SELECT DISTINCT iv FROM t; ALTER TABLE cells ADD UNIQUE (iv); ALTER TABLE t ADD FOREIGN KEY (iv) REFERENCES cells (iv)'),
  (1, 'ALTER TABLE t ADD twice bigint GENERATED ALWAYS AS (iv / 2) STORED'),
  (2, 'CREATE RULE r AS ON UPDATE TO t DO ALSO NOTIFY moved')
) AS cases (searches, change);

-- The rest of the row, and the other indexes.
SELECT pg_temp.tracked('cars', 'gone text, id int PRIMARY KEY, geom geometry NOT NULL, log text, boss int');
UPDATE cars SET gone = 'x', log = (SELECT string_agg(md5(i::text), '') FROM generate_series(1, 500) AS i);
ALTER TABLE cars DROP gone CASCADE, ADD seats int DEFAULT 4;
SELECT lss.track('cars');
CREATE INDEX cars_x ON cars (ST_X(ST_Centroid(geom))) WHERE ST_X(ST_Centroid(geom)) > 150;
CREATE TEMP TABLE rest AS SELECT id, log, boss, seats FROM cars;
SELECT pg_temp.report('cars', '{1,2}', '{151,951}');
SELECT lss.flush('cars');
SELECT lss.report('cars', 3, ST_Buffer('POINT(350 50)', 10, 500));
SELECT is(ARRAY[pg_temp.at('cars', 1), pg_temp.at('cars', 2)], '{151 151,951 951}', 'the positions are stored');
SELECT is((SELECT geom FROM cars WHERE id = 3), ST_Buffer('POINT(350 50)', 10, 500), 'also one that is toasted');
SELECT set_eq('SELECT id, log, boss, seats FROM cars', 'TABLE rest', 'toasted values and late defaults stay');
SELECT lives_ok(format('SELECT bt_index_check(%s, heapallindexed => true)', indexrelid), indexrelid::regclass || ' has every row')
FROM pg_index WHERE indrelid = 'cars'::regclass;
SELECT pg_temp.report('cars', '{3}', '{350}');

-- Constraints.
SELECT throws_ok($$SELECT lss.report('cars', 4, NULL::geometry)$$, '23502');
SELECT pg_temp.report('cars', '{4}', '{451}');
ALTER TABLE cars ADD CHECK (id <> 5) NOT VALID;
SELECT throws_ok($$SELECT pg_temp.report('cars', '{4,5}', '{951,951}')$$, '23514');
SELECT is(pg_temp.at('cars', 4), '451 451', 'an error takes back the rows before it');
SELECT pg_temp.report('cars', '{5}', '{551}');
SELECT throws_ok($$SELECT lss.flush('cars')$$, '23514');
SELECT is(pg_temp.at('cars', 5), '550 551', 'and leaves a position pending');
UPDATE cars SET id = 50 WHERE id = 5;
ALTER TABLE cars DROP CONSTRAINT cars_id_check;

ALTER TABLE cars ADD FOREIGN KEY (boss) REFERENCES cars INITIALLY DEFERRED;
SELECT throws_ok($$
  INSERT INTO cars (id, geom, boss) VALUES (20, 'POINT(1 1)', 99);
  SELECT lss.report('cars', 20, 'POINT(901 1)');
  SET CONSTRAINTS ALL IMMEDIATE$$, '23503', NULL, 'a report does not lose the pending check of a foreign key');
SELECT throws_ok($$
  INSERT INTO cars (id, geom, boss) VALUES (20, 'POINT(1 1)', 99);
  SELECT lss.report('cars', 20, 'POINT(2 1)');
  SELECT lss.flush('cars');
  SET CONSTRAINTS ALL IMMEDIATE$$, '23503', NULL, 'nor does a flush');

CREATE DOMAIN place AS geometry;
SELECT pg_temp.tracked('vans', 'id int PRIMARY KEY, geom place');
SELECT pg_temp.report('vans', '{1}', '{151}');
ALTER DOMAIN place ADD CHECK (ST_X(VALUE) <> 151);
SELECT throws_ok($$SELECT lss.flush('vans')$$, '23514');

-- A command of its own.
SELECT is(array_agg(ST_X(geom) ORDER BY id), '{650,750}', 'the calling query does not see what its reports write')
FROM (SELECT id, geom, lss.report('cars', 13 - id, 'POINT(951 50)') FROM cars_live WHERE id IN (6, 7)) AS seen;

ALTER TABLE cars REPLICA IDENTITY NOTHING;
CREATE PUBLICATION filter_direct FOR TABLE cars;
SELECT throws_ok($$SELECT lss.report('cars', 8, 'POINT(1 1)')$$, '55000');
SELECT lives_ok($$SELECT lss.report('cars', 30, 'POINT(1 1)', now())$$, 'an insert needs no replica identity');

CREATE SCHEMA closed;
SELECT pg_temp.tracked('closed.cars', 'id int PRIMARY KEY, geom geometry');
SELECT format($$SELECT lss.report(%s, 1, 'POINT(951 50)')$$, 'closed.cars'::regclass::oid) AS by_oid \gset
CREATE ROLE filter_stranger;
GRANT SELECT, UPDATE ON closed.cars TO filter_stranger;
SET LOCAL ROLE filter_stranger;
SELECT throws_ok(:'by_oid', '42501', 'permission denied for schema closed');
RESET ROLE;

SELECT finish();
ROLLBACK;
