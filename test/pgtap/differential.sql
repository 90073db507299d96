-- Random tables and random queries of every form, against PostGIS with no index.
BEGIN;
SET LOCAL client_min_messages = warning;
\ir lib/compare.sql
\ir lib/shapes.sql
SELECT plan(5);
DO $$ BEGIN PERFORM setseed(coalesce(nullif(current_setting('test.seed', true), '')::float8, 0.25)); END $$;

CREATE FUNCTION pg_temp.condition(form text, other geometry, distance float8) RETURNS text
LANGUAGE sql AS $$
  SELECT CASE WHEN random() < 0.5 THEN format(form, 'geom', literal, distance)
              ELSE format(form, literal, 'geom', distance) END
  FROM (SELECT CASE WHEN random() < 0.2 THEN '(SELECT %L::geometry)' ELSE '%L::geometry' END) AS t(pattern),
       format(pattern, other) AS literal
$$;

CREATE FUNCTION pg_temp.exercise(origin float8, spread float8, size float8, odd boolean, divisions text)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  forms text[] := ARRAY(
    SELECT '%s ' || op || ' %s' FROM unnest('{&&,~,@,~=,<<,&<,>>,&>,<<|,&<|,|>>,|&>}'::text[]) AS op
    UNION ALL
    SELECT 'ST_' || f || '(%s, %s)'
    FROM unnest('{Intersects,Contains,ContainsProperly,Within,Covers,CoveredBy,Touches,Crosses,
                  Overlaps,Equals,OrderingEquals}'::text[]) AS f
    UNION ALL VALUES ('ST_DWithin(%s, %s, %s)'), ('ST_DFullyWithin(%s, %s, %s)'));
  ids text := 'SELECT array_agg(id ORDER BY id) FROM things WHERE ';
  reach float8 := greatest(size, spread / 10);
  others geometry[];
  other geometry;
  form text;
  clause text;
BEGIN
  CREATE TABLE things (id int, geom geometry);
  INSERT INTO things SELECT i, pg_temp.shape(origin, spread, size) FROM generate_series(1, 250) i;
  PERFORM lss.attach('things', auto => false, grid => lss.grid(
    ST_Expand(ST_Point(origin, origin), spread * 0.9), divisions));
  INSERT INTO things
    SELECT i, CASE WHEN odd THEN pg_temp.oddity(origin, spread, reach) ELSE pg_temp.shape(origin, spread, size) END
    FROM generate_series(251, 290) i;
  UPDATE things SET geom = ST_Translate(geom, (random() - 0.5) * reach, (random() - 0.5) * reach)
    WHERE id % 3 = 0 AND id <= 250;
  DELETE FROM things WHERE id % 17 = 0;

  FOREACH form IN ARRAY forms LOOP
    others := ARRAY[pg_temp.shape(origin, spread, reach * 3), pg_temp.shape(origin, spread, reach * 8),
                    (SELECT geom FROM things WHERE id <= 250 ORDER BY random() LIMIT 1),
                    (SELECT ST_PointN(ST_Boundary(ST_Envelope(geom)), 1) FROM things WHERE id <= 250 ORDER BY random() LIMIT 1),
                    CASE WHEN odd THEN pg_temp.oddity(origin, spread, reach) END];
    FOREACH other IN ARRAY array_remove(others, NULL) LOOP
      PERFORM pg_temp.try(form, ids || pg_temp.condition(form, other, random() * reach * 4));
    END LOOP;
  END LOOP;

  FOR i IN 1..6 LOOP
    other := CASE WHEN odd AND i = 6 THEN coalesce(pg_temp.oddity(origin, spread, reach), 'POINT EMPTY')
                  ELSE pg_temp.shape(origin, spread * pg_temp.pick(ARRAY[1, 1, 1000]), reach * (i % 2) * 4) END;
    clause := pg_temp.condition(pg_temp.pick(forms), pg_temp.shape(origin, spread, reach * 5), reach);
    PERFORM pg_temp.try('or', ids || format('%s OR (id %% 2 = 0 AND %s) OR geom && %L::box2d', clause,
      pg_temp.condition('ST_DWithin(%s, %s, %s)', other, reach), Box2D(ST_Expand(ST_Point(origin, origin), reach))));
    PERFORM pg_temp.try('nearest', format(
      'SELECT array_agg(d) FROM (SELECT %s AS d FROM things WHERE %s ORDER BY 1 OFFSET %s LIMIT %s) t',
      pg_temp.condition('%s <-> %s', other, 0), pg_temp.pick(ARRAY['true', 'id % 5 = 0', clause]),
      pg_temp.pick(ARRAY[0, 0, 7]), pg_temp.pick(ARRAY['1', '10', '100', 'ALL'])));
    PERFORM pg_temp.try('nearest box', format('SELECT array_agg(d) FROM (SELECT %s AS d FROM things ORDER BY 1 LIMIT %s) t',
      pg_temp.condition('%s <#> %s', other, 0), pg_temp.pick(ARRAY['1', '10', '100', 'ALL'])));
    others := ARRAY(SELECT CASE WHEN odd AND n % 9 = 0 THEN pg_temp.oddity(origin, spread, reach)
                                ELSE pg_temp.shape(origin, spread, reach) END FROM generate_series(1, 2 * (i - 1) * (i - 1)) n);
    FOREACH form IN ARRAY ARRAY['&&', pg_temp.pick('{~,@,~=,<<,&<,>>,&>,<<|,&<|,|>>,|&>,&&&}'::text[])] LOOP
      PERFORM pg_temp.try('any', ids || format(
        pg_temp.pick(ARRAY['geom %s ANY (%L::geometry[])', 'geom %s ANY (ARRAY(SELECT unnest(%L::geometry[])))']), form, others));
    END LOOP;

    FOR form, clause IN VALUES
      ('ST_Intersects(geom, %L)', lss.range_where('things', other)),
      ('geom && %L::geometry', lss.range_where('things', other, exact => false))
    LOOP
      INSERT INTO trials VALUES ('range_where', clause, pg_temp.oracle(ids || format(form, other)),
                                 pg_temp.oracle(ids || clause));
    END LOOP;
    form := format('SELECT array_agg(d) FROM (SELECT geom <-> %L::geometry AS d FROM things WHERE ', other);
    clause := pg_temp.outcome(format('SELECT lss.knn_where(''things'', %L::geometry, %s)', other, i * i * 9));
    INSERT INTO trials VALUES ('knn_where', clause,
      pg_temp.oracle(form || format('true ORDER BY 1 LIMIT %s) t', i * i * 9)), pg_temp.oracle(form || clause || ') t'));
  END LOOP;

  CREATE TABLE probes AS SELECT i, pg_temp.shape(origin, spread, reach * 2) AS area FROM generate_series(1, 8) i;
  INSERT INTO probes VALUES (9, NULL), (10, 'POINT EMPTY');
  PERFORM pg_temp.try('join', format('SELECT array_agg((i, id) ORDER BY i, id) FROM probes LEFT JOIN things ON %s',
    format(pg_temp.pick(ARRAY['geom && area', 'ST_DWithin(area, geom, %s * i)']), reach / 4)));
  PERFORM pg_temp.try('join with any', 'SELECT array_agg((i, id) ORDER BY i, id) FROM probes p LEFT JOIN things
    ON geom && ANY (CASE WHEN i <> 4 THEN ARRAY(SELECT area FROM probes q WHERE q.i BETWEEN 2 * p.i AND 3 * p.i) END)');
  PERFORM pg_temp.try('lateral', 'SELECT array_agg(d) FROM probes, LATERAL (
    SELECT geom <-> area AS d FROM things WHERE id <> i ORDER BY 1 LIMIT 5) t');

  INSERT INTO trials VALUES ('verify', NULL, '0', lss.verify('things'));
  DROP TABLE things, probes;
END $$;

DO $$ BEGIN
  PERFORM pg_temp.exercise(origin, spread, spread * size, odd, divisions)
  FROM (VALUES
    (0, 1000, 0, false, NULL), (0, 1000, 0.05, true, NULL), (40.7, 0.2, 0.02, false, NULL),
    (2e7, 40, 0.03, true, NULL), (-5e6, 1e5, 0.1, false, NULL), (0, 1e-6, 0.05, false, NULL),
    (1e15, 1e14, 0.01, false, NULL), (0, 1024 / 0.9, 0.03, true, '32,16,8,4,2,1'),
    (2e7, 300, 0.02, false, '50s,41s,1'), (-73.9, 3, 0, true, '1000s,31,7s')
  ) AS tables(origin, spread, size, odd, divisions);
END $$;

SELECT * FROM pg_temp.verdict(1000, 0.2);
SELECT * FROM finish();
ROLLBACK;
