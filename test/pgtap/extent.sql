-- ST_EstimatedExtent, which without a GiST index depends on the column's statistics.
BEGIN;
SET LOCAL client_min_messages = error;
SELECT no_plan();
DO $$ BEGIN PERFORM setseed(0.5); END $$;

-- As whole numbers.
CREATE FUNCTION pg_temp.extent(tbl text) RETURNS text LANGUAGE sql AS $$
  SELECT concat_ws(' ', round(ST_XMin(e))::int, round(ST_YMin(e))::int, round(ST_XMax(e))::int, round(ST_YMax(e))::int)
  FROM ST_EstimatedExtent(tbl, 'geom') AS e
$$;
-- Where the statistics of the column are stored, which every ANALYZE changes.
CREATE FUNCTION pg_temp.version(tbl regclass) RETURNS text LANGUAGE sql AS $$
  SELECT s.ctid::text FROM pg_statistic s JOIN pg_attribute ON (attrelid, attnum) = (starelid, staattnum)
  WHERE starelid = tbl AND attname = 'geom'
$$;
CREATE FUNCTION pg_temp.analyzes(tbl regclass) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
  before text := pg_temp.version(tbl);
BEGIN
  PERFORM lss.maintain(tbl);
  RETURN pg_temp.version(tbl) IS DISTINCT FROM before;
END $$;

CREATE TABLE fleet AS SELECT i AS id, ST_Point(random() * 10, random() * 10, 4326) AS geom FROM generate_series(1, 2000) i;
CREATE TABLE later (LIKE fleet);
SELECT lss.attach('fleet', auto => false), lss.attach('later', auto => false);
SELECT is(pg_temp.extent('fleet'), '0 0 10 10', 'attaching gives an extent');
SELECT ok(NOT pg_temp.analyzes('fleet'), 'maintenance leaves it alone while it fits');
INSERT INTO later SELECT id, geom FROM fleet;
SELECT count(*) FROM lss.maintain('later');
SELECT is(pg_temp.extent('later'), '0 0 10 10', 'a table that was attached empty gets one');

UPDATE fleet SET geom = ST_Translate(geom, 5, 0) WHERE id % 4 = 0;
SELECT count(*) FROM lss.maintain('fleet');
SELECT is(pg_temp.extent('fleet'), '0 0 15 10', 'it grows with the rows');
DELETE FROM fleet WHERE ST_X(geom) > 2;
SELECT count(*) FROM lss.maintain('fleet');
SELECT is(pg_temp.extent('fleet'), '0 0 2 10', 'and shrinks');
INSERT INTO fleet VALUES (0, ST_Point(170, 5, 4326)), (0, NULL), (0, 'SRID=4326;POINT EMPTY'), (0, ST_Point('NaN', 1, 4326));
SELECT count(*) FROM lss.maintain('fleet');
SELECT ok(NOT pg_temp.analyzes('fleet'), 'a row that PostGIS leaves out does not have the table analyzed again and again');

CREATE TABLE ships AS SELECT id, geom::geography FROM later;
CREATE TABLE pile AS SELECT id, ST_Point(20000000.3, 0.1) AS geom FROM later;
CREATE TABLE shapes AS SELECT id, ST_Expand(geom, id % 50) AS geom FROM later;
SELECT lss.attach(tbl, auto => false) FROM unnest('{ships,pile,shapes}'::regclass[]) AS tbl;
SELECT ok(NOT pg_temp.analyzes(tbl), 'nor is it for ' || tbl) FROM unnest('{ships,pile,shapes}'::regclass[]) AS tbl;
UPDATE ships SET geom = ST_Translate(geom::geometry, 20, 0);
SELECT ok(pg_temp.analyzes('ships'), 'geographies are analyzed when they have moved');

CREATE TABLE parted (id int, geom geometry) PARTITION BY HASH (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted SELECT id, geom FROM later;
SELECT lss.attach('parted', auto => false);
SELECT is(pg_temp.extent('parted'), '0 0 10 10', 'a partitioned table has an extent');
UPDATE parted_1 SET geom = ST_Translate(geom, 0, 10);
SAVEPOINT as_autovacuum_would;
ANALYZE parted_1;
SELECT count(*) FROM lss.maintain('parted');
SELECT is(pg_temp.extent('parted'), '0 0 10 20', 'which follows that of a partition');
SELECT ok(NOT pg_temp.analyzes('parted'), 'and is then left alone');

SELECT * FROM finish();
ROLLBACK;
