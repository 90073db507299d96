-- Queries on a live view give what PostGIS gives on a plain table of the reported positions.
BEGIN;
SET LOCAL client_min_messages = error;
\ir lib/compare.sql
SELECT no_plan();
SELECT setseed(0.25);

-- `shape` is an expression of x and y, which lie between 0 and 60.
CREATE FUNCTION pg_temp.scatter(tbl text, type text, shape text, dims int DEFAULT NULL) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
  rows text := format('(SELECT id, (%s)::%s AS geom FROM spots) AS s', shape, type);
BEGIN
  CREATE TEMP TABLE spots AS SELECT id, random() * 60 AS x, random() * 60 AS y FROM generate_series(1, 3000) AS id;
  EXECUTE format('CREATE TABLE %s (id int PRIMARY KEY, geom %s, note text)', tbl, type);
  EXECUTE format('INSERT INTO %s SELECT *, id %% 7 FROM %s', tbl, rows);
  PERFORM lss.attach(tbl::regclass, dims => dims, auto => false);
  EXECUTE format('CREATE INDEX ON %s ((id / 500), iv)', tbl);
  PERFORM lss.track(tbl::regclass);
  FOR step IN 1..3 LOOP
    UPDATE spots SET x = x + random() * 0.4 - 0.2, y = y + random() * 0.4 - 0.2;
    EXECUTE format('SELECT lss.report(%L, array_agg(id), array_agg(geom)) FROM %s', tbl, rows);
  END LOOP;
  EXECUTE format('CREATE TABLE %s_model AS SELECT *, (id %% 7)::text AS note FROM %s', tbl, rows);
  DROP TABLE spots;
END $$;

SELECT pg_temp.scatter('points', 'geometry(Point)', 'ST_Point(x, y)');
SELECT pg_temp.scatter('shapes', 'geometry', 'ST_Buffer(ST_Point(x, y), 0.1, 1 + (x * 1000)::int % 3)');
SELECT pg_temp.scatter('drones', 'geometry(PointZ)', 'ST_MakePoint(x, y, x + y)', 3);
SELECT pg_temp.scatter('ships', 'geography(Point)', 'ST_Point(x, y, 4326)');
SELECT cmp_ok(pending, '>', 1500::bigint, tbl || ': most positions are in memory') FROM lss.tracked;

-- In a query, {t} is the table and {p} a point.
CREATE FUNCTION pg_temp.compare(tbl text, point text, query text) RETURNS void LANGUAGE sql AS $$
  INSERT INTO trials
  SELECT tbl || ': ' || query, live, pg_temp.oracle(replace(placed, '{t}', tbl || '_model')), got
  FROM replace(query, '{p}', point) AS placed, replace(placed, '{t}', tbl || '_live') AS live,
       unnest(ARRAY[pg_temp.through_lss(live), pg_temp.oracle(live)]) AS got
$$;

SELECT pg_temp.compare(tbl, format(point, random() * 60, random() * 60), format(query, reach))
FROM (VALUES ('points', 'ST_Point(%s, %s)', 5), ('shapes', 'ST_Point(%s, %s)', 5), ('drones', 'ST_Point(%s, %s)', 5),
             ('ships', 'ST_Point(%s, %s, 4326)::geography', 500000)) AS tables (tbl, point, reach),
  unnest(ARRAY[
    'SELECT md5(string_agg(id || geom::text, '''' ORDER BY id)) FROM {t} WHERE ST_DWithin(geom, {p}, %s)',
    'SELECT count(*) FROM {t} WHERE geom && ST_Buffer({p}, %s)',
    'SELECT count(*) FROM {t} WHERE geom && ANY (ARRAY(SELECT ST_Buffer({p}, %s * n / 2) FROM generate_series(1, 2) n))',
    'SELECT md5(string_agg(id || geom::text, '''' ORDER BY id)) FROM {t} WHERE ST_DWithin(geom, {p}, %s) OR id < 200',
    'SELECT sum(id) FROM {t} WHERE ST_DWithin(geom, {p}, %s) OR id = 7',
    'SELECT md5(string_agg(id || geom::text, '''')) FROM (SELECT * FROM {t} WHERE id / 500 = 2 ORDER BY geom <-> {p} LIMIT 9) AS n',
    'SELECT array_agg(id ORDER BY id) FROM {t} WHERE ST_Intersects(geom, ST_Buffer({p}, %s)) AND note <> ''3''',
    'SELECT md5(string_agg(id || geom::text, '''')) FROM (SELECT * FROM {t} ORDER BY geom <-> {p} LIMIT 30) AS n',
    'SELECT array_agg(b.id ORDER BY a.id, b.id) FROM (SELECT * FROM {t} ORDER BY geom <-> {p} LIMIT 2) a
     JOIN {t} b ON ST_DWithin(a.geom, b.geom, %s / 2.0)']) AS query,
  generate_series(1, 2);
SET LOCAL work_mem = '64kB';
SELECT pg_temp.compare('points', 'ST_Point(30, 30)',
  'SELECT md5(string_agg(id || geom::text, '''')) FROM (SELECT * FROM {t} ORDER BY geom <-> {p} LIMIT 3000) AS spilled');
RESET work_mem;
SELECT pg_temp.compare('shapes', 'ST_Point(9, 9)', 'SELECT array_agg(d) FROM (SELECT geom <#> {p} AS d FROM {t} ORDER BY 1 LIMIT 50) AS n');
SELECT is_empty('TABLE differences', 'range, kNN and join queries are exact, with the LSS scan and without');
SELECT is_empty('TABLE idle_forms', 'each has returned rows');

-- Other plans.
CREATE FUNCTION pg_temp.agrees(query text, node text, VARIADIC settings text[] DEFAULT '{}') RETURNS SETOF text
LANGUAGE plpgsql SET jit = off AS $$
DECLARE
  live text := replace(query, '{t}', 'points_live');
  expected text := pg_temp.oracle(replace(query, '{t}', 'points_model'));
  setting text;
BEGIN
  FOREACH setting IN ARRAY settings LOOP EXECUTE 'SET LOCAL ' || setting; END LOOP;
  RETURN NEXT matches(pg_temp.plan(live), node, 'planned with ' || node);
  RETURN NEXT is(pg_temp.outcome(live), CASE WHEN expected !~ 'ERROR|NULL' THEN expected END, query);
  FOREACH setting IN ARRAY settings LOOP EXECUTE 'RESET ' || split_part(setting, ' ', 1); END LOOP;
END $$;
SELECT pg_temp.agrees('SELECT geom FROM {t} WHERE id = 5', 'Index Scan');
SELECT pg_temp.agrees('SELECT max(ST_X(geom)) FROM {t} WHERE id < 900 AND ST_Y(geom) < 30', 'Bitmap Heap',
  'enable_seqscan = off', 'enable_indexscan = off');
SELECT pg_temp.agrees('SELECT max(ST_X(geom)) FROM {t} WHERE now() IS NOT NULL', 'One-Time Filter');
SELECT pg_temp.agrees('SELECT max(ST_X((SELECT geom FROM {t} WHERE id = i))) FROM generate_series(1, 50) i', 'SubPlan');
SELECT pg_temp.agrees('SELECT max(ST_X(b.geom)) FROM generate_series(2990, 3010) i LEFT JOIN {t} b ON b.id = i AND ST_X(b.geom) < i / 99',
  'Nested Loop Left', 'enable_hashjoin = off', 'enable_mergejoin = off');
SELECT pg_temp.agrees('SELECT max(ST_X(a.geom) * ST_Y(b.geom)) FROM {t} a JOIN {t} b USING (id)', 'Merge Join',
  'enable_hashjoin = off', 'enable_nestloop = off');
SELECT pg_temp.agrees('SELECT max(to_jsonb(t) ->> ''geom'') FROM {t} t', 'Seq Scan');
SELECT pg_temp.agrees('SELECT geom FROM {t} WHERE id = 5 FOR UPDATE', 'LockRows');
SELECT pg_temp.agrees('SELECT max(ST_X(geom)) FROM {t}', 'Parallel Seq Scan', 'parallel_setup_cost = 0',
  'parallel_tuple_cost = 0', 'min_parallel_table_scan_size = 0', 'parallel_leader_participation = off');
SELECT pg_temp.agrees('SELECT sum(id) FROM {t} WHERE note = ''3''', 'Seq Scan');
ANALYZE points;
SELECT pg_temp.agrees('SELECT sum(id) FROM {t} WHERE geom && ST_MakeEnvelope(0, 0, 60, 59)', 'Custom Scan \(LSS\)');
SELECT pg_temp.agrees('SELECT max(ST_X(geom)) FROM {t} WHERE geom && ST_MakeEnvelope(0, 0, 60, 59)', 'Seq Scan');
SELECT alike(pg_temp.plan('SELECT * FROM points_live WHERE length(note) = 0 ORDER BY id'), '%Seq Scan%',
  'a scan of a whole index is charged for the positions of all rows too');
CREATE INDEX ON points USING gist (geom);
CREATE INDEX ON points (ST_X(geom));
SELECT pg_temp.agrees('SELECT array_agg(id ORDER BY id) FROM {t} WHERE geom && ST_MakeEnvelope(9, 0, 10, 60)', 'Seq Scan',
  'lss.enable_scan = off');
SELECT pg_temp.agrees('SELECT array_agg(id ORDER BY id) FROM {t} WHERE ST_X(geom) BETWEEN 9 AND 10', 'Seq Scan');
SELECT throws_ok('SELECT * FROM points WHERE id = 1 AND NOT lss.live(geom)', '0A000');

-- Maintenance moves rows under their positions, to cells that are much smaller than the steps.
CREATE FUNCTION pg_temp.settle(tbl regclass) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  FOR examination IN 1..10 LOOP
    IF NOT EXISTS (SELECT FROM lss.maintain(tbl)) THEN RETURN true; END IF;
  END LOOP;
  RETURN false;
END $$;
CREATE TABLE crowd AS SELECT id, geom FROM points_model;
ALTER TABLE crowd ADD PRIMARY KEY (id);
SELECT lss.attach('crowd', auto => false), lss.configure('crowd', write_weight => 1000), pg_temp.settle('crowd');
SELECT lss.configure('crowd', write_weight => 0.01), lss.track('crowd');
CREATE TABLE crowd_model AS SELECT id, ST_Translate(geom, id % 2 * 2 + 0.01, 0) AS geom FROM crowd;
SELECT lss.report('crowd', array_agg(id), array_agg(geom)) FROM crowd_model;
CREATE TEMP TABLE keys AS SELECT id, t.iv FROM crowd t JOIN crowd_live l USING (id) WHERE t.geom IS DISTINCT FROM l.geom;
SELECT ok(pg_temp.settle('crowd'), 'maintenance settles with positions pending');
UPDATE crowd SET id = id WHERE id % 3 = 0;
SELECT ok(count(*) FILTER (WHERE c.iv <> k.iv) > 500 AND count(*) FILTER (WHERE c.iv = k.iv) > 100,
  'it has moved some of those rows, and left those whose position needs the old cell')
FROM crowd c JOIN keys k USING (id);
SELECT is(pg_temp.through_lss('SELECT count(*) FROM crowd_model m JOIN crowd_live l ON l.geom ~= m.geom AND l.id + 0 = m.id + 0 * l.id'),
  '3000', 'each is found at its position');

SELECT lss.flush(tbl) FROM lss.tracked;
SELECT is(lss.verify(tbl), 0::bigint, tbl || ': the keys are right after a flush') FROM lss.tracked;
SELECT is_empty(format('SELECT id, geom::text FROM %s EXCEPT SELECT id, geom::text FROM %1$s_model', tbl),
  tbl || ': and so are the rows') FROM lss.tracked;

-- Lying in a cell inside the query is enough only for a point with the query's SRID. The odd row is
-- the stored one, the reported one or both, at (550 550).
CREATE FUNCTION pg_temp.odd_one(stored geometry, reported geometry) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
  query text;
BEGIN
  CREATE TABLE odd (id int PRIMARY KEY, geom geometry);
  INSERT INTO odd SELECT i, ST_Point(i % 10 * 100 + 50, i / 10 * 100 + 50, 3857) FROM generate_series(0, 99) AS i;
  UPDATE odd SET geom = stored WHERE id = 55;
  PERFORM lss.attach('odd', grid => '10,1 over BOX(0 0,1000 1000)'), lss.track('odd');
  CREATE TABLE odd_model AS SELECT id, CASE id WHEN 55 THEN reported ELSE ST_Translate(geom, 1, 1) END AS geom FROM odd;
  PERFORM lss.report('odd', array_agg(id), array_agg(geom)) FROM odd_model;
  RETURN NEXT is(pending, 100::bigint, 'absorbed: ' || ST_AsEWKT(reported)) FROM lss.tracking('odd');
  FOREACH query IN ARRAY ARRAY['ST_Intersects(geom, ST_Expand(%L::geometry, 330))', 'ST_Within(geom, ST_Expand(%L::geometry, 330))',
                               'ST_DWithin(geom, %L::geometry, 330)'] LOOP
    query := 'SELECT array_agg(id ORDER BY id) FROM %s WHERE ' || format(query, 'SRID=3857;POINT(550 550)');
    INSERT INTO trials VALUES
      ('odd position', query, pg_temp.oracle(format(query, 'odd_model')), pg_temp.through_lss(format(query, 'odd_live'))),
      ('odd row', query, pg_temp.oracle(format(query, 'odd')), pg_temp.through_lss(format(query, 'odd')));
  END LOOP;
  DROP TABLE odd, odd_model CASCADE;
END $$;
TRUNCATE trials;
SELECT pg_temp.odd_one(stored, reported)
FROM (SELECT '{SRID=3857;POINT(550 550):SRID=4326;POINT(550 550):SRID=3857;LINESTRING(550 550,550 550)}'::geometry[]) AS s (kinds),
     unnest(kinds) AS stored, unnest(kinds) AS reported;
SELECT is_empty('TABLE differences', 'an odd row or position in such a cell is put to PostGIS');
SELECT is(count(*), 18::bigint, 'which raises for another SRID') FROM trials WHERE got ~ 'mixed SRID';

CREATE TABLE pairs (id int PRIMARY KEY, geom geometry, goal geometry);
INSERT INTO pairs VALUES (1, 'POINT(50 50)', 'POINT(850 850)'), (2, 'POINT(850 850)', 'POINT(50 50)');
SELECT lss.attach('pairs', 'geom', '10,1 over BOX(0 0,1000 1000)'), lss.track('pairs'),
       lss.attach('pairs', 'goal', '10,1 over BOX(0 0,1000 1000)', iv_column => 'goal_iv');
SELECT lss.report('pairs', 1, 'POINT(60 60)'::geometry), lss.report('pairs', 2, 'POINT(860 860)'::geometry);
SELECT is(pg_temp.through_lss(format('SELECT %s FROM pairs_live %s', shown, clause)), expected,
          format('by another attached column: %s %s', shown, clause))
FROM (VALUES ('id', '1'), ('ST_AsText(geom)', 'POINT(60 60)')) AS s(shown, expected),
     unnest(ARRAY['WHERE ST_DWithin(goal, ST_Point(850, 850), 1)', 'WHERE goal && ST_MakeEnvelope(500, 500, 999, 999)',
                  'ORDER BY goal <-> ST_Point(900, 900) LIMIT 1']) AS clause;

SELECT * FROM finish();
ROLLBACK;
