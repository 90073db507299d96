-- The LSS scan among PostgreSQL's other machinery, with the planner's default settings.
BEGIN;
SET LOCAL client_min_messages = error;
SET LOCAL jit = off;
\ir lib/compare.sql
\ir lib/plans.sql
SELECT no_plan();
DO $$ BEGIN PERFORM setseed(0.5); END $$;

CREATE TABLE cars (id int PRIMARY KEY, geom geometry(Point, 3857), owner name, note text);
INSERT INTO cars SELECT i, ST_Point(random() * 1000, random() * 1000, 3857), 'owner' || i % 2, repeat('x', 40)
  FROM generate_series(1, 20000) i;
CREATE TABLE stops AS SELECT id, geom FROM cars WHERE id <= 20;
SELECT lss.attach('cars', auto => false);
ANALYZE cars, stops;

\set small 'ST_MakeEnvelope(100, 100, 130, 130, 3857)'
\set here 'ST_Point(500, 500, 3857)'
\set ids 'SELECT array_agg(id ORDER BY id) FROM cars WHERE '

-- Orders that the scan cannot give
CREATE FUNCTION backwards(float8, float8) RETURNS int IMMUTABLE RETURN btfloat8cmp($2, $1);
CREATE OPERATOR <~< (function = float8gt, leftarg = float8, rightarg = float8);
CREATE OPERATOR =~= (function = float8eq, leftarg = float8, rightarg = float8);
CREATE OPERATOR CLASS backwards FOR TYPE float8 USING btree AS OPERATOR 1 <~<, OPERATOR 3 =~=, FUNCTION 1 backwards(float8, float8);
SELECT is(pg_temp.outcome(query)::int, pg_temp.oracle(query)::int, what) FROM (VALUES
  ('another operator family', 'geom <-> ' || :'here' || ' USING <~<'),
  ('a set as argument', 'geom <-> unnest(ARRAY[ST_Point(1, 1, 3857), ' || :'here' || '])'),
  ('a window function', 'geom <-> ST_Point(count(*) OVER () / 100, 0, 3857)'),
  ('a window function of the row', 'geom <-> ST_Point(rank() OVER (ORDER BY id) / 100, 0, 3857)')
) AS orders (what, key), format('SELECT id FROM cars ORDER BY %s LIMIT 1', key) AS query;

-- Choice of plan
SELECT pg_temp.agrees(:'ids' || 'geom && ' || :'small', 'a small window');
SELECT alike(pg_temp.plan('SELECT note FROM cars WHERE geom && ST_MakeEnvelope(0, 0, 950, 950)'), '%Seq Scan%',
  'most of the world, by a test that is cheap');
SELECT pg_temp.agrees(:'ids' || most, 'by one that cells spare: ' || most)
  FROM unnest(ARRAY['ST_DWithin(geom, ' || :'here' || ', 600)',
                    'ST_Intersects(geom, ST_MakeEnvelope(0, 0, 950, 950, 3857))']) AS most;
SELECT alike(pg_temp.plan('SELECT * FROM cars WHERE id = 7 AND ' || rest), '%cars_pkey%', 'a primary key lookup: ' || rest)
  FROM unnest(ARRAY['geom && ' || :'small', 'ST_DWithin(geom, ' || :'here' || ', 1)', 'true ORDER BY geom <-> ' || :'here' || ' LIMIT 1']) AS rest;
SELECT unalike(pg_temp.plan(query), '%LSS%', 'not for ' || query) FROM unnest(ARRAY[
  :'ids' || 'geom && ' || :'small' || ' OR note = ''y''', :'ids' || 'geom && ST_Expand(geom, 1)',
  :'ids' || 'geom && ST_Point(random(), 0)', :'ids' || 'NOT geom && ' || :'small',
  :'ids' || 'geom && ALL (ARRAY[' || :'small' || '])', :'ids' || 'geom && ANY (ARRAY[' || :'small' || ', geom])',
  'SELECT id FROM cars ORDER BY geom <-> ' || :'here' || ' DESC LIMIT 1',
  'SELECT id FROM cars ORDER BY geom <-> ' || :'here' || ' NULLS FIRST LIMIT 1',
  'SELECT id FROM stops WHERE geom && ' || :'small']) AS query;

-- The other side
SELECT pg_temp.agrees('SELECT sum(s.id * c.id) FROM stops s JOIN cars c ON ST_DWithin(c.geom, s.geom, 9)', 'a join');
SELECT pg_temp.agrees('SELECT sum(s.id * n.id) FROM stops s,
  LATERAL (SELECT id FROM cars c ORDER BY c.geom <-> s.geom LIMIT 3) n', 'a LATERAL kNN join');
SELECT pg_temp.agrees('SELECT count(*) FROM stops s WHERE EXISTS (SELECT FROM cars c
  WHERE c.id <> s.id AND c.geom && ST_Expand(s.geom, 3))', 'a semi-join');
SELECT pg_temp.agrees('SELECT sum(s.id * c.id) FROM stops s JOIN cars c
  ON ST_DWithin(c.geom, (SELECT geom FROM stops n WHERE n.id = s.id + 1), 9) WHERE s.id > 15', 'a correlated subquery');
SELECT pg_temp.agrees(:'ids' || 'geom && ANY (ARRAY[' || rest || '])', 'ANY of ' || rest)
  FROM unnest(ARRAY[:'small' || ', NULL, ''POINT EMPTY'', ST_MakeEnvelope(120, 120, 150, 150)',
                    :'small' || ', (SELECT geom FROM stops WHERE id = 1)']) AS rest;
SELECT pg_temp.agrees('SELECT sum(s.id * c.id) FROM stops s JOIN cars c
  ON c.geom @ ANY (ARRAY[ST_Expand(s.geom, 9), ST_Expand(ST_FlipCoordinates(s.geom), 9)])', 'a join with ANY');
SET LOCAL test.radius = '12';
SELECT pg_temp.agrees(:'ids' || 'ST_DWithin(geom, ' || :'here' || ', current_setting(''test.radius'')::float8)', 'a stable expression');
SELECT pg_temp.agrees('SELECT array_agg((ctid, xmin, tableoid, cars, (SELECT count(*) FROM stops WHERE stops.id < cars.id % 9)) ORDER BY id)
  FROM cars WHERE geom && ' || :'small' || ' AND id % 30 NOT IN (SELECT id FROM stops)', 'system columns and subqueries');
SET LOCAL plan_cache_mode = force_generic_plan;
PREPARE near(geometry, float8) AS SELECT count(*) FROM cars WHERE ST_DWithin(geom, $1, $2);
SELECT alike(pg_temp.plan('EXECUTE near(NULL, 1)'), '%LSS%$1%', 'a generic plan');
SELECT is(pg_temp.outcome(format('EXECUTE near(%s, %s)', point, radius)),
          pg_temp.oracle(format('SELECT count(*) FROM cars WHERE ST_DWithin(geom, %s, %s)', point, radius)),
          format('with %s and %s', point, radius))
  FROM (VALUES (:'here', '20'), (:'here', '2000'), ('NULL::geometry', '1'), (:'here', 'NULL'), (:'here', '-1'),
               (:'here', '''NaN'''), (:'here', '''Infinity'''), ('ST_Point(-9e9, 0, 3857)', '1')) AS t(point, radius);
RESET plan_cache_mode;

-- Errors that PostGIS would raise, though no row is near
CREATE TABLE open_srid AS SELECT id, geom::geometry FROM cars;
SELECT lss.attach('open_srid', auto => false);
SELECT throws_like(format(query, tbl), '%mixed SRID%', format(query, tbl))
  FROM unnest('{cars,open_srid}'::text[]) AS tbl, unnest(ARRAY[
    'SELECT id FROM %s WHERE ST_Intersects(geom, ST_Point(-9e6, 0, 4326))',
    'SELECT id FROM %s ORDER BY geom <-> ST_Point(0, 0, 4326) LIMIT 1']) AS query;

-- Ordered scans
SELECT pg_temp.agrees(format('SELECT array_agg(id) FROM (SELECT id FROM cars ORDER BY geom <-> %s) t', rest), rest)
  FROM unnest(ARRAY[:'here' || ' LIMIT 5 OFFSET 300', 'ST_Point(-1e12, 3e11, 3857), id LIMIT 9',
                    'ST_MakeEnvelope(9, 9, 99, 99, 3857), id LIMIT 9']) AS rest;
SET LOCAL work_mem = '64kB';
UPDATE cars SET geom = CASE WHEN id % 2 = 0 THEN 'SRID=3857;POINT EMPTY'::geometry END WHERE id > 19990;
SELECT is(pg_temp.through_lss(query), pg_temp.oracle(query), 'an order that outgrows work_mem') FROM format(
  'SELECT md5(array_agg(d)::text) FROM (SELECT geom <-> %L AS d FROM cars WHERE id %% 7 > 0 ORDER BY 1) t',
  'SRID=3857;LINESTRING(0 0,1000 1000)') AS query;
SELECT is(pg_temp.through_lss(query), pg_temp.oracle(query), 'a window of many batches') FROM format(
  'SELECT sum(id) FROM cars WHERE geom && ST_MakeEnvelope(5, 5, 990, 990)') AS query;
RESET work_mem;

DECLARE nearest SCROLL CURSOR FOR SELECT id FROM cars ORDER BY geom <-> :here;
SELECT pg_temp.oracle('SELECT id FROM cars ORDER BY geom <-> ' || :'here' || ' OFFSET 40 LIMIT 1') AS forty_first \gset
MOVE 40 IN nearest;
UPDATE cars SET geom = ST_Translate(geom, 300, 0) WHERE ST_DWithin(geom, :here, 100);
SELECT is(pg_temp.outcome('FETCH 1 FROM nearest'), :'forty_first', 'a cursor keeps its snapshot');
MOVE 5 IN nearest;
SELECT is(pg_temp.outcome('FETCH RELATIVE -5 FROM nearest'), :'forty_first', 'and scrolls back');
CLOSE nearest;

DECLARE pinned CURSOR FOR SELECT id FROM cars ORDER BY geom <-> :here, id;
SELECT pg_temp.oracle('SELECT id FROM cars ORDER BY geom <-> ' || :'here' || ', id OFFSET 99 LIMIT 1') AS hundredth \gset
SAVEPOINT fetching;
MOVE 99 IN pinned;
ROLLBACK TO fetching;
SELECT is(pg_temp.outcome('FETCH 1 FROM pinned'), :'hundredth', 'a cursor outlives the subtransaction that moved it');
CLOSE pinned;

-- Writing through the scan
SELECT count(*) AS inside FROM cars WHERE geom && ST_MakeEnvelope(0, 0, 200, 200) \gset
WITH moved AS (UPDATE cars SET geom = ST_Translate(geom, 40, 40) WHERE geom && ST_MakeEnvelope(0, 0, 200, 200) RETURNING id)
  SELECT is(count(*), :inside::bigint, 'UPDATE visits each row once, though rows move ahead of the scan') FROM moved;
SELECT alike(pg_temp.plan('DELETE FROM cars WHERE geom && ' || :'small'), '%LSS%', 'DELETE uses LSS');
DECLARE doomed CURSOR FOR SELECT id FROM cars WHERE geom && :small;
FETCH 1 FROM doomed \gset
DELETE FROM cars WHERE CURRENT OF doomed RETURNING is(id, :id, 'WHERE CURRENT OF');
CLOSE doomed;

-- What the key decides
SELECT cmp_ok(pg_temp.counted(:'ids' || 'geom && ' || :'small', 'Rows Read'), '<', 400, 'a small window reads few rows');
SELECT is(pg_temp.counted(query, 'Rows Read') - pg_temp.counted(query, 'Rows Rejected'), pg_temp.oracle(query)::int,
          'EXPLAIN ANALYZE accounts for every row') FROM format('SELECT count(*) FROM cars WHERE geom && %s', :'small') AS query;
SELECT cmp_ok(pg_temp.counted(:'ids' || 'geom && ' || :'small', 'Ranges'), '>', 0, 'and shows the ranges');

-- Parallel plans
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
INSERT INTO stops SELECT id, geom FROM cars WHERE id BETWEEN 21 AND 150;
ANALYZE stops;
\set join 'SELECT sum(c.id) FROM stops s JOIN cars c ON c.geom && ST_Expand(s.geom, 9)'
SELECT alike(pg_temp.plan(:'join'), '%Gather%Custom Scan (LSS)%', 'the scan runs in parallel workers');
SELECT is((:join)::text, pg_temp.oracle(:'join'), 'with the same answer');
SET LOCAL max_parallel_workers_per_gather = 0;

-- Row security
CREATE ROLE owner1;
GRANT SELECT ON cars TO owner1;
ALTER TABLE cars ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON cars USING (owner = current_user AND ST_DWithin(geom, ST_MakeLine(:here, ST_Point(0, 0, 3857)), 30));
CREATE FUNCTION spy(owner name, geom geometry) RETURNS boolean LANGUAGE plpgsql COST 0.001 AS $$
BEGIN
  IF owner <> current_user OR abs(ST_X(geom) - ST_Y(geom)) > 43 THEN RAISE 'saw a hidden row'; END IF;
  RETURN true;
END $$;
SET LOCAL ROLE owner1;
SELECT pg_temp.agrees(:'ids' || 'spy(owner, geom) AND geom && ST_MakeEnvelope(50, 50, 200, 130)', 'row security');
SELECT pg_temp.agrees('SELECT array_agg(id) FROM (SELECT id FROM cars WHERE spy(owner, geom)
  ORDER BY geom <-> ST_Point(300, 100, 3857) LIMIT 1) t', 'row security, ordered');
RESET ROLE;

CREATE INDEX ON cars USING gist (geom);
SELECT is(pg_temp.outcome(query), pg_temp.oracle(query), 'a GiST index may coexist') FROM format(:'ids' || 'geom && ' || :'small') AS query;

SELECT * FROM finish();
ROLLBACK;
