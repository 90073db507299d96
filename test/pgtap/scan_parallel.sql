-- One large scan, divided among parallel workers.
BEGIN;
SET LOCAL client_min_messages = error;
SET LOCAL jit = off;
\ir lib/compare.sql
\ir lib/plans.sql
SELECT no_plan();
DO $$ BEGIN PERFORM setseed(0.5); END $$;

-- Points, boxes of many sizes, a pile on one spot that fills several leaves, and rows without a place.
CREATE TABLE things (id int PRIMARY KEY, geom geometry, tenant int);
INSERT INTO things SELECT i, CASE WHEN i % 500 = 0 THEN NULL WHEN i % 501 = 0 THEN 'POINT EMPTY'
    WHEN i % 10 = 1 THEN ST_Point(500, 500)
    WHEN i % 50 = 2 THEN ST_Expand(ST_Point(random() * 1000, random() * 1000), 300 * random() ^ 8)
    ELSE ST_Point(random() * 1000, random() * 1000) END, i % 3
  FROM generate_series(1, 60000) i;
SELECT lss.attach('things', auto => false);
UPDATE things SET geom = ST_Translate(geom, 40, -30) WHERE id % 7 = 0;
ANALYZE things;

\set digest 'SELECT count(*) || '' '' || sum(hashint4(id)) FROM things WHERE '
\set all 'ST_MakeEnvelope(-400, -400, 1400, 1400)'
\set most 'ST_MakeEnvelope(100, 100, 900, 950)'

SET LOCAL max_parallel_workers_per_gather = 3;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SET LOCAL enable_seqscan = off;

CREATE FUNCTION pg_temp.divides(query text, what text) RETURNS SETOF text LANGUAGE sql AS $$
  SELECT alike(pg_temp.plan(query), '%Parallel Custom Scan (LSS)%', what || ': is divided')
  UNION ALL SELECT is(pg_temp.outcome(query), pg_temp.oracle(query), what || ': same answer')
  UNION ALL SELECT matches(pg_temp.outcome(query), '^\d{4,} ', what || ': has many rows')
$$;

SELECT pg_temp.divides(:'digest' || condition, condition) FROM unnest(ARRAY[
  'geom && ' || :'most', 'ST_Intersects(geom, ' || :'all' || ')', 'ST_DWithin(geom, ST_Point(480, 510), 300)',
  'ST_Intersects(geom, ST_Buffer(''LINESTRING(0 0, 500 500, 0 1000)''::geometry, 90)) AND id % 2 = 1',
  'ST_Intersects(geom, ' || :'most' || ') AND tenant < (SELECT 2)',
  'geom && ST_MakeEnvelope(0, 0, 400, 400) OR geom && ST_MakeEnvelope(300, 300, 700, 700)']) AS condition;
SELECT alike(pg_temp.outcome(:'digest' || 'ST_Intersects(geom, ST_SetSRID(' || :'most' || ', 3857))'), 'ERROR%mixed SRID%',
  'an error in a worker reaches the client');

SET LOCAL parallel_leader_participation = off;
SELECT pg_temp.divides(:'digest' || 'geom && ' || :'most', 'without the leader');
RESET parallel_leader_participation;
SET LOCAL max_parallel_workers = 0;
SELECT pg_temp.divides(:'digest' || 'geom && ' || :'most', 'with no worker to be had');
RESET max_parallel_workers;

SET LOCAL enable_material = off;
SELECT pg_temp.divides('SELECT sum(n) || '' rows'' FROM (VALUES (1), (2), (3)) AS v LEFT JOIN (SELECT tenant, count(*) AS n FROM things WHERE geom && '
  || :'most' || ' GROUP BY 1) AS t ON t.tenant < v.column1', 'run three times');
SELECT doesnt_match(pg_temp.plan('SELECT id FROM things ORDER BY geom <-> ST_Point(1, 1) LIMIT 5'), 'Parallel Custom', 'an ordered scan is not divided');

CREATE INDEX by_tenant ON things (tenant, iv);
ANALYZE things;
\set query :digest 'tenant = 1 AND geom && ' :most
SELECT alike(pg_temp.plan(:'query'), '%by_tenant%', 'a second B-tree is chosen');
SELECT pg_temp.divides(:'query', 'its part');

SELECT lss.track('things', '1 hour');
SELECT lss.report('things', array_agg(id), array_agg(ST_Translate(geom, 0.3, 0.3))) FROM things WHERE id % 5 = 3 AND NOT ST_IsEmpty(geom);
SELECT pg_temp.agrees(replace(:'digest', 'things', 'things_live') || 'geom && ' || :'most', 'a live view');

SELECT * FROM finish();
ROLLBACK;
