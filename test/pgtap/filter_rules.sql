-- Types, constraints, privileges and row security bind reports; and DDL on tracked tables.
BEGIN;
SET LOCAL client_min_messages = error;
\ir lib/compare.sql
\ir lib/tracked.sql
SELECT no_plan();

CREATE DOMAIN low_point AS geometry(Point, 3857) CHECK (ST_Y(VALUE) < 60);
SELECT pg_temp.tracked('cars', 'id int PRIMARY KEY, geom low_point CHECK (ST_X(geom) <> 155), driver name DEFAULT current_user');
CREATE TABLE typed (id int PRIMARY KEY, geom geometry(Point, 3857));
INSERT INTO typed VALUES (1, 'POINT(1 1)'), (2, 'POINT(2 2)');
SELECT lss.attach('typed', grid => '1 over BOX(0 0,9 9)'), lss.track('typed');
SELECT throws_ok(format($$SELECT lss.report('typed', '{1,2}'::int[], ARRAY['SRID=3857;POINT(1 2)', %L]::geometry[])$$, second),
                 '22023', NULL, 'a good point does not vouch for ' || second)
FROM unnest('{SRID=4326;POINT(2 3),SRID=3857;POINT Z(2 3 1),SRID=3857;POINT M(2 3 1)}'::text[]) AS second;
SELECT lss.report('typed', '{1,2}'::int[], '{POINT(1 3):POINT(2 3)}'::geometry[]);
SELECT is(array_agg(ST_SRID(geom)), '{3857,3857}', 'each point of a batch gets the SRID') FROM typed_live;
DROP TABLE typed CASCADE;
SELECT throws_ok($$SELECT lss.report('cars', 1, 'SRID=4326;POINT(151 50)')$$, '22023');
SELECT throws_ok($$SELECT lss.report('cars', 1, 'SRID=3857;POINT Z(151 50 1)')$$, '22023');
SELECT throws_ok($$SELECT lss.report('cars', 1, 'SRID=3857;LINESTRING(151 50,152 50)')$$, '22023');
SELECT throws_ok($$SELECT lss.report('cars', 1, 'SRID=3857;POINT(151 61)')$$, '23514');
SELECT throws_ok($$SELECT lss.report('cars', 1, 'SRID=3857;POINT(155 50)')$$, '23514');
SELECT is(pg_temp.at('cars', 1), '150 150', 'a refused report leaves no trace');
SELECT lss.report('cars', 1, 'POINT(151 50)');
SELECT is((SELECT ST_AsEWKT(geom) FROM cars_live WHERE id = 1), 'SRID=3857;POINT(151 50)',
  'one with no SRID gets that of the column, as in an UPDATE');
SELECT is(pg_temp.at('cars', 1), '150 151', 'and is absorbed');
ALTER TABLE cars ALTER driver DROP DEFAULT, ALTER driver SET NOT NULL;
SELECT throws_ok($$SELECT lss.report('cars', 99, 'POINT(1 1)')$$, '23502');

-- Privileges.
CREATE ROLE filter_driver;
SET LOCAL ROLE filter_driver;
SELECT throws_ok($$SELECT lss.report('cars', 1, 'POINT(152 50)')$$, '42501');
SELECT throws_ok($$SELECT lss.flush('cars')$$, '42501');
SELECT throws_ok($$SELECT lss.track('cars')$$, '42501');
SELECT throws_ok($$SELECT lss.untrack('cars')$$, '42501');
SELECT throws_ok('TABLE cars_live', '42501');
SELECT is((SELECT absorbed FROM lss.tracked), NULL, 'counters need SELECT');
RESET ROLE;
GRANT SELECT, UPDATE (driver) ON cars TO filter_driver;
SET LOCAL ROLE filter_driver;
SELECT throws_ok($$SELECT lss.report('cars', 1, 'POINT(152 50)')$$, '42501');
RESET ROLE;
GRANT UPDATE (geom) ON cars TO filter_driver;
SET LOCAL ROLE filter_driver;
SELECT lss.report('cars', 1, 'POINT(152 50)');
SELECT is(pg_temp.at('cars', 1), '151 152', 'rights on the table are enough to report and to read the view');
SELECT throws_ok($$SELECT lss.report('cars', 99, 'POINT(1 1)')$$, '42501');
RESET ROLE;

-- Row security.
GRANT INSERT ON cars TO filter_driver;
UPDATE cars SET driver = 'filter_driver' WHERE id IN (1, 2);
ALTER TABLE cars ENABLE ROW LEVEL SECURITY, ALTER driver SET DEFAULT current_user;
CREATE POLICY own ON cars USING (driver = current_user) WITH CHECK (ST_X(geom) < 158 OR id = 3);
SELECT pg_temp.report('cars', '{1,3}', '{153,353}');
SET LOCAL ROLE filter_driver;
SELECT is((SELECT array_agg(ST_X(geom) ORDER BY id) FROM cars_live), '{153,250}', 'policies filter the view');
SELECT is(pg_temp.through_lss('SELECT count(*) FROM cars_live WHERE geom && ST_MakeEnvelope(0, 0, 400, 99)'), '2',
  'also in an LSS scan');
SELECT throws_ok($$SELECT lss.report('cars', 1, 'POINT(159 50)')$$, '42501');
SELECT throws_ok($$SELECT lss.report('cars', 3, 'POINT(354 50)')$$, '42501');
SELECT throws_ok($$SELECT lss.report('cars', 3, 'POINT(354 50)', 'infinity')$$, '42501');
SELECT lss.report('cars', 1, 'POINT(154 50)');
SELECT is(pg_temp.at('cars', 1), '154 154', 'reports of a role under policies are written');
RESET ROLE;
SELECT is(pg_temp.at('cars', 3), '350 353', 'the row of another is as it was');

-- Tables that cannot be tracked.
CREATE FUNCTION pg_temp.refusal(definition text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE definition;
  PERFORM lss.attach('t');
  PERFORM lss.track('t');
  RETURN 'tracked';
EXCEPTION WHEN feature_not_supported THEN
  RETURN SQLERRM;
END $$;
SELECT matches(pg_temp.refusal(definition), 'cannot track.*' || reason, reason) FROM (VALUES
  ('CREATE TABLE t (id int, geom geometry)', 'primary key'),
  ('CREATE TABLE t (a int, b int, geom geometry, PRIMARY KEY (a, b))', 'primary key'),
  ('CREATE TABLE t (id numeric PRIMARY KEY, geom geometry)', 'primary key'),
  ('CREATE TABLE t (id int PRIMARY KEY DEFERRABLE, geom geometry)', 'primary key'),
  ('CREATE TEMP TABLE t (id int PRIMARY KEY, geom geometry)', 'temporary'),
  ('CREATE TABLE t (id int PRIMARY KEY, geom geometry) PARTITION BY HASH (id)', 'partitioned'),
  ('CREATE TABLE t (id int PRIMARY KEY, geom geometry UNIQUE)', 'constrains the geometry'),
  ('CREATE TABLE t (id int PRIMARY KEY, geom geometry, EXCLUDE USING gist (geom WITH &&))', 'constrains the geometry'),
  ('CREATE TABLE t (id int PRIMARY KEY, geom geometry, CHECK (ST_X(geom) > id))', 'another column'),
  ('CREATE TABLE t (id int PRIMARY KEY, geom geometry GENERATED ALWAYS AS (ST_Point(id, id)) STORED)', 'constrains column "id"'),
  ('CREATE TABLE t (id int PRIMARY KEY, geom geometry, x float8 GENERATED ALWAYS AS (ST_X(geom) + id) STORED)', 'not carried'),
  ('CREATE TABLE t (id int PRIMARY KEY, geom geometry); ALTER TABLE t FORCE ROW LEVEL SECURITY', 'forced')
) AS cases (definition, reason);
CREATE TABLE plain (id int PRIMARY KEY, geom geometry);
SELECT throws_ok($$SELECT lss.track('plain')$$, '55000');
SELECT lss.attach('plain');
SELECT throws_ok($$SELECT lss.track('plain', '0')$$, '22023');
CREATE VIEW plain_live AS SELECT 1;
SELECT throws_ok($$SELECT lss.track('plain')$$, '42P07');
SELECT throws_ok($$SELECT lss.report('cars_live', 1, 'POINT(1 1)')$$, '42809');

-- DDL.
SELECT pg_temp.tracked('"Bus es"', 'gone int, id int PRIMARY KEY, geom geometry');
ALTER TABLE "Bus es" RENAME TO buses;
ALTER VIEW "Bus es_live" RENAME TO buses_live;
SELECT pg_temp.report('buses', '{1}', '{151}');
SELECT throws_ok('ALTER TABLE buses ADD CHECK (ST_X(geom) <> 151)', '23514');
SELECT is(pg_temp.at('buses', 1), '150 151', 'a new constraint is checked against pending positions');
SELECT throws_ok($$SELECT lss.detach('buses')$$, '55006');
SELECT throws_ok('ALTER TABLE buses DROP geom CASCADE', '55006');
SELECT throws_ok('ALTER TABLE buses DROP CONSTRAINT lss_iv', '55006');
ALTER TABLE buses DROP gone CASCADE, ADD seats float8 DEFAULT random();
SELECT lss.track('buses', '5 minutes');
SELECT is(pg_temp.at('buses', 1), '151 151', 'a rewrite of the table loses nothing');
ALTER TABLE buses ADD colour text;
ALTER TABLE buses RENAME seats TO places;
SELECT lss.track('buses', '2 hours');
SELECT columns_are('buses_live', '{id,geom,iv,places,colour}'::name[], 'tracking again renews the view');
SELECT is((SELECT max_lag FROM lss.tracking('buses')), '2 hours', 'and sets max_lag');

SELECT pg_temp.report('buses', '{1}', '{152}');
CLUSTER buses USING "Bus es_pkey";
SELECT is(pg_temp.at('buses', 1), '151 152', 'CLUSTER keeps a position');
ALTER TABLE buses DISABLE TRIGGER lss_track;
UPDATE buses SET geom = 'POINT(850 50)' WHERE id = 1;
SELECT pg_temp.report('buses', '{2}', '{252}');
SELECT is(ARRAY[pg_temp.at('buses', 1), pg_temp.at('buses', 2)], '{850 850,252 252}',
  'with its trigger off, the filter stands aside');
SELECT matches((SELECT obstacle FROM lss.tracking('buses')), 'triggers', 'and says why');
SELECT lss.track('buses');
SELECT pg_temp.report('buses', '{1,2}', '{153,253}');
SELECT is(ARRAY[pg_temp.at('buses', 1), pg_temp.at('buses', 2)], '{153 153,252 253}', 'until it is tracked again');
SET LOCAL session_replication_role = replica;
UPDATE buses SET geom = geom WHERE id = 2;
RESET session_replication_role;
SELECT is(pg_temp.at('buses', 2), '252 252', 'writes as a replica win too');
SELECT pg_temp.report('buses', '{3}', '{353}');
DROP TRIGGER lss_track ON buses;
SELECT is(pg_temp.at('buses', 3), '353 353', 'dropping the trigger flushes');
SELECT lss.track('buses');
SELECT lss.untrack('buses');
SELECT lives_ok($$SELECT lss.detach('buses')$$, 'an untracked table can be detached');
SELECT is((SELECT count(*) FROM pg_trigger WHERE tgrelid = 'buses'::regclass), 0::bigint, 'and nothing is left');

SELECT lss.attach('buses');
DROP TRIGGER "~lss_iv" ON buses;
SELECT lives_ok($$SELECT lss.track('buses')$$, 'a table with no trigger at all can be tracked');

CREATE SCHEMA blue;
CREATE SCHEMA green;
SELECT pg_temp.tracked(name, 'id int PRIMARY KEY, geom geometry') FROM unnest('{blue.vans,green.vans}'::text[]) AS name;
SELECT pg_temp.report('blue.vans', '{1}', '{751}');
ALTER SCHEMA blue RENAME TO retired;
ALTER SCHEMA green RENAME TO blue;
SELECT pg_temp.report('retired.vans', '{2}', '{851}');
SELECT is(ARRAY[pg_temp.at('retired.vans', 2), pg_temp.at('blue.vans', 2)], '{851 851,250 250}',
  'reports follow their table when its schema is renamed');
CREATE FUNCTION pg_temp.swap_schemas() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  ALTER SCHEMA retired RENAME TO green;
  ALTER SCHEMA blue RENAME TO retired;
  ALTER SCHEMA green RENAME TO blue;
  RETURN NULL;
END $$;
CREATE TRIGGER swap AFTER UPDATE ON retired.vans FOR EACH ROW EXECUTE FUNCTION pg_temp.swap_schemas();
SELECT pg_temp.report('retired.vans', '{20}', '{151}');
SELECT pg_temp.report('retired.vans', '{3,21}', '{951,251}');
SELECT is(ARRAY[pg_temp.at('blue.vans', 3), pg_temp.at('blue.vans', 21), pg_temp.at('retired.vans', 21)],
  '{951 951,251 251,"NULL"}', 'also in the middle of a call');

-- Writes that could be taken for others.
SELECT pg_temp.tracked('trams', 'id int PRIMARY KEY, geom geometry, note text');
ALTER TABLE trams ALTER note SET STORAGE PLAIN;
SELECT pg_temp.report('trams', '{1}', '{151}');
SELECT throws_ok($$WITH moved AS (UPDATE trams SET geom = 'POINT(170 50)' WHERE id = 1 RETURNING id)
                   SELECT lss.flush('trams') FROM moved$$, '55006', NULL,
  'a flush cannot undo the statement that calls it');
UPDATE trams SET geom = ST_Segmentize('LINESTRING(210 50,274 50)'::geometry, 1) WHERE id = 2;
SELECT pg_temp.report('trams', '{2}', '{251}');
UPDATE trams SET note = repeat('x', 1500) WHERE id = 2;
SELECT is((SELECT ST_AsText(geom) FROM trams_live WHERE id = 2), 'POINT(251 50)',
  'a position stays when the stored geometry is only compressed');

CREATE FUNCTION pg_temp.park() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_temp.report('trams', ARRAY[NEW.id], '{355}');
  RETURN NULL;
END $$;
CREATE TRIGGER a_park AFTER UPDATE OF note ON trams FOR EACH ROW EXECUTE FUNCTION pg_temp.park();
SELECT pg_temp.report('trams', '{3}', '{351}');
UPDATE trams SET note = 'parked', geom = 'POINT(352 50)' WHERE id = 3;
SELECT is(split_part(pg_temp.at('trams', 3), ' ', 2), '355', 'a report from a trigger wins over the UPDATE before it');

-- A report with no time is taken, even if those around it in its batch are late.
SELECT pg_temp.report('trams', '{4,5,6,7}', '{951,951,951,951}', '{10,10,10,10}');
SELECT pg_temp.report('trams', '{4,4,5,5,6,6,7,7}', '{952,953,952,953,52,53,952,953}', '{NULL,5,5,NULL,NULL,5,NULL,11}');
SELECT is((SELECT array_agg(ST_X(geom) ORDER BY id) FROM trams_live WHERE id BETWEEN 4 AND 7), '{952,953,52,953}',
  'a batch may mix reports with and without times');

-- Batches that lock their rows in the order of ids cannot deadlock.
SELECT pg_temp.tracked('taxis', 'id int PRIMARY KEY, geom geometry, turn serial', '9 - i');
CREATE FUNCTION pg_temp.take_turn() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NEW.turn := nextval('public.taxis_turn_seq');
  RETURN NEW;
END $$;
CREATE TRIGGER turn BEFORE UPDATE ON taxis FOR EACH ROW EXECUTE FUNCTION pg_temp.take_turn();
INSERT INTO taxis (id) SELECT generate_series(10, 200);
ANALYZE taxis;
SELECT pg_temp.report('taxis', '{3}', '{1}');
SET LOCAL search_path = public, blue;
SELECT pg_temp.report('taxis', '{0,1,2}', '{1,1,1}');
RESET search_path;
SELECT is((SELECT array_agg(id ORDER BY turn) FROM taxis WHERE id < 3), '{0,1,2}',
  'that order holds when a new search_path has the statement planned again');

SELECT pg_temp.tracked('carts', 'id varchar(2) PRIMARY KEY, geom geometry');
SELECT lss.report('carts', 'a    ', ST_Point(x, 50)) FROM generate_series(7, 8) AS x;
SELECT is((SELECT ST_X(geom) FROM carts_live WHERE id = 'a '), 8::float8, 'an id is cut to its column, as in an INSERT');

CREATE FUNCTION pg_temp.hint_of(command text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  hint text;
BEGIN
  EXECUTE command;
  RETURN 'no error';
EXCEPTION WHEN OTHERS THEN
  GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
  RETURN hint;
END $$;
CREATE FUNCTION pg_temp.idle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;
CREATE CONSTRAINT TRIGGER later AFTER UPDATE ON carts INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION pg_temp.idle();
SELECT matches(pg_temp.hint_of(command), 'SET CONSTRAINTS', 'a deferred trigger is explained: ' || command)
FROM unnest(ARRAY['ALTER TABLE carts ADD c int', $$SELECT lss.track('carts')$$]) AS command;
SET CONSTRAINTS later IMMEDIATE;
SELECT lives_ok('ALTER TABLE carts OWNER TO filter_driver', 'and the hint helps');
SET CONSTRAINTS later DEFERRED;
SELECT lss.report('carts', 'a ', 'POINT(9 50)');
SELECT matches(pg_temp.hint_of($$SELECT lss.untrack('carts')$$), 'SET CONSTRAINTS', 'also to one who is not the owner');

CREATE TABLE unplaced (id int PRIMARY KEY, geom geometry);
SELECT lss.attach('unplaced', auto => false);
ALTER TABLE unplaced DISABLE TRIGGER USER;
INSERT INTO unplaced VALUES (1, NULL);
ALTER TABLE unplaced ENABLE TRIGGER USER;
SELECT lss.track('unplaced');
SELECT lss.report('unplaced', 1, 'POINT(1 1)');
SELECT count(*) FROM lss.maintain('unplaced');
SELECT is((SELECT ST_AsText(geom) FROM unplaced_live), 'POINT(1 1)', 'and when maintenance finds a stored NULL');

SET LOCAL transaction_read_only = on;
SELECT throws_ok($$SELECT lss.report('cars', 1, 'POINT(152 50)')$$, '25006');

SELECT * FROM finish();
ROLLBACK;
