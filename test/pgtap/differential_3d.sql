-- Random three-dimensional queries, on tables attached in two dimensions and in three, against
-- PostGIS with no index.
BEGIN;
SET LOCAL client_min_messages = warning;
\ir lib/compare.sql
\ir lib/shapes.sql
\ir lib/forms.sql
SELECT plan(5);
DO $$ BEGIN PERFORM setseed(coalesce(nullif(current_setting('test.seed', true), '')::float8, 0.25)); END $$;

-- Rows lie within `spread` of (origin, origin), and within `height` of z = 0.
CREATE TYPE pg_temp.airspace AS (origin float8, spread float8, height float8, size float8);

CREATE FUNCTION pg_temp.spot(air pg_temp.airspace) RETURNS geometry LANGUAGE sql AS $$
  SELECT ST_MakePoint(pg_temp.coordinate(air.origin, air.spread), pg_temp.coordinate(air.origin, air.spread),
                      pg_temp.coordinate(0, air.height))
$$;

-- Polygons are level, upright or warped.
CREATE FUNCTION pg_temp.body(air pg_temp.airspace, size float8) RETURNS geometry LANGUAGE plpgsql AS $$
DECLARE
  p geometry := pg_temp.spot(air);
  w float8 := size * (0.1 + random());
  h float8 := w / air.spread * air.height;
  near geometry[] := ARRAY(SELECT ST_Translate(p, (random() - 0.5) * w, (random() - 0.5) * w, (random() - 0.5) * h)
                           FROM generate_series(1, 5));
BEGIN
  RETURN CASE WHEN size = 0 THEN p ELSE CASE floor(random() * 13)
    WHEN 0 THEN ST_Collect(near)
    WHEN 1 THEN ST_MakeLine(p, near[1])
    WHEN 2 THEN ST_MakeLine(near)
    WHEN 3 THEN ST_Expand(p, w, w)
    WHEN 4 THEN ST_MakePolygon(ST_MakeLine(ARRAY[p, ST_Translate(p, w, 0), ST_Translate(p, w, 0, h), p]))
    WHEN 5 THEN ST_MakePolygon(ST_MakeLine(near || near[1]))
    WHEN 6 THEN ST_MakePolygon(ST_MakeLine(ARRAY[p, ST_Translate(p, w, 0), ST_Translate(p, w, w, h),
                                                 ST_Translate(p, 0, w), p]))
    WHEN 7 THEN ST_3DMakeBox(p, ST_Translate(p, w, w, h))::geometry
    WHEN 8 THEN pg_temp.shape(air.origin, air.spread, size)
    WHEN 9 THEN ST_Force4D(p, 0, random() * w)
    WHEN 10 THEN ST_Force3DM(ST_MakeLine(near), random() * w)
    ELSE p END END;
END $$;

-- PostGIS crashes when a solid meets an EMPTY with Z, so only tables of points have one.
CREATE FUNCTION pg_temp.odd_body(air pg_temp.airspace) RETURNS geometry LANGUAGE sql AS $$
  SELECT pg_temp.pick(ARRAY[
    NULL, 'POINT EMPTY', CASE WHEN air.size = 0 THEN 'POINT Z EMPTY'::geometry END,
    ST_Force2D(p), ST_MakePointM(x, y, 3),
    ST_MakePoint(x, y, 'NaN'), ST_MakePoint(x, y, 'Infinity'), ST_MakePoint(x, y, -1e200),
    ST_MakePoint(x, y, 1e20), ST_MakePoint('NaN', y, 0), ST_MakePoint(x, y, 0, 'NaN'),
    ST_MakeLine(p, ST_MakePoint(x, y, 'NaN')), ST_MakeLine(ARRAY[p, ST_MakePoint(x, y, 'NaN'), pg_temp.spot(air)]),
    ST_Collect('POINT Z EMPTY', p), ST_Collect(p, 'LINESTRING Z EMPTY'), ST_Collect('POINT EMPTY', ST_Force2D(p)),
    ST_Segmentize(ST_MakeLine(p, ST_Translate(p, air.spread / 9, air.spread / 7, air.height / 5)), air.spread / 2000)
  ]::geometry[]) FROM pg_temp.spot(air) AS p, ST_X(p) AS x, ST_Y(p) AS y
$$;

CREATE FUNCTION pg_temp.exercise(air pg_temp.airspace, dims int, divisions text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
  forms text[] := ARRAY['%s &&& %s', 'ST_3DIntersects(%s, %s)', 'ST_3DDWithin(%s, %s, %s)',
                        'ST_3DDFullyWithin(%s, %s, %s)', '%s && %s', 'ST_DWithin(%s, %s, %s)'];
  reach float8 := greatest(air.size, air.spread / 6);
  others geometry[];
  other geometry;
  literal text;
  form text;
  clause text;
BEGIN
  CREATE TABLE things (id int, geom geometry);
  INSERT INTO things SELECT i, pg_temp.body(air, air.size) FROM generate_series(1, 250) i;
  PERFORM lss.attach('things', auto => false, dims => dims, grid => lss.grid(ST_3DMakeBox(
    ST_MakePoint(air.origin - air.spread, air.origin - air.spread, -air.height * 0.9),
    ST_MakePoint(air.origin + air.spread, air.origin + air.spread, air.height)), divisions));
  INSERT INTO things SELECT i, pg_temp.odd_body(air) FROM generate_series(251, 275) i;
  UPDATE things SET geom = ST_Translate(geom, (random() - 0.5) * reach, 0, (random() - 0.5) * air.height / 5)
    WHERE id % 3 = 0 AND id <= 250;

  FOREACH form IN ARRAY forms LOOP
    others := ARRAY[pg_temp.spot(air), pg_temp.body(air, reach * 3), pg_temp.body(air, reach * 6),
                    (SELECT geom FROM things WHERE id <= 250 ORDER BY random() LIMIT 1),
                    pg_temp.odd_body(air)];
    FOREACH other IN ARRAY array_remove(others, NULL) LOOP
      PERFORM pg_temp.try(form, pg_temp.ids(pg_temp.call(form, 'geom', other::text, 'geometry', random() * reach * 4)));
    END LOOP;
  END LOOP;

  FOR i IN 1..6 LOOP
    other := CASE i WHEN 1 THEN coalesce(pg_temp.odd_body(air), 'POINT EMPTY')
                    ELSE pg_temp.body(air, reach * 3 * (i % 2)) END;
    clause := pg_temp.call(pg_temp.pick(forms), 'geom', pg_temp.body(air, reach * 5)::text, 'geometry', reach * 2);
    PERFORM pg_temp.try_nearest(operator, pg_temp.call('%s ' || operator || ' %s', 'geom', other::text, 'geometry', 0), clause)
      FROM unnest('{<<->>,<<->>,<->}'::text[]) AS operator;
    -- A radius that ends exactly at some row.
    PERFORM pg_temp.try('rim', pg_temp.ids(format('ST_3DDWithin(geom, %L, %L)', p, ST_3DDistance(geom, p))))
      FROM (SELECT geom FROM things WHERE id <= 250 ORDER BY random() LIMIT 1) t, pg_temp.spot(air) AS p;

    literal := CASE WHEN i = 6 AND air.size > 0
                    THEN format('ST_3DMakeBox(%L, %L)::geometry', other, ST_Translate(other, reach * 4, reach * 4, air.height))
                    ELSE format('%L::geometry', other) END;
    CONTINUE WHEN dims = 2;
    PERFORM pg_temp.try_clauses(literal, format(meets, literal), format(boxes, literal), format(distance, literal))
      FROM (VALUES (true, 'ST_3DIntersects(geom, %s)', 'geom &&& %s', 'geom <<->> %s'),
                   (false, 'ST_Intersects(geom, %s)', 'geom && %s', 'geom <-> %s')) AS t(has_z, meets, boxes, distance)
      WHERE has_z = (ST_Zmflag(other) >= 2);
  END LOOP;

  CREATE TABLE probes AS SELECT i, pg_temp.body(air, air.size * (i % 2)) AS area FROM generate_series(1, 6) i;
  PERFORM pg_temp.try('join', format(
    'SELECT array_agg((i, id) ORDER BY i, id) FROM probes LEFT JOIN things ON ST_3DDWithin(area, geom, %s * i)', reach / 3));
  PERFORM pg_temp.try('lateral', 'SELECT array_agg(d) FROM probes, LATERAL (
    SELECT geom <<->> area AS d FROM things WHERE id <> i ORDER BY 1 LIMIT 20) t');

  INSERT INTO trials VALUES ('verify', NULL, '0', lss.verify('things'));
  DROP TABLE things, probes;
END $$;

DO $$ BEGIN
  PERFORM pg_temp.exercise((origin, spread, height, size), dims, divisions)
  FROM (VALUES
    (0, 1000, 1000, 0, 3, NULL), (0, 1000, 1000, 100, 3, NULL), (5e6, 1e5, 300, 5000, 3, NULL),
    (40, 0.5, 1e4, 0.02, 3, NULL), (0, 1000, 1000, 100, 2, NULL), (2e7, 50, 50, 0, 2, NULL),
    (0, 1024, 512, 60, 3, '16,8,4,2'), (-3e5, 2000, 90, 100, 3, '20s,7s,1'), (0, 500, 500, 0, 3, '500s,9')
  ) AS tables(origin, spread, height, size, dims, divisions);
END $$;

SELECT * FROM pg_temp.verdict(500, 0.2);
SELECT * FROM finish();
ROLLBACK;
