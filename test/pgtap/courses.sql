-- lss.course and lss.position_at, against PostGIS.
BEGIN;
SELECT plan(33);
DO $$ BEGIN PERFORM setseed(0.19); END $$;

CREATE FUNCTION pg_temp.t(seconds float8) RETURNS timestamptz LANGUAGE sql IMMUTABLE RETURN to_timestamp(seconds);

SELECT is(ST_AsEWKT(lss.course('SRID=3857;POINT(1 2)', 3, 90, pg_temp.t(100), '10 s')),
          'SRID=3857;LINESTRINGM(1 2 100,31 2 110)', 'a course in the plane');
SELECT is(ST_AsText(lss.course('POINT ZM (1 2 3 4)', 3, 180, pg_temp.t(100), '10 s', -0.5)),
          'LINESTRING ZM (1 2 3 100,1 -28 -2 110)', 'with height');
SELECT results_eq($$ SELECT DISTINCT ST_AsText(lss.course('POINT Z (1 2 3)', speed, heading, pg_temp.t(0), '1 min', climb))
                     FROM (VALUES (NULL, 5, 1), (5, NULL, 1), (0, 0, NULL)) v (speed, heading, climb) $$,
                  ARRAY['LINESTRING ZM (1 2 3 0,1 2 3 60)'], 'a NULL speed or heading stands still');
SELECT is(num_nulls(lss.course(NULL, 1, 1, now(), '1 s'), lss.course('POINT EMPTY', 1, 1, now(), '1 s'),
                    lss.course('POINT(0 0)', 1, 1, NULL, '1 s'), lss.course('POINT(0 0)', 1, 1, now(), NULL),
                    lss.position_at('LINESTRING M EMPTY', now()), lss.position_at('LINESTRING M (0 0 0,1 1 1)', NULL)),
          6, 'what is NULL or EMPTY is nowhere');
SELECT is_empty($$
  SELECT at FROM (SELECT pg_temp.t((random() - 0.01) * 10 ^ (random() * 11.5)) AS at, horizon
                  FROM generate_series(1, 200), unnest('{1.234567 s, 1 year 2 months 3 days}'::interval[]) horizon) v,
       lss.course('POINT(0 0)', 1, 0, at, horizon) c
  WHERE ST_M(ST_StartPoint(c)) <> extract(epoch FROM at)::float8
     OR ST_M(ST_EndPoint(c)) <> (extract(epoch FROM at) + extract(epoch FROM horizon))::float8 $$,
  'M is the nearest float8 to the seconds since 1970');

SELECT results_eq($$ SELECT ST_AsEWKT(lss.position_at('SRID=3857;LINESTRING ZM (0 0 0 10,8 4 2 20,8 0 2 30)', pg_temp.t(s)))
                     FROM unnest('{-5,15,20,30,30.000001}'::float8[]) s $$,
                  '{SRID=3857;POINT(0 0 0),SRID=3857;POINT(4 2 1),SRID=3857;POINT(8 4 2),SRID=3857;POINT(8 0 2),NULL}'::text[],
                  'before, on and after a course');
SELECT is_empty($$
  SELECT at FROM (SELECT ST_MakeLine(ST_MakePoint(random() * 1e3, random() * 1e-3, random(), 1.8e9 + v + random() / 2) ORDER BY v) AS c,
                         pg_temp.t(1.8e9 + 2 + random() * 8) AS at
                  FROM generate_series(1, 300) n, generate_series(1, 10) v GROUP BY n) routes
  WHERE lss.position_at(c, at)::bytea
        IS DISTINCT FROM ST_Force3DZ(ST_GeometryN(ST_LocateAlong(c, extract(epoch FROM at)::float8), 1))::bytea $$,
  'a position is that of ST_LocateAlong, to the bit');

CREATE TEMP TABLE voyages AS
  SELECT start, speed, heading, lss.course(start, speed, heading, pg_temp.t(1.8e9), '1000 s') AS course
  FROM (SELECT ST_Point(x + random() / 10, y - random() / 10, srid) AS start, random() * 300 AS speed, random() * 360 AS heading
        FROM unnest('{-180,10,179.9}'::float8[]) x, unnest('{-89.9,0,54,90}'::float8[]) y,
             unnest('{4326,4267}'::int[]) srid, generate_series(1, 4)) v;
SELECT cmp_ok(max(ST_Distance(lss.position_at(course, pg_temp.t(1.8e9 + s))::geography,
                              ST_Project(start::geography, speed * s, radians(heading)))),
              '<', 1::float8, 'in degrees a course keeps within a metre of ST_Project')
  FROM voyages, generate_series(10, 1000, 33) s;
SELECT ok(bool_and(ST_IsValidTrajectory(course) AND ST_XMin(course) >= -180 AND ST_XMax(course) <= 180)
          AND bool_or(ST_XMax(course) - ST_XMin(course) = 360), 'its longitudes stay in range at the date line') FROM voyages;
SELECT ok(bool_and(course *= copy), 'it is stored as PostGIS would store it')
  FROM (SELECT row(course) AS course, row(ST_GeomFromEWKB(ST_AsEWKB(course))) AS copy FROM voyages) v;
SELECT is(ST_AsText(ST_StartPoint(lss.course('SRID=4326;POINT(350 5)', 1, 0, pg_temp.t(0), '1 s'))),
          'POINT M (-10 5 0)', 'a longitude out of range is wrapped');

SELECT throws_ok(format('SELECT lss.course(%s)', arguments), state, message, message) FROM (VALUES
  ($$'POINT(0 0)', -1, 0, now(), '1 s'$$, '22023'::char(5), 'the speed of a course must not be negative'),
  ($$'POINT(0 0)', -1, NULL, now(), '1 s'$$, '22023', 'the speed of a course must not be negative'),
  ($$'POINT(0 0)', 'NaN', 0, now(), '1 s'$$, '22023', 'the speed, heading and climb of a course must be finite'),
  ($$'POINT(0 0)', 1, 'inf', now(), '1 s'$$, '22023', 'the speed, heading and climb of a course must be finite'),
  ($$'POINT(0 0 0)', 1, 0, now(), '1 s', 'inf'$$, '22023', 'the speed, heading and climb of a course must be finite'),
  ($$'POINT(0 0)', 1, 0, now(), '1 s', 2$$, '22023', 'a course that climbs must start from a point with Z'),
  ($$ST_Point('NaN', 0), 1, 0, now(), '1 s'$$, '22023', 'the point of a course must have finite coordinates'),
  ($$'MULTIPOINT(0 0)', 1, 0, now(), '1 s'$$, '22023', 'a course must start from a point'),
  ($$'POINT(0 0)', 1, 0, 'infinity', '1 s'$$, '22023', 'a time on a course must be finite'),
  ($$'POINT(0 0)', 1, 0, now(), '0'$$, '22023', 'the horizon of a course must be positive'),
  ($$'POINT(0 0)', 1, 0, now(), '1 day -25 hours'$$, '22023', 'the horizon of a course must be positive'),
  ($$'POINT(0 0)', 1, 0, now(), '170000000 years'$$, '54000', 'the horizon of a course must be at most 100 years'),
  ($$'POINT(0 0)', 1e300, 0, now(), '1 s'$$, '54000', 'the course has coordinates that are too large'),
  ($$'SRID=4326;POINT(0 91)', 1, 0, now(), '1 s'$$, '22023', 'the latitude of a course must be from -90 to 90'),
  ($$'SRID=4326;POINT(0 0)', 300, 45, now(), '1 year'$$, '54000', 'the course would need more than 100000 vertices'),
  ($$'SRID=4326;POINT(0 0)', 3e8, 45, now(), '1 s'$$, '54000', 'the course is too fast to be kept within a metre'),
  ($$'SRID=987654;POINT(0 0)', 1, 0, now(), '1 s'$$, '22023', 'SRID 987654 is not in spatial_ref_sys')
) v (arguments, state, message);
SELECT throws_ok(format('SELECT lss.position_at(%L, now())', shape), '22023', 'the geometry is no course: ' || flaw, flaw)
FROM (VALUES ('POINT M (0 0 0)'::geometry, 'it is not a line'), ('LINESTRING Z (0 0 0,1 1 1)', 'it has no M'),
             ('LINESTRING M (0 0 1,1 1 2,2 2 2)', 'its times do not increase'),
             (ST_MakeLine(ST_MakePointM(0, 0, 0), ST_MakePointM('inf', 0, 1)), 'a coordinate is not finite')) v (shape, flaw);

INSERT INTO spatial_ref_sys (srid, proj4text) VALUES (987654, '+proj=longlat +a=1737400 +b=1737400 +no_defs');
SELECT is(round(ST_X(ST_EndPoint(lss.course('SRID=987654;POINT(0 0)', radians(1737400), 90, now(), '1 s')))::numeric, 9),
          1.0, 'an SRID that is added later has its own spheroid');

SELECT * FROM finish();
ROLLBACK;
