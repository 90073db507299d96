-- Random queries on geography columns, and on geometry columns cast to geography, against PostGIS
-- with no index.
BEGIN;
SET LOCAL client_min_messages = warning;
\ir lib/compare.sql
\ir lib/shapes.sql
\ir lib/forms.sql
SELECT plan(5);
DO $$ BEGIN PERFORM setseed(coalesce(nullif(current_setting('test.seed', true), '')::float8, 0.25)); END $$;

-- Rows lie within `spread` degrees of a place, and are up to `size` across.
CREATE TYPE pg_temp.site AS (lon float8, lat float8, spread float8, size float8, srid int);

-- Some lie exactly on the date line or a pole. The cast folds what lies beyond them.
CREATE FUNCTION pg_temp.spot(site pg_temp.site) RETURNS geometry LANGUAGE sql AS $$
  SELECT ST_SetSRID(ST_Point(
    CASE WHEN random() < 0.05 AND abs(site.lon) = 180 THEN pg_temp.pick(ARRAY[-180, 180])
         WHEN abs(site.lat) = 90 THEN pg_temp.coordinate(0, 180)
         ELSE pg_temp.coordinate(site.lon, site.spread) END,
    CASE WHEN random() < 0.03 THEN site.lat ELSE pg_temp.coordinate(site.lat, site.spread) END), site.srid)
$$;

-- Vertices are stepped out along great circles, so shapes cross the date line and go round poles.
-- Each is a geometry whose cast is that shape. Polygons stay below the size at which PostGIS's
-- answer depends on the order of the rows.
CREATE FUNCTION pg_temp.figure(site pg_temp.site, size float8) RETURNS geometry LANGUAGE plpgsql AS $$
DECLARE
  p geometry := pg_temp.spot(site);
  kind int := floor(random() * 9);
  degrees float8 := least(size * (0.05 + random()) * CASE WHEN random() < 0.05 THEN 20 ELSE 1 END,
                          CASE WHEN kind < 6 THEN 75 ELSE 33 END);
  turn float8 := random() * pi() / 3;
  ring geometry[];
BEGIN
  IF size = 0 OR random() < 0.25 THEN RETURN p; END IF;
  ring := ARRAY(SELECT ST_Project(p::geography, degrees * 111000 * (0.7 + random() * 0.3),
                                  turn + i * pi() / 3)::geometry FROM generate_series(0, 5) i);
  RETURN CASE kind
    WHEN 0 THEN ST_Multi(p)
    WHEN 1 THEN ST_Collect(ring[1:3])
    WHEN 2 THEN ST_MakeLine(ring[1], ring[4])
    WHEN 3 THEN ST_MakeLine(p, ST_Translate(p, degrees * 2, 0))
    WHEN 4 THEN ST_MakeLine(ring[2:5])
    WHEN 5 THEN ST_Collect(ring[1], ST_MakeLine(ring[3], ring[5]))
    WHEN 6 THEN ST_Force3D(ST_MakePolygon(ST_MakeLine(ARRAY[ring[1], ring[3], ring[5], ring[1]])), 500)
    ELSE ST_MakePolygon(ST_MakeLine(ring || ring[1])) END;
END $$;

CREATE FUNCTION pg_temp.odd_figure(site pg_temp.site) RETURNS geometry LANGUAGE sql AS $$
  SELECT ST_SetSRID(pg_temp.pick(ARRAY[
    NULL, 'POINT EMPTY', 'POLYGON EMPTY', 'POINT(180 90)', 'POINT(-180 -90)', 'POINT(0 0)',
    'LINESTRING(-100 60.1,100.3 61)', 'LINESTRING(10 80,-170 80.5)', 'LINESTRING(0.3 1,179.1 -1.2)',
    'POLYGON((3 70,123 71,-117 72,3 70))', 'POLYGON((-61 -50,62 -51,63 52,-64 53,-61 -50))',
    ST_Translate(p, 360, 0), ST_Translate(p, -720, 360), ST_Point(ST_X(p), 180 - ST_Y(p)),
    ST_Translate(ST_MakeLine(p, ST_Translate(p, site.size, site.size / 3)), 3600, 0),
    ST_Segmentize(ST_MakeLine(p, ST_Translate(p, site.spread / 3, site.spread / 7)), site.spread / 1500)
  ]::geometry[]), site.srid) FROM pg_temp.spot(site) AS p
$$;

CREATE FUNCTION pg_temp.exercise(site pg_temp.site, type text, grid lss.grid) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
  forms text[] := ARRAY['%s && %s', 'ST_Intersects(%s, %s)', 'ST_Covers(%s, %s)', 'ST_CoveredBy(%s, %s)',
                        'ST_DWithin(%s, %s, %s)', 'ST_DWithin(%s, %s, %s, false)'];
  subject text := CASE type WHEN 'geometry' THEN 'geom::geography' ELSE 'geom' END;
  reach float8 := greatest(site.size, site.spread / 10);
  others geography[];
  other geography;
  literal text;
  form text;
  clause text;
BEGIN
  EXECUTE format('CREATE TABLE things (id int, geom %s)', type);
  INSERT INTO things SELECT i, pg_temp.figure(site, site.size) FROM generate_series(1, 150) i;
  PERFORM lss.attach('things', auto => false, grid => grid);
  INSERT INTO things SELECT i, pg_temp.odd_figure(site) FROM generate_series(151, 175) i;
  UPDATE things SET geom = ST_Translate(geom::geometry, (random() - 0.5) * reach, (random() - 0.5) * reach / 9)
    WHERE id % 3 = 0 AND id <= 150;

  FOREACH form IN ARRAY forms LOOP
    others := ARRAY[pg_temp.figure(site, 0), pg_temp.figure(site, reach * 2), pg_temp.figure(site, reach * 5),
                    (SELECT geom::geometry FROM things WHERE id <= 150 ORDER BY random() LIMIT 1),
                    pg_temp.odd_figure(site)];
    FOREACH other IN ARRAY array_remove(others, NULL) LOOP
      PERFORM pg_temp.try(type || form, pg_temp.ids(pg_temp.call(form, subject, other::text, 'geography',
        CASE WHEN random() < 0.8 THEN random() * reach * 4e5
             ELSE pg_temp.pick('{0,-1,1e7,1.999e7,2.1e7,Infinity,NaN}'::float8[]) END)));
    END LOOP;
  END LOOP;

  FOR i IN 1..5 LOOP
    other := CASE i WHEN 1 THEN coalesce(pg_temp.odd_figure(site), ST_SetSRID('POINT EMPTY'::geometry, site.srid))
                    WHEN 2 THEN ST_SetSRID(ST_Point(site.lon + 179.9, -site.lat), site.srid)
                    ELSE pg_temp.figure(site, reach * (i % 2)) END;
    literal := format('%L::geography', other);
    -- A radius that ends a hair before or after some row.
    PERFORM pg_temp.try('rim', pg_temp.ids(format('ST_DWithin(%s, %s, %L, %L)', subject, literal,
        ST_Distance(geom::geography, other, spheroid) * pg_temp.pick(ARRAY[1 - 1e-6, 1 + 1e-6]), spheroid)))
      FROM (SELECT geom, random() < 0.5 AS spheroid FROM things WHERE id <= 150 ORDER BY random() LIMIT 1) t
      WHERE NOT ST_IsEmpty(other::geometry);
    clause := pg_temp.call(pg_temp.pick(forms), subject, pg_temp.figure(site, reach * 5)::geography::text,
                           'geography', reach * 2e5);
    PERFORM pg_temp.try('or', pg_temp.ids(format('%s OR (id %% 2 = 0 AND ST_DWithin(%s, %s, %s))',
                                                 clause, subject, literal, reach * 1e5)));
    PERFORM pg_temp.try(type || ' any', pg_temp.ids(format('%s && ANY ((SELECT %L)::geography[])', subject, ARRAY(
      SELECT CASE WHEN n = 20 THEN pg_temp.odd_figure(site) ELSE pg_temp.figure(site, reach * (n % 2)) END::geography
      FROM generate_series(1, i * i) n) || ARRAY(SELECT geom::geography FROM things WHERE id % 50 = i))));
    IF type = 'geometry' THEN
      PERFORM pg_temp.try('with planar', pg_temp.ids(format('%s %s geom && %L::geometry', clause,
        pg_temp.pick(ARRAY['AND', 'OR']), ST_Expand(pg_temp.spot(site), reach * 5))));
    END IF;
    PERFORM pg_temp.try_nearest(type || ' nearest',
                                pg_temp.call('%s <-> %s', subject, other::text, 'geography', 0), clause);
    PERFORM pg_temp.try_clauses(literal, format('ST_Intersects(%s, %s)', subject, literal),
                                format('%s && %s', subject, literal), format('%s <-> %s', subject, literal));
  END LOOP;

  CREATE TABLE probes AS SELECT i, pg_temp.figure(site, reach)::geography AS area FROM generate_series(1, 5) i;
  INSERT INTO probes VALUES (6, NULL);
  PERFORM pg_temp.try('join', format(
    'SELECT array_agg((i, id) ORDER BY i, id) FROM probes LEFT JOIN things ON ST_DWithin(area, %s, %s * i)',
    subject, reach * 3e4));
  PERFORM pg_temp.try('lateral', format('SELECT array_agg(d) FROM probes, LATERAL (
    SELECT %s <-> area AS d FROM things WHERE id <> i ORDER BY 1 LIMIT 5) t', subject));

  INSERT INTO trials VALUES ('verify', NULL, '0', lss.verify('things'));
  DROP TABLE things, probes;
END $$;

DO $$ BEGIN
  PERFORM pg_temp.exercise((lon, lat, spread, size, srid), type,
                           lss.grid(ST_MakeEnvelope(-180, -90, 180, 90), divisions))
  FROM (VALUES
    (-74, 40.6, 0.2, 0, 4326, NULL), (180, -17, 1, 0, 4326, NULL), (-180, 65, 4, 0.3, 4326, NULL),
    (0, 90, 0.5, 0, 4326, NULL), (0, -90, 6, 0.5, 4326, NULL), (0, 0, 180, 8, 4326, NULL),
    (180, 0, 1e-4, 1e-5, 4326, NULL), (90, 75, 30, 10, 4267, NULL),
    (180, 80, 12, 1, 4326, '360s,64,5s')
  ) AS tables(lon, lat, spread, size, srid, divisions), unnest('{geography,geometry}'::text[]) AS type;
END $$;

SELECT * FROM pg_temp.verdict(1000, 0.05);
SELECT * FROM finish();
ROLLBACK;
