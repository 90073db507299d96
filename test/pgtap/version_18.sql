-- Features and plans that are new in PostgreSQL 18. What earlier versions can run, they do.
BEGIN;
SET LOCAL client_min_messages = error;
\ir lib/compare.sql
\ir lib/tracked.sql
SELECT no_plan();
SELECT current_setting('server_version_num')::int >= 180000 AS has_18 \gset

-- Partitions that are pruned when the executor starts. The third has its columns in another order.
CREATE TABLE parted (k int, a text, b text, geom geometry(Point)) PARTITION BY LIST (k);
CREATE TABLE part1 PARTITION OF parted FOR VALUES IN (1);
CREATE TABLE part2 PARTITION OF parted FOR VALUES IN (2);
CREATE TABLE part3 (k int, b text, a text, geom geometry(Point));
ALTER TABLE parted ATTACH PARTITION part3 FOR VALUES IN (3);
INSERT INTO parted SELECT i % 3 + 1, 'a', 'b', ST_Point(i % 100, i / 100) FROM generate_series(1, 9000) i;
SELECT lss.attach('parted', auto => false) \g /dev/null
ANALYZE parted;
SET LOCAL plan_cache_mode = force_generic_plan;
PREPARE relabel(int) AS UPDATE parted SET a = 'new', geom = ST_Translate(geom, 50, 0) WHERE k = $1;
EXECUTE relabel(3);
SELECT results_eq('SELECT DISTINCT k, a, b FROM parted ORDER BY k', $$VALUES (1, 'a', 'b'), (2, 'a', 'b'), (3, 'new', 'b')$$,
  'an update of one partition sets the columns that it names');
SELECT is(lss.verify('parted'), 0::bigint, 'and the keys');
SELECT unalike(pg_temp.plan('SELECT a FROM parted ORDER BY geom <-> ST_Point(5, 5) LIMIT 1'), '%Seq Scan%', 'partitions are scanned in order');

-- Joins of a table with itself.
SELECT pg_temp.tracked('cars', 'id int PRIMARY KEY, geom geometry') \g /dev/null
SELECT pg_temp.report('cars', '{5}', '{551}') \g /dev/null
SELECT is(pg_temp.outcome(format('SELECT sum(ST_X(l.geom) - ST_X(t.geom)) FROM %s', tables)), '1', 'a table and its view stay apart: ' || tables)
FROM unnest(ARRAY['cars t JOIN cars_live l USING (id)', 'cars_live l JOIN cars t USING (id)',
                  'cars t, cars_live l WHERE t.id = 5 AND l.id = 5',
                  'cars t JOIN (SELECT * FROM cars_live WHERE id > 0) l USING (id) JOIN cars u USING (id)']) AS tables;
SELECT is(array_agg(ST_X(geom)), '{550}', 'also in a subquery') FROM cars WHERE id IN (SELECT id FROM cars_live WHERE ST_X(geom) = 551);

-- Only a TID scan can serve a cursor's row.
SET LOCAL enable_seqscan = off;
DECLARE walk CURSOR FOR SELECT id FROM cars WHERE geom && ST_MakeEnvelope(0, 0, 99, 99) FOR UPDATE;
FETCH walk \g /dev/null
UPDATE cars SET geom = 'POINT(950 950)' WHERE CURRENT OF walk;
CLOSE walk;
SELECT is(pg_temp.at('cars', 0), '950 950', 'WHERE CURRENT OF follows an LSS scan');

-- PostGIS 3.6 without an index takes this shape to be at distance 0 from the point.
CREATE TABLE shapes AS SELECT 'CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(33 16,37 15,34 13),(34 13,33 16)))'::geometry AS geom;
SELECT lss.attach('shapes', grid => '10 over BOX(0 0,100 100)') \g /dev/null
SELECT is(pg_temp.through_lss(format($$SELECT count(*) FROM shapes WHERE ST_DWithin(geom, 'POINT(%s 13)', 1)$$, x)), expected,
  'a curve polygon is found only near itself') FROM (VALUES (1, '0'), (34, '1')) AS probes (x, expected);

\if :has_18
SELECT pg_temp.tracked('vans', $$id int PRIMARY KEY, geom geometry CHECK (ST_X(geom) < 0) NOT ENFORCED,
  n int DEFAULT 1 CHECK (n > 0) NOT ENFORCED, twice int GENERATED ALWAYS AS (n * 2) VIRTUAL CHECK (twice < 10)$$) \g /dev/null
SELECT lives_ok($$INSERT INTO vans VALUES (20, 'POINT(1 1)', -1)$$, 'a CHECK that is not enforced refuses no row');
SELECT throws_ok($$INSERT INTO vans VALUES (21, 'POINT(1 1)', 100)$$, '23514');
SELECT throws_ok('UPDATE vans SET n = 100 WHERE id = 1', '23514');
SELECT pg_temp.report('vans', '{1,2}', '{151,951}') \g /dev/null
SELECT is(pg_temp.at('vans', 1) || ', ' || pg_temp.at('vans', 2), '150 151, 951 951', 'nor does it keep a report from being absorbed');
SELECT is(lss.flush('vans'), 1::bigint, 'a table with a virtual column is flushed');
SELECT is(twice, 2, 'and its view computes that') FROM vans_live WHERE id = 1;

WITH moved AS (UPDATE vans SET geom = 'POINT(850 850)' WHERE id = 3 RETURNING old.iv AS was, new.iv AS now, ST_X(old.geom) AS x)
SELECT is((was <> now, x)::text, '(t,350)', 'RETURNING has the old row and the new key') FROM moved;

SELECT throws_ok('CREATE TABLE computed (x float8, geom geometry GENERATED ALWAYS AS (ST_Point(x, 0)) VIRTUAL)', '0A000');
\endif

SELECT finish();
ROLLBACK;
