-- Geography columns, the cast idiom and three dimensions, as a user meets them.
BEGIN;
SET LOCAL client_min_messages = warning;
\ir lib/compare.sql
SELECT plan(45);
DO $$ BEGIN PERFORM setseed(0.5); END $$;

-- With default settings. NULL if the planner chose another scan.
CREATE FUNCTION pg_temp.rows_read(query text) RETURNS int LANGUAGE sql AS $$
  SELECT substring(pg_temp.plan(query, 'ANALYZE, COSTS OFF, TIMING OFF') FROM 'Rows Read: (\d+)')::int
$$;

CREATE TABLE ships (id int, geog geography(Point), geom geometry(Point, 4326));
INSERT INTO ships SELECT i, p, p
  FROM (SELECT i, ST_Point(random() * 360 - 180, degrees(asin(random() * 2 - 1)), 4326) AS p
        FROM generate_series(1, 20000) i) t;
INSERT INTO ships SELECT id, p, p FROM (VALUES
  (-1, 179.999, 10), (-2, -179.999, 10), (-3, 0, 89.9999), (-4, 180, 89.9999), (-5, 77, -90)
) AS t(id, lon, lat), ST_Point(lon, lat, 4326) AS p;
DO $$ BEGIN
  PERFORM lss.attach('ships', 'geog', auto => false), lss.attach('ships', 'geom', iv_column => 'iv2', auto => false);
END $$;
ANALYZE ships;

SELECT is(pg_temp.through_lss(format(
            'SELECT array_agg(id ORDER BY id) FROM ships WHERE ST_DWithin(%s, %L::geography, 200)', subject, place)),
          ids, format('%s within 200 m of %s', subject, place))
FROM unnest('{geog,geom::geography}'::text[]) AS subject,
     (VALUES ('POINT(180 10)', '{-2,-1}'), ('POINT(90 90)', '{-4,-3}'), ('POINT(-100 -90)', '{-5}')) AS t(place, ids);

SELECT cmp_ok(pg_temp.rows_read(format(query, subject, place)), '<', 500, format(query, subject, place))
FROM unnest('{geog,geom::geography}'::text[]) AS subject,
     unnest('{POINT(20 45),POINT(180 0),POINT(0 90)}'::text[]) AS place,
     unnest(ARRAY['SELECT id FROM ships WHERE ST_DWithin(%s, %L::geography, 100000)',
                  'SELECT id FROM ships ORDER BY %s <-> %L::geography LIMIT 5']) AS query;

SELECT is(pg_temp.through_lss(format(
            'SELECT count(*) FROM ships WHERE ST_DWithin(%s, ''POINT(1 2)''::geography, 20004000)', subject)),
          '20005', 'a radius that spans the earth finds every row')
FROM unnest('{geog,geom::geography}'::text[]) AS subject;

SELECT matches(pg_temp.through_lss(format(
                 'SELECT count(*) FROM ships WHERE ST_DWithin(%s, ''SRID=4267;POINT(1 2)''::geography, 1)', subject)),
               '^ERROR.*mixed SRID', 'mixed SRIDs raise as in PostGIS')
FROM unnest('{geog,geom::geography}'::text[]) AS subject;

CREATE TEMP TABLE before AS SELECT id, iv FROM ships;
UPDATE ships SET geog = ST_Project(geog, 50, 1) WHERE id BETWEEN 1 AND 1000;
SELECT cmp_ok(count(*), '>', 950::bigint, 'a short move keeps its key')
FROM ships JOIN before USING (id, iv) WHERE id BETWEEN 1 AND 1000;
SELECT is(lss.verify('ships', 'geog'), 0::bigint, 'and every key is right');

-- The argument of a clause builder may be of either type, or of none.
SELECT is(pg_temp.oracle('SELECT array_agg(id ORDER BY id) FROM ships WHERE ' || clause), '{-2,-1}', label)
FROM (VALUES ('POLYGON((179.99 9.99,-179.99 9.99,-179.99 10.01,179.99 10.01,179.99 9.99))')) AS t(area), LATERAL (VALUES
  (lss.range_where('ships', area::geography, col => 'geog'), 'range_where takes a geography'),
  (lss.range_where('ships', area::geometry, col => 'geog'), 'a geometry'),
  (lss.range_where('ships', area, col => 'geog'), 'text'),
  (lss.range_where('ships', area::geography, col => 'geom'), 'and a geography for a geometry column')
) AS clauses(clause, label);
SELECT is(pg_temp.oracle(format('SELECT id FROM ships WHERE %s', lss.knn_where('ships', 'POINT(-179.9 10)', 1, 'geog'))),
          '-2', 'knn_where takes an untyped literal');
SELECT throws_ok($$ SELECT lss.knn_where('ships', NULL, 1, 'geog') $$, '22004', NULL, 'and refuses NULL');
SELECT throws_ok($$ SELECT lss.range_where('ships', 'SRID=4267;POINT(0 0)'::geography, col => 'geog') $$,
                 '22023', NULL, 'another SRID is refused');
SELECT ok(lss.covers(0, 'POINT(1 1)', 'auto') AND lss.covers(1, NULL, 'auto'), 'lss.covers takes untyped literals');

CREATE TABLE routes (id int, geom geometry(LineString, 4326));
INSERT INTO routes VALUES
  (1, 'LINESTRING(-30 60,30 60)'), (2, 'LINESTRING(-170 0,170 0)'), (3, 'LINESTRING(360 19,360 21)'),
  (4, 'LINESTRING(-1 150,1 150)');
DO $$ BEGIN PERFORM lss.attach('routes', grid => lss.grid(ST_MakeEnvelope(-400, -200, 400, 200), '200s,50s,4s')); END $$;
SELECT is(pg_temp.through_lss(format(
            'SELECT array_agg(id) FROM routes WHERE ST_DWithin(geom::geography, %L::geography, 5000)', place)), ids, label)
FROM (VALUES ('POINT(0 63.43)', '{1}', 'a cast edge bulges towards the pole'),
             ('POINT(180 0)', '{2}', 'takes the short way round'),
             ('POINT(0 20)', '{3}', 'and wraps longitudes'),
             ('POINT(0 30)', '{4}', 'and latitudes')) AS t(place, ids, label);

-- PostGIS 3.3 puts the point outside this ring the first time that it is asked, and inside from then on.
CREATE TABLE oceans AS SELECT 'POLYGON((53.9 -7.1,107.9 -25.2,173.5 -46.1,-104.1 -46.4,-47.5 -23.1,0.2 5.9,53.9 -7.1))'::geography AS geog;
DO $$ BEGIN PERFORM lss.attach('oceans'); END $$;
SELECT is(pg_temp.through_lss($$ SELECT count(*) FROM oceans WHERE ST_Intersects(geog, 'POINT(72 -75.4)') $$),
          '1', 'a vast ring gets the answer that most rows of a plain scan get');

-- From the second row on, PostGIS takes these lines to meet the equator, which is 1.7 m away.
CREATE TABLE lanes AS SELECT 'LINESTRING(0 -0.0000156,0.000002 -0.0000156)'::geography AS geog FROM generate_series(1, 5);
DO $$ BEGIN PERFORM lss.attach('lanes'); END $$;
SELECT is(pg_temp.through_lss(query), pg_temp.oracle(query), 'nearly collinear edges are left to PostGIS')
FROM (VALUES ($$ SELECT count(*) FROM lanes WHERE ST_Intersects(geog, 'LINESTRING(-0.00001 0,0.00003 0)') $$)) AS t(query);

CREATE TABLE drones (id int, geom geometry(PointZ), geog geography);
SELECT throws_ok($$ SELECT lss.attach('drones', 'geog', dims => 3) $$, '0A000', NULL, 'geography has no third dimension');
INSERT INTO drones SELECT i, ST_MakePoint(random() * 100, random() * 100, random() * 1e5) FROM generate_series(1, 20000) i;
INSERT INTO drones VALUES (0, 'POINT(50 50 50000)');
DO $$ BEGIN PERFORM lss.attach('drones', 'geom', lss.grid(ST_3DMakeBox('POINT(0 0 0)', 'POINT(100 100 1e5)'), '20s')); END $$;
ANALYZE drones;
SELECT cmp_ok(pg_temp.rows_read($$ SELECT id FROM drones WHERE geom &&& 'LINESTRING(0 0 500,100 100 501)' $$),
              '<', 2500, 'cells rule rows out by height alone');
SELECT is(pg_temp.oracle('SELECT array_agg(id) FROM drones WHERE ' ||
                         lss.range_where('drones', ST_3DMakeBox('POINT(49 49 49999)', 'POINT(51 51 50001)'))),
          '{0}', 'a box stays solid in a clause');
SELECT throws_ok($$ SELECT lss.range_where('drones', ST_Rotate(ST_3DMakeBox('POINT(0 0 0)', 'POINT(1 1 1)'), 1)) $$,
                 '0A000', NULL, 'any other solid is refused');

-- PostGIS's plane through this polygon dips to z = 8.5 at its first corner.
CREATE TABLE roofs (geom geometry);
INSERT INTO roofs VALUES ('POLYGON((1 1 10.01,9 1 10.01,9 9 16,1 9 10.01,1 1 10.01))');
DO $$ BEGIN PERFORM lss.attach('roofs', grid => lss.grid(ST_3DMakeBox('POINT(0 0 0)', 'POINT(80 80 80)'), '8,4')); END $$;
SELECT is(pg_temp.through_lss($$ SELECT count(*) FROM roofs WHERE ST_3DDWithin(geom, 'POINT(1.5 1.5 9)', 0.9) $$),
          '1', 'a warped polygon is found below its box');
SELECT is(pg_temp.oracle($$ SELECT count(*) FROM roofs WHERE ST_3DDWithin(geom, 'POINT(1.5 1.5 9)', 0.9) $$),
          '1', 'where PostGIS finds it');
UPDATE roofs SET geom = ST_Collect('POINT Z EMPTY', 'POINT(5 5 5)'::geometry);
SELECT is(pg_temp.through_lss($$ SELECT count(*) FROM roofs WHERE ST_DWithin(geom, 'POINT(5 5)', 9) $$),
          pg_temp.oracle($$ SELECT count(*) FROM roofs WHERE ST_DWithin(geom, 'POINT(5 5)', 9) $$),
          'a part that follows an EMPTY one is left to PostGIS');

SELECT * FROM finish();
ROLLBACK;
