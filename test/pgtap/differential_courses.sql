-- Random courses and random queries at a time, against PostGIS with no index.
BEGIN;
SET LOCAL client_min_messages = warning;
\ir lib/compare.sql
\ir lib/shapes.sql
SELECT plan(12);
DO $$ BEGIN PERFORM setseed(coalesce(nullif(current_setting('test.seed', true), '')::float8, 0.19)); END $$;

-- Seconds from the start of the test; often whole hundreds, where courses begin, turn and end.
CREATE FUNCTION pg_temp.moment() RETURNS timestamptz LANGUAGE sql AS $$
  SELECT now() + interval '1 s' * CASE WHEN random() < 0.4 THEN 100 * floor(random() * 8) ELSE random() * 800 END
$$;

-- A place near (x, y), with a latitude in range.
CREATE FUNCTION pg_temp.place(x float8, y float8, spread float8, srid int) RETURNS geometry LANGUAGE sql AS $$
  SELECT ST_Point(pg_temp.coordinate(x, spread),
                  least(pg_temp.coordinate(y, spread), CASE WHEN srid = 4326 THEN 90 END), srid)
$$;

-- A straight course, or a route with turns; a few are long enough to be toasted.
CREATE FUNCTION pg_temp.course(start geometry, speed float8, step float8, high boolean) RETURNS geometry
LANGUAGE plpgsql AS $$
DECLARE
  begins timestamptz := pg_temp.moment() - interval '200 s';
  turns int := pg_temp.pick(ARRAY[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 5, 5, 5, 5, 5, 5, 5, 400]);
  z float8 := random() * step * 4;
BEGIN
  IF turns = 0 THEN
    RETURN lss.course(CASE WHEN high THEN ST_Force3DZ(start, z) ELSE start END, speed * floor(random() * 4) / 3,
                      pg_temp.pick(ARRAY[0, 90, random() * 360, random() * 360]), begins, '500 s', high::int * step / 500);
  END IF;
  RETURN (SELECT ST_SetSRID(ST_MakeLine(CASE WHEN high THEN ST_MakePoint(x, y, z + v, m) ELSE ST_MakePointM(x, y, m) END
                                        ORDER BY v), ST_SRID(start))
          FROM (SELECT v, ST_X(start) + random() * step AS x, ST_Y(start) - random() * step AS y,
                       extract(epoch FROM begins + interval '500 s' * v / turns)::float8 AS m
                FROM generate_series(0, turns) v) vertices);
END $$;

CREATE FUNCTION pg_temp.time_sql() RETURNS text LANGUAGE sql AS $$
  SELECT format(pg_temp.pick(ARRAY['%1$L', '%1$L', '(SELECT %1$L::timestamptz)', 'now() + %2$L::interval',
                                   'seen + %2$L::interval']), at, at - now())
  FROM pg_temp.moment() at
$$;

CREATE FUNCTION pg_temp.either_way(form text, mine text, other text, distance float8) RETURNS text LANGUAGE sql AS $$
  SELECT CASE WHEN random() < 0.5 THEN format(form, mine, other, distance) ELSE format(form, other, mine, distance) END
$$;

CREATE FUNCTION pg_temp.exercise(x float8, y float8, spread float8, srid int, high boolean, grid lss.grid)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  forms text[] := ARRAY(
    SELECT '%s ' || op || ' %s' FROM unnest('{&&,&&&,~,@,~=,<<,&<,>>,&>,<<|,&<|,|>>,|&>}'::text[]) AS op
    UNION ALL
    SELECT 'ST_' || f || '(%s, %s)' FROM unnest('{Intersects,Contains,Within,Covers,CoveredBy,Equals}'::text[]) AS f
    UNION ALL
    SELECT 'ST_' || f || '(%s, %s, %s)' FROM unnest('{DWithin,DFullyWithin,3DDWithin}'::text[]) AS f);
  ids text := 'SELECT array_agg(id ORDER BY id) FROM things WHERE ';
  nearest text := 'SELECT array_agg(d) FROM (SELECT %s AS d FROM things WHERE %s ORDER BY 1 LIMIT %s) t';
  metres float8 := CASE WHEN srid = 4326 THEN 50000 ELSE 1 END;
  speed float8 := spread * metres / 4000;
  form text;
  mine text;
  other geometry;
  at timestamptz;
  distance float8;
BEGIN
  CREATE TABLE things (id int PRIMARY KEY, seen timestamptz, course geometry);
  INSERT INTO things SELECT i, CASE WHEN i % 9 > 0 THEN pg_temp.moment() - interval '400 s' END,
                            pg_temp.course(pg_temp.place(x, y, spread, srid), speed, spread / 8, high AND i % 10 > 0)
    FROM generate_series(1, 200) i;
  PERFORM lss.attach('things', auto => false, grid => grid, dims => CASE WHEN grid IS NULL AND high THEN 3 END);
  INSERT INTO things VALUES (201, now(), NULL);
  UPDATE things SET course = ST_Translate(course, spread / 20, -spread / 30) WHERE id % 3 = 0;
  DELETE FROM things WHERE id % 17 = 0;

  FOR i IN 1..10 LOOP
    other := CASE WHEN i < 8 THEN pg_temp.course(pg_temp.place(x, y, spread, srid), speed * 4, spread / 2, high AND i > 2)
                  ELSE (SELECT course FROM things WHERE id < 200 ORDER BY random() LIMIT 1) END;
    -- Often the very distance of some row.
    distance := CASE WHEN i % 2 = 0 THEN random() * spread / 2 ELSE
      (SELECT ST_DistanceCPA(course, other) FROM things ORDER BY 1 OFFSET i - 1 LIMIT 1) END;
    PERFORM pg_temp.try('approach', ids || pg_temp.either_way(
      'ST_CPAWithin(%s, %s, %s)', 'course', format('%L::geometry', other), coalesce(distance, 0)));
  END LOOP;
  PERFORM pg_temp.try('approach join', format(
    'SELECT array_agg((a.id, b.id) ORDER BY a.id, b.id) FROM things a JOIN things b ON ST_CPAWithin(a.course, b.course, %s)
     WHERE a.id < 15', spread / 8));
  INSERT INTO things VALUES (202, now(), ST_SetSRID('LINESTRING M EMPTY'::geometry, srid));

  FOREACH form IN ARRAY forms LOOP
    other := ST_Buffer(pg_temp.place(x, y, spread, srid), spread * random(), 2);
    PERFORM pg_temp.try(form, ids || pg_temp.either_way(
      form, format('lss.position_at(course, %s)', pg_temp.time_sql()), format('%L::geometry', other), random() * spread));
    at := pg_temp.moment();
    other := (SELECT p FROM things, lss.position_at(course, at) p WHERE p IS NOT NULL ORDER BY random() LIMIT 1);
    PERFORM pg_temp.try(form, ids || pg_temp.either_way(
      form, format('lss.position_at(course, %L)', at), format('%L::geometry', other), pg_temp.pick(ARRAY[0, spread / 3])));
  END LOOP;

  FOR i IN 1..8 LOOP
    mine := format('lss.position_at(course, %s)', pg_temp.time_sql());
    other := pg_temp.place(x, y, spread, srid);
    other := CASE i % 4 WHEN 0 THEN ST_Expand(other, spread / 9) WHEN 1 THEN ST_Force3DZ(other, spread / 4) ELSE other END;
    PERFORM pg_temp.try('nearest', format(nearest,
      pg_temp.either_way(CASE WHEN i % 4 = 1 THEN '%s <<->> %s' ELSE '%s <-> %s' END, mine, format('%L::geometry', other), 0),
      pg_temp.pick(ARRAY['true', 'id % 5 = 0', format('lss.position_at(course, now()) && %L::geometry', ST_Expand(other, spread))]),
      pg_temp.pick(ARRAY['1', '10', 'ALL'])));
    PERFORM pg_temp.try('nearest box', format(nearest,
      pg_temp.either_way('%s <#> %s', mine, format('%L::geometry', other), 0), 'true', pg_temp.pick(ARRAY['10', 'ALL'])));
    PERFORM pg_temp.try('any', ids || format('%s && ANY ((SELECT %L)::geometry[])', mine, ARRAY(
      SELECT ST_Expand(pg_temp.place(x, y, spread, srid), spread / 9) FROM generate_series(1, 2 * i))));
    PERFORM pg_temp.try('or with an id', ids || format('ST_DWithin(%s, %L::geometry, %s) OR id > 195', mine, other, spread / 4));
    PERFORM pg_temp.try('or', ids || format(
      'ST_DWithin(%s, %L::geometry, %s) OR (id %% 2 = 0 AND course && %L::geometry) OR %1$s && ANY (ARRAY[%L::geometry, NULL])',
      mine, other, spread / 4, ST_Expand(pg_temp.place(x, y, spread, srid), spread / 4),
      ST_Expand(pg_temp.place(x, y, spread, srid), spread / 4)));
    CONTINUE WHEN srid <> 4326;
    other := pg_temp.place(x, y, spread, srid);
    PERFORM pg_temp.try('metres', ids || pg_temp.either_way(
      'ST_DWithin(%s, %s, %s)', mine || CASE WHEN high THEN '::geography' ELSE '::geography(Point, 4326)' END,
      format('%L::geography', other), random() * spread * metres));
    PERFORM pg_temp.try('on the globe', ids || pg_temp.either_way(
      pg_temp.pick(ARRAY['%s && %s', 'ST_Intersects(%s, %s)']), mine || '::geography',
      format('%L::geography', ST_Expand(ST_Translate(other, 0, -spread), spread * 0.9)), 0));
    PERFORM pg_temp.try('nearest in metres', format(nearest,
      format('%s::geography <-> %L::geography', mine, other), 'true', pg_temp.pick(ARRAY['1', '10', 'ALL'])));
  END LOOP;

  FOREACH form IN ARRAY ARRAY['now()', 'a.seen', 'b.seen', 'greatest(a.seen, b.seen)'] LOOP
    PERFORM pg_temp.try('join at ' || form, format(
      'SELECT array_agg((a.id, b.id) ORDER BY a.id, b.id) FROM things a LEFT JOIN things b
         ON ST_DWithin(lss.position_at(a.course, now()), lss.position_at(b.course, %s), %s) WHERE a.id < 12',
      form, spread / 4));
    PERFORM pg_temp.try('nearest to each at ' || form, format(
      'SELECT array_agg(n.d ORDER BY a.id, n.d) FROM things a, LATERAL (
         SELECT lss.position_at(b.course, %s) <-> ST_StartPoint(a.course) AS d FROM things b ORDER BY 1 LIMIT 3) n
       WHERE a.id < 12', form));
  END LOOP;

  other := pg_temp.place(x, y, spread, srid);
  FOREACH mine IN ARRAY ARRAY['(SELECT NULL::timestamptz)', 'now() + ''1 day''', 'now() - interval ''1 day'''] LOOP
    PERFORM pg_temp.try('far times', ids || format('ST_DWithin(lss.position_at(course, %s), %L::geometry, %s)', mine, other, spread));
    PERFORM pg_temp.try('far times', format(nearest, format('lss.position_at(course, %s) <-> %L::geometry', mine, other), 'true', 5));
  END LOOP;
  DROP TABLE things;
END $$;

DO $$ BEGIN
  PERFORM pg_temp.exercise(0, 0, 500, 0, false, NULL);
  PERFORM pg_temp.exercise(2e7, 2e7, 40, 3857, false, '16s,4,1 over SRID=3857;BOX(19999968 19999968,20000032 20000032)');
  PERFORM pg_temp.exercise(0, 0, 500, 0, true, NULL);
  PERFORM pg_temp.exercise(180, -17, 1, 4326, false, NULL);
  PERFORM pg_temp.exercise(10, 89.5, 1, 4326, false, NULL);
END $$;
SELECT pg_temp.verdict(400, 0.02);

-- Errors. Those about the query come though no row is near; those of a row come if it is near.
CREATE TABLE things (id int, course geometry);
INSERT INTO things SELECT i, lss.course(ST_Point(10 * i, 0), 1, 0, now(), '5 s') FROM generate_series(1, 100) i;
INSERT INTO things VALUES (0, 'LINESTRING M (0 0 2,1 1 1)');
DO $$ BEGIN PERFORM lss.attach('things', grid => '100,1 over BOX(0 0,1024 1024)'); END $$;
CREATE FUNCTION pg_temp.count(condition text) RETURNS text LANGUAGE sql
  AS $$ SELECT pg_temp.through_lss('SELECT count(*) FROM things WHERE ' || condition) $$;

SELECT is(pg_temp.count($$ST_DWithin(lss.position_at(course, now()), 'POINT(0 0)', 3)$$),
          'ERROR: the geometry is no course: its times do not increase', 'a row that is near and no course raises');
DELETE FROM things WHERE id = 0;
SELECT is(pg_temp.count($$lss.position_at(course, 'infinity') && 'POINT(-99 -99)'::geometry$$),
          'ERROR: a time on a course must be finite', 'so does an infinite time');
SELECT alike(pg_temp.count($$ST_DWithin(lss.position_at(course, now()), 'SRID=3857;POINT(-99 -99)', 3)$$),
             'ERROR: %mixed SRID%', 'and another SRID');
SELECT is(pg_temp.count($$ST_CPAWithin(course, 'LINESTRING(-99 -99,-98 -98)', 3)$$),
          'ERROR: Both input geometries must have a measure dimension', 'and an argument that is no course');
SELECT is(pg_temp.count($$ST_CPAWithin(course, lss.course('POINT(500 0)', 0, 0, now(), '5 s'), -15)$$),
          pg_temp.oracle($$SELECT count(*) FROM things WHERE ST_CPAWithin(course, lss.course('POINT(500 0)', 0, 0, now(), '5 s'), -15)$$),
          'a negative distance of approach is left to PostGIS');

-- With no push.
INSERT INTO things SELECT i, lss.course(ST_Point(random() * 1000, random() * 1000), 1, i, now(), '5 s')
  FROM generate_series(1, 5000) i;
ANALYZE things;
SELECT is_empty($$
  SELECT query FROM unnest(ARRAY[
    'WHERE ST_DWithin(lss.position_at(course, now() + ''2 s''), ST_Point(500, 500), 8)',
    'WHERE lss.position_at(course, now()) && ST_MakeEnvelope(0, 0, 50, 50)',
    'ORDER BY lss.position_at(course, now()) <-> ST_Point(500, 500) LIMIT 5',
    'WHERE ST_CPAWithin(course, lss.course(ST_Point(500, 500), 1, 0, now(), ''5 s''), 8)',
    'a JOIN things b ON ST_DWithin(lss.position_at(a.course, now()), lss.position_at(b.course, now()), 8)',
    'a JOIN things b ON ST_CPAWithin(a.course, b.course, 8)']) query
  WHERE pg_temp.plan('SELECT * FROM things ' || query) NOT LIKE '%Custom Scan (LSS)%' $$, 'the planner picks the scan');
SELECT is(pg_temp.count($$lss.position_at(course, clock_timestamp()) && ST_Point(0, 0)$$),
          'not planned as an LSS scan', 'but not for a volatile time');

SELECT * FROM finish();
ROLLBACK;
