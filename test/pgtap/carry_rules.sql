-- Generated columns and constraints over carried columns, and DDL on a table that carries some.
BEGIN;
SET LOCAL client_min_messages = error;
\ir lib/compare.sql
\ir lib/tracked.sql
SELECT no_plan();

SELECT pg_temp.tracked('cars', 'id int PRIMARY KEY, geom geometry, speed int DEFAULT 0, battery int DEFAULT 100');
ALTER TABLE cars ADD ahead float8 GENERATED ALWAYS AS (ST_X(geom) + speed) STORED, ADD low boolean GENERATED ALWAYS AS (battery < 20) STORED;
SELECT lss.track('cars', carry => '{speed,battery}');
CREATE FUNCTION pg_temp.car(id int) RETURNS text LANGUAGE sql AS $$ SELECT pg_temp.both('cars', id, 'ST_X(geom), speed, ahead, low') $$;
INSERT INTO cars_inbox SELECT i, ST_Point(100 * i + 51, 50), 5, 10 FROM generate_series(1, 6) AS i;
SELECT is(pg_temp.car(1), '150 0 150 f | 151 5 156 t', 'the view has generated columns from the latest values');
UPDATE cars SET speed = 6 WHERE id = 1;
SELECT is(pg_temp.car(1), '151 6 157 f | 151 6 157 t', 'an UPDATE of one source stores the pending others');
INSERT INTO cars_inbox (id, speed) VALUES (2, 7);
SELECT is(pg_temp.car(2), '251 7 258 f | 251 7 258 t', 'and so does a report of one');
SELECT lss.report('cars', 3, 'POINT(952 50)');
SELECT is(pg_temp.car(3), '952 5 957 f | 952 5 957 t');
MERGE INTO cars USING (VALUES (4)) AS given (car) ON id = car
WHEN MATCHED AND car = 2 THEN UPDATE SET geom = NULL WHEN MATCHED THEN UPDATE SET speed = 8;
INSERT INTO cars (id) VALUES (5) ON CONFLICT (id) DO UPDATE SET speed = 9;
SELECT is(ARRAY[pg_temp.car(4), pg_temp.car(5)], '{451 8 459 f | 451 8 459 t,551 9 560 f | 551 9 560 t}', 'and MERGE, and an upsert');
SELECT lss.flush('cars');
SELECT is(pg_temp.car(6), '651 5 656 t | 651 5 656 t', 'the flush computes them too');

SELECT pg_temp.tracked('dots', 'id int PRIMARY KEY, geom geometry, x float8 GENERATED ALWAYS AS (ST_X(geom)) STORED CHECK (x > 0)');
SELECT lss.report('dots', 1, 'POINT(151 50)');
SELECT is(pg_temp.both('dots', 1, 'x'), '150 | 151', 'that needs no carry');
SELECT is(pg_temp.blame($$SELECT lss.report('dots', 0, 'POINT(0 50)')$$), '23514 0', 'their constraints hold');

CREATE TABLE ships (id int PRIMARY KEY, name text, lon float8, lat float8,
  geom geometry(Point, 4326) GENERATED ALWAYS AS (ST_Point(lon, lat, 4326)) STORED, knots int);
INSERT INTO ships (id, lon, lat) SELECT i, 10 * i + 5, 5 FROM generate_series(0, 8) AS i;
SELECT lss.attach('ships', grid => '10,1 over BOX(0 -50,100 50)'), lss.track('ships', carry => '{knots}');
SELECT columns_are('ships_inbox', '{id,lon,lat,knots}'::name[], 'the inbox takes what a geometry is generated from');
INSERT INTO ships_inbox VALUES (1, 16, 6, 1), (2, 96, 6, 2), (3, 36, 6, 3), (4, NULL, 6, 4), (10, 1, 1, 1);
SELECT is(ARRAY(SELECT pg_temp.both('ships', i, 'lon, ST_AsText(geom)') FROM unnest('{1,2,4,10}'::int[]) AS i),
  '{15 POINT(15 5) | 16 POINT(16 6),96 POINT(96 6) | 96 POINT(96 6)," | ",1 POINT(1 1) | 1 POINT(1 1)}');
SELECT is(pg_temp.through_lss('SELECT array_agg(id) FROM ships_live WHERE ST_DWithin(geom, ST_Point(16, 6, 4326), 0.1)'), '{1}');
UPDATE ships SET lon = 77 WHERE id = 3;
SELECT is(pg_temp.both('ships', 3, 'ST_AsText(geom), knots'), 'POINT(77 6) | POINT(77 6) 3', 'an UPDATE of lon keeps the pending lat');
SELECT throws_ok($$SELECT lss.report('ships', 1, 'SRID=4326;POINT(1 1)')$$, '428C9');
SELECT is(lss.flush('ships'), 2::bigint);
SELECT throws_ok('ALTER TABLE ships ALTER geom DROP EXPRESSION', '55006');
SELECT is(lss.verify('ships'), 0::bigint);

SELECT pg_temp.tracked('lifts', 'id int PRIMARY KEY, geom geometry, lo int DEFAULT 0, hi int DEFAULT 9, owner int DEFAULT 1,
  CHECK (lo <= hi AND owner > 0)');
SELECT lss.track('lifts', carry => '{lo,hi}');
INSERT INTO lifts_inbox (id, lo, hi) VALUES (1, 20, 30);
SELECT is(pg_temp.both('lifts', 1, 'lo, hi'), '0 9 | 20 30', 'a CHECK over carried columns is applied to the report');
SELECT throws_ok('UPDATE lifts SET hi = 10 WHERE id = 1', '23514', NULL, 'and to an UPDATE with the pending values');
SELECT throws_ok('INSERT INTO lifts_inbox (id, hi) VALUES (1, 10)', '23514');
CREATE TRIGGER quiet BEFORE UPDATE ON lifts FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
INSERT INTO lifts_inbox (id, lo, hi) VALUES (2, 5, 30), (3, 5, 9);
UPDATE lifts SET lo = 0 WHERE id IN (2, 3);
SELECT is(ARRAY[pg_temp.both('lifts', 2, 'lo, hi'), pg_temp.both('lifts', 3, 'lo, hi')], '{0 30 | 0 30,0 9 | 0 9}',
  'triggers see the values that an UPDATE takes along');
SELECT throws_ok('INSERT INTO lifts_inbox (id, hi) VALUES (1, 10), (1, 40)', '23514', NULL, 'a later report hides no error');

CREATE FUNCTION pg_temp.refusal(columns text, arguments text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_temp.tracked('t', 'id int PRIMARY KEY, geom geometry, ' || columns);
  EXECUTE format('SELECT lss.track(''t'', %s)', arguments);
  RETURN 'tracked';
EXCEPTION WHEN OTHERS THEN
  RETURN SQLSTATE || ' ' || SQLERRM;
END $$;
SELECT matches(pg_temp.refusal(columns, arguments), reason, reason) FROM (VALUES
  ('a int', $$carry => '{b}'$$, '^42703'),
  ('a int', $$carry => '{ctid}'$$, '^42703'),
  ('a int', $$carry => '{NULL}'$$, '^22004'),
  ('a int', $$time_column => 'a'$$, '^42804'),
  ('a int', $$max_ahead => '-1 s'$$, '^22023'),
  ('a int', $$carry => '{id}'$$, '^0A000.*constrains column "id"'),
  ('a int', $$carry => '{geom}'$$, '^0A000.*tracked geometry'),
  ('a int', $$carry => '{iv}'$$, '^0A000.*key of an LSS index'),
  ('a int UNIQUE', $$carry => '{a}'$$, '^0A000.*constrains column "a"'),
  ('a int REFERENCES t', $$carry => '{a}'$$, '^0A000.*foreign key'),
  ('a int GENERATED ALWAYS AS IDENTITY', $$carry => '{a}'$$, '^0A000.*identity'),
  ('a int GENERATED ALWAYS AS (id) STORED', $$carry => '{a}'$$, '^0A000.*is generated'),
  ('a int, b int, c int GENERATED ALWAYS AS (a + b) STORED', $$carry => '{a}'$$, '^0A000.*not carried'),
  ('a int, b int, CHECK (a < b)', $$carry => '{a}'$$, '^0A000.*ties column "a"'),
  ((SELECT string_agg(format('c%s int', i), ', ') FROM generate_series(1, 64) AS i),
   $$carry => ARRAY(SELECT 'c' || i FROM generate_series(1, 64) AS i)$$, '^0A000.*more than 63')
) AS cases (columns, arguments, reason);
SELECT pg_temp.tracked('wide', 'id int PRIMARY KEY, geom geometry, ' || string_agg(format('c%s int', i), ', ')) FROM generate_series(1, 63) AS i;
SELECT lss.track('wide', carry => ARRAY(SELECT 'c' || i FROM generate_series(1, 63) AS i));
INSERT INTO wide_inbox (id, c1, c63) VALUES (1, 1, 63);
SELECT is(pg_temp.both('wide', 1, 'c1, c63'), ' | 1 63', 'as many as the limit are carried');

-- Tracking again.
SELECT pg_temp.tracked('buses', 'id int PRIMARY KEY, geom geometry, speed int, seen timestamp, colour text COLLATE "C", seats int');
CREATE FUNCTION pg_temp.settings() RETURNS text LANGUAGE sql AS $$
  SELECT concat_ws(' ', max_lag, inbox, carry, time_column, max_ahead, problems, obstacle) FROM lss.tracked WHERE tbl = 'buses'::regclass
$$;
SELECT is(pg_temp.settings(), '00:01:00 1 day {}');
SELECT lss.report('buses', 1, 'POINT(151 50)');
SELECT lss.track('buses', '5 s', carry => '{}');
INSERT INTO buses_inbox VALUES (2, 'POINT(251 50)');
SELECT is(ARRAY[pg_temp.at('buses', 1), pg_temp.at('buses', 2)], '{151 151,250 251}', 'an empty carry makes an inbox too');
SELECT lss.track('buses', carry => '{speed}', time_column => 'seen', max_ahead => '1 hour');
SELECT lss.track('buses');
SELECT is(pg_temp.settings(), '00:00:05 buses_inbox {speed,seen} seen 01:00:00 {}', 'settings that are not given are kept');
INSERT INTO buses_inbox VALUES (1, 'POINT(152 50)', 5, '2020-01-01');
SAVEPOINT s;
SELECT lss.track('buses', carry => '{colour}', time_column => '');
INSERT INTO buses_inbox (id, colour) VALUES (1, 'red'), (3, 'red');
ROLLBACK TO s;
SELECT is(ARRAY(SELECT pg_temp.both('buses', i, 'ST_X(geom), speed, colour') FROM unnest('{1,3}'::int[]) AS i), '{151 | 152 5,350 | 350}',
  'a change of carry that is rolled back loses no earlier report');
SELECT is(lss.flush('buses'), 1::bigint, 'and takes its own reports with it');

-- Migrations.
ALTER VIEW buses_live RENAME TO moving;
REVOKE ALL ON moving FROM PUBLIC;
GRANT SELECT ON moving TO pg_monitor;
COMMENT ON VIEW moving IS 'it''s live';
CREATE TEMP TABLE before AS SELECT relacl::text FROM pg_class WHERE oid = 'moving'::regclass;
INSERT INTO buses_inbox (id, speed) VALUES (1, 6);
ALTER TABLE buses DROP seats, ALTER colour TYPE varchar(9);
SELECT columns_are('moving', '{id,geom,speed,seen,colour,iv}'::name[], 'an unrelated column can be dropped or retyped');
SELECT results_eq($$SELECT relacl::text, obj_description(oid) FROM pg_class WHERE oid = 'moving'::regclass$$,
  $$SELECT relacl, 'it''s live' FROM before$$, 'the view keeps its name, rights and comment');
ALTER VIEW moving RENAME TO buses_live;
INSERT INTO buses_inbox (id, speed) VALUES (2, 7);
ALTER TABLE buses ALTER speed TYPE float8 USING speed / 2.0;
INSERT INTO buses_inbox (id, speed) VALUES (4, 0.25);
SELECT is(ARRAY[pg_temp.both('buses', 2, 'speed'), pg_temp.both('buses', 4, 'speed')], '{3.5 | 3.5," | 0.25"}', 'a carried one can be retyped');
ALTER TABLE buses RENAME speed TO pace;
ALTER TABLE buses RENAME seen TO heard;
ALTER TABLE buses RENAME geom TO place;
INSERT INTO buses_inbox (id, place, heard) VALUES (4, 'POINT(452 50)', '2021-01-01');
SELECT is((SELECT concat_ws(' ', ST_X(geom), speed) FROM buses_live WHERE id = 4), '452 0.25', 'or renamed');
SELECT is(pg_temp.settings(), '00:00:05 buses_inbox {pace,heard} heard 01:00:00 {}');
SELECT throws_ok('ALTER TABLE buses DROP pace', '55006');
SELECT throws_ok('ALTER TABLE buses ALTER heard TYPE text', '55006');
CREATE VIEW fast AS SELECT id FROM buses_live;
SELECT throws_ok('ALTER TABLE buses DROP colour', '2BP01');
ALTER TABLE buses ADD extra int;
SELECT lives_ok('ALTER TABLE buses DROP extra', 'the view is left alone if it lacks the column');
ALTER TABLE buses DROP colour CASCADE;
SELECT columns_are('buses_live', '{id,place,pace,heard,iv}'::name[], 'it is there after CASCADE too');

DROP VIEW buses_live;
DROP FOREIGN TABLE buses_inbox;
SELECT matches((SELECT problems::text FROM lss.tracked WHERE tbl = 'buses'::regclass), 'live view is gone.*inbox is gone', 'what is lost is named');
SELECT matches((SELECT problems::text FROM lss.health WHERE tbl = 'buses'::regclass), 'live view is gone');
SELECT lss.track('buses');
SELECT is(pg_temp.settings(), '00:00:05 buses_inbox {pace,heard} heard 01:00:00 {}', 'and made again');
SELECT lss.track('buses', carry => '{heard,pace}');
SELECT is(pg_temp.settings(), '00:00:05 buses_inbox {pace,heard} heard 01:00:00 {}', 'its columns keep their order');
CREATE ROLE lss_carry_heir;
ALTER TABLE buses OWNER TO lss_carry_heir;
SELECT is((SELECT count(*) FROM pg_class WHERE relowner = 'lss_carry_heir'::regrole AND relkind IN ('v', 'f')), 2::bigint,
  'the view and the inbox go to a new owner');
SELECT lss.untrack('buses');
SELECT hasnt_relation('buses_inbox', 'lss.untrack drops the inbox');
DROP TABLE lifts CASCADE;
SELECT hasnt_relation('lifts_inbox', 'and so does dropping the table');

CREATE DOMAIN level AS int;
CREATE FUNCTION twice(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 2 * $1';
CREATE TABLE vehicles (fuel level, wheels int);
SELECT pg_temp.tracked('vans', 'id int PRIMARY KEY, geom geometry, fuel level, wheels int, range int GENERATED ALWAYS AS (twice(fuel)) STORED');
ALTER TABLE vans INHERIT vehicles;
SELECT lss.track('vans', carry => '{fuel}');
INSERT INTO vans_inbox (id, fuel) VALUES (1, 5);
SELECT throws_ok('DROP DOMAIN level CASCADE', '55006', NULL, 'a carried column is not lost to a cascade');
SELECT throws_ok('DROP FUNCTION twice CASCADE', '55006', NULL, 'nor is a pending report');
ALTER TABLE vehicles ALTER wheels TYPE bigint;
ALTER TABLE vehicles RENAME fuel TO charge;
INSERT INTO vans_inbox (id, charge) VALUES (1, 6);
SELECT is(pg_temp.both('vans', 1, 'range'), '10 | 12', 'DDL on a parent is followed');

ALTER TABLE vans ADD CONSTRAINT tank CHECK (charge < 10);
SAVEPOINT t;
ALTER TABLE vans DROP CONSTRAINT tank;
INSERT INTO vans_inbox (id, charge) VALUES (2, 99);
ROLLBACK TO t;
SELECT is(pg_temp.both('vans', 2, 'range'), ' | ', 'a report does not outlast the rollback of what allowed it');

SELECT * FROM finish();
ROLLBACK;
