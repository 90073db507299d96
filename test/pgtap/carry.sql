-- Carried columns, the inbox and the time column.
BEGIN;
SET LOCAL client_min_messages = error;
\ir lib/compare.sql
\ir lib/tracked.sql
SELECT no_plan();

SELECT pg_temp.tracked('cars', 'id int PRIMARY KEY, note text, speed real, geom geometry, battery smallint DEFAULT 100');
SELECT hasnt_relation('cars_inbox', 'without carry there is no inbox');
SELECT lss.track('cars', '1 hour', carry => '{speed,battery}');
SELECT is((SELECT array_agg(attname::text ORDER BY attnum) FROM pg_attribute WHERE attrelid = 'cars_inbox'::regclass AND attnum > 0),
  '{id,geom,speed,battery}', 'the inbox has the key, the geometry and the carried columns');
CREATE FUNCTION pg_temp.car(id int) RETURNS text LANGUAGE sql AS $$ SELECT pg_temp.both('cars', id, 'ST_X(geom), speed, battery') $$;

INSERT INTO cars_inbox VALUES (1, 'POINT(151 50)', 5, 90), (2, 'POINT(751 50)', 6, 80), (20, 'POINT(1 1)', 7, 70);
SELECT is(pg_temp.car(1), '150 100 | 151 5 90', 'a whole report is absorbed');
SELECT is(pg_temp.car(2), '751 6 80 | 751 6 80', 'or written if it leaves its cell');
SELECT is(pg_temp.car(20), '1 7 70 | 1 7 70', 'or inserted');
INSERT INTO cars_inbox (id, battery) VALUES (1, 89), (3, 88), (21, 87);
SELECT is(pg_temp.car(1), '150 100 | 151 5 89', 'a column that is left out keeps its pending value');
SELECT is(pg_temp.car(3), '350 100 | 350 88', 'or its stored one');
SELECT lss.report('cars', 1, 'POINT(152 50)');
SELECT is(pg_temp.car(1), '150 100 | 152 5 89', 'as with lss.report');
INSERT INTO cars_inbox (id, speed) VALUES (1, NULL);
SELECT is(pg_temp.car(1), '150 100 | 152 89', 'NULL is a value');
INSERT INTO cars_inbox (id, geom) VALUES (3, 'POINT(851 50)');
SELECT is(pg_temp.car(3), '851 100 | 851 88', 'a written report leaves other values pending');
INSERT INTO cars_inbox (id) VALUES (4);
SELECT is(pg_temp.counters('cars'), '5 absorbed, 4 written, 0 late, 2 pending', 'each row counts as a report');
SELECT is(lss.flush('cars'), 2::bigint);
SELECT is(ARRAY[pg_temp.car(1), pg_temp.car(3)], '{152 89 | 152 89,851 88 | 851 88}', 'the flush writes all of it');
SELECT is_empty('TABLE cars_inbox', 'the inbox keeps nothing');
SELECT throws_ok($$INSERT INTO cars_inbox (speed) VALUES (1)$$, '23502');
SELECT throws_ok($$INSERT INTO cars_inbox (id, speed) VALUES (NULL, 1)$$, '22004');
SELECT throws_ok('DELETE FROM cars_inbox', '0A000');
SELECT lives_ok($$EXPLAIN INSERT INTO cars_inbox (id, speed) VALUES (1, 1)$$);

COPY cars_inbox FROM STDIN;
4	POINT(451 50)	1.5	\N
4	POINT(951 50)	2.5	40
5	POINT(551 50)	3.5	50
\.
COPY cars_inbox (battery, id) FROM STDIN (FORMAT csv);
49,5
\.
SELECT is(ARRAY[pg_temp.car(4), pg_temp.car(5)], '{951 2.5 40 | 951 2.5 40,550 100 | 551 3.5 49}', 'COPY takes reports too');
INSERT INTO cars_inbox (id, speed) SELECT 6 + i % 2, i FROM generate_series(1, 120001) AS i;
SELECT is(ARRAY[pg_temp.car(6), pg_temp.car(7)], '{650 100 | 650 120000 100,750 100 | 750 120001 100}',
  'a long statement keeps its order from batch to batch');
WITH noted AS (UPDATE cars SET note = 'x', battery = 1 WHERE id = 8)
INSERT INTO cars_inbox (id, geom, battery) VALUES (8, 'POINT(51 50)', 2);
SELECT is(pg_temp.car(8), '51 2 | 51 2', 'reports come after the writes of their own statement');
SELECT lss.report('cars', '{9,0}'::int[], ARRAY['POINT(951 50)', 'POINT(51 50)']);
SELECT is(pg_temp.at('cars', 9), '950 951', 'lss.report takes an array of text');

-- Ordinary SQL wins column by column.
INSERT INTO cars_inbox VALUES (1, 'POINT(153 50)', 8, 60);
UPDATE cars SET battery = 100 WHERE id = 1;
SELECT is(pg_temp.car(1), '152 100 | 153 8 100', 'an UPDATE of one column leaves the rest pending');
SAVEPOINT s;
UPDATE cars SET geom = geom WHERE id = 1;
SELECT pg_temp.car(1) AS within \gset
ROLLBACK TO s;
SELECT is(:'within'::text, '152 100 | 152 8 100', 'also the geometry');
SELECT is(pg_temp.car(1), '152 100 | 153 8 100', 'until it is rolled back');
INSERT INTO cars_inbox (id, geom) VALUES (1, 'POINT(154 50)');
SELECT lss.flush('cars');
SELECT is(pg_temp.car(1), '154 8 100 | 154 8 100', 'no later report or flush brings the old value back');
INSERT INTO cars_inbox VALUES (1, 'POINT(155 50)', 9, 50);
MERGE INTO cars USING (VALUES (1)) AS given (car) ON id = car
WHEN MATCHED AND car = 2 THEN UPDATE SET geom = NULL WHEN MATCHED THEN UPDATE SET speed = 0;
INSERT INTO cars (id) VALUES (1) ON CONFLICT (id) DO UPDATE SET battery = 7;
SELECT is(pg_temp.car(1), '154 0 7 | 155 0 7', 'MERGE and upserts end what they set');
INSERT INTO cars_inbox (id, battery) VALUES (1, 30);
UPDATE cars_live SET battery = battery + 1 WHERE id = 1;
SELECT is(pg_temp.car(1), '154 0 31 | 155 0 31', 'an UPDATE of the view starts from the latest value');

CREATE FUNCTION pg_temp.cap() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.speed := least(NEW.speed, 50); RETURN NEW; END';
CREATE TRIGGER cap BEFORE UPDATE ON cars FOR EACH ROW EXECUTE FUNCTION pg_temp.cap();
INSERT INTO cars_inbox (id, speed) VALUES (2, 99), (3, 98);
INSERT INTO cars_inbox (id, battery) VALUES (3, 3), (4, 4);
SELECT lss.flush('cars');
SELECT lss.report('cars', 2, 'POINT(752 50)');
SELECT is(ARRAY[pg_temp.car(2), pg_temp.car(3), pg_temp.car(4)], '{751 50 80 | 752 50 80,851 50 3 | 851 50 3,951 2.5 4 | 951 2.5 4}',
  'statements flush any mix of columns, and the view follows a trigger');
DROP TRIGGER cap ON cars;

CREATE TRIGGER quiet BEFORE UPDATE ON cars FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
INSERT INTO cars_inbox (id, speed, battery) VALUES (4, 9, 9);
UPDATE cars SET battery = 4 WHERE id = 4;
SELECT is(pg_temp.car(4), '951 2.5 4 | 951 9 4', 'an UPDATE that a trigger skips as redundant wins too');
DROP TRIGGER quiet ON cars;
INSERT INTO cars_live (id) VALUES (4) ON CONFLICT (id) DO UPDATE SET speed = 1;
CREATE VIEW slow AS SELECT * FROM cars_live WHERE speed < 5 WITH CHECK OPTION;
UPDATE slow SET speed = speed + 1 WHERE id = 4;
SELECT is(pg_temp.car(4), '951 2 4 | 951 2 4', 'the view takes upserts, and a check option above it');

-- The view, whatever the indexes.
CREATE INDEX ON cars (speed);
CREATE INDEX ON cars (id) WHERE battery < 5;
CREATE INDEX ON cars ((battery + 1)) INCLUDE (geom);
INSERT INTO cars_inbox (id, speed, battery) VALUES (0, 1e6, 1), (3, -1, 99), (5, 77, 2);
CREATE TEMP TABLE latest AS TABLE cars_live;
SET LOCAL enable_seqscan = off;
SELECT is(pg_temp.outcome(format(query, 'cars_live')), pg_temp.oracle(format(query, 'latest')), query) FROM (VALUES
  ('SELECT array_agg(id ORDER BY id) FROM %s WHERE speed > 60'),
  ('SELECT array_agg(id ORDER BY id) FROM %s WHERE battery < 5'),
  ('SELECT array_agg(id ORDER BY id) FROM %s WHERE battery + 1 = 100 OR speed = 77'),
  ('SELECT (min(speed), max(speed)) FROM %s'),
  ('SELECT array_agg(id) FROM (SELECT id FROM %s ORDER BY speed LIMIT 2) AS first'),
  ('SELECT array_agg(id ORDER BY id) FROM (VALUES (77::real), (-1)) AS given (speed) JOIN %s USING (speed)'),
  ('SELECT array_agg(t::text ORDER BY id) FROM %s t WHERE geom && ST_MakeEnvelope(0, 0, 600, 99)'),
  ('SELECT array_agg(id ORDER BY id) FROM %s WHERE geom && ST_MakeEnvelope(0, 0, 999, 99) AND speed = 77'),
  ('SELECT array_agg(speed) FROM (SELECT speed FROM %s WHERE battery < 50 ORDER BY geom <-> ST_Point(560, 50) LIMIT 3) AS near')
) AS cases (query);
SELECT is((SELECT array_agg(id ORDER BY id) FROM latest WHERE speed IN (1e6, -1, 77)), '{0,3,5}');
RESET enable_seqscan;

-- Any type.
CREATE TYPE mood AS ENUM ('calm', 'busy');
CREATE TYPE pair AS (a int, b text);
CREATE DOMAIN percent AS numeric(4, 1) CHECK (VALUE <= 100);
SELECT pg_temp.tracked('vans', 'id int PRIMARY KEY, geom geometry, "a b" text, j jsonb, tags int[], m mood, p pair, u uuid,
  span interval, ok boolean, c percent, code varchar(3), n name, g geometry, load int NOT NULL DEFAULT 0 CHECK (load >= 0)');
SELECT lss.track('vans', carry => '{a b,j,tags,m,p,u,span,ok,c,code,n,g,load}');
CREATE TEMP TABLE given AS SELECT id, geom, "a b", j, tags, m, p, u, span, ok, c, code, n, g, load FROM vans LIMIT 0;
INSERT INTO given VALUES
  (1, 'POINT(151 50)', repeat('é', 300), '{"a": [1]}', '{{1,2},{3,NULL}}', 'busy', (1, 'x'), gen_random_uuid(), '1 mon 2 s', true, 9.25, 'abc', 'n', 'LINESTRING(0 0,1 1)', 1),
  (2, 'POINT(251 50)', '', NULL, '{}', NULL, NULL, NULL, NULL, false, NULL, '', '', NULL, 2),
  (3, 'POINT(351 50)', repeat('x', 5000), NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 3),
  (30, 'POINT(351 50)', 'new', '1', '{1}', 'calm', (2, NULL), NULL, NULL, NULL, 1, NULL, NULL, NULL, 4);
INSERT INTO vans_inbox TABLE given;
PREPARE shown AS SELECT (to_jsonb(v) - 'iv')::text FROM vans_live v WHERE load > 0 ORDER BY id;
PREPARE stored AS SELECT (to_jsonb(v) - 'iv')::text FROM vans v WHERE load > 0 ORDER BY id;
PREPARE wanted AS SELECT to_jsonb(v)::text FROM given v ORDER BY id;
SELECT results_eq('shown', 'wanted', 'values of any type are shown');
SELECT is(pg_temp.counters('vans'), '2 absorbed, 2 written, 0 late, 2 pending', 'a large report is written');
SELECT lss.flush('vans');
SELECT results_eq('stored', 'wanted', 'and stored');
INSERT INTO vans_inbox (id, "a b") VALUES (4, repeat('x', 3000));
INSERT INTO vans_inbox (id, j) VALUES (4, to_jsonb(repeat('y', 3000)));
SELECT is(pg_temp.both('vans', 4, 'length("a b"), length(j::text)'), '3002 | 3000 3002', 'and so is one that would make the pending values too large');

-- A bad row is named.
SELECT is(pg_temp.blame(statement), outcome, statement) FROM (VALUES
  ($$INSERT INTO vans_inbox (id, c) VALUES (5, 1), (6, 101)$$, '23514 6'),
  ($$INSERT INTO vans_inbox (id, code) VALUES (5, 'a'), (6, 'long')$$, '22001 6'),
  ($$INSERT INTO vans_inbox (id, load) VALUES (5, 1), (6, NULL)$$, '23502 6'),
  ($$INSERT INTO vans_inbox (id, load) VALUES (7, 1), (6, -1), (6, 1)$$, '23514 6'),
  ($$INSERT INTO vans_inbox (id, load) VALUES (40, 1), (41, -1), (42, 1)$$, '23514 41')
) AS cases (statement, outcome);
SELECT is(pg_temp.both('vans', 6, 'load, c, code'), '0 | 0', 'and is not taken');
CREATE INDEX ON vans (((j ->> 'n')::int)) WHERE j ? 'checked';
CREATE INDEX ON vans (tags);
SELECT is(pg_temp.blame(statement), outcome, 'what an index refuses is not absorbed') FROM (VALUES
  ($$INSERT INTO vans_inbox (id, j) VALUES (5, '{"n": "x"}'), (6, '{"n": "x", "checked": 1}')$$, '22P02 6'),
  ($$INSERT INTO vans_inbox (id, tags) SELECT 6, array_agg(hashint4(i)) FROM generate_series(1, 800) AS i$$, '54000 6')
) AS cases (statement, outcome);
CREATE FUNCTION pg_temp.refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ASSERT NEW.load <> 13; RETURN NEW; EXCEPTION WHEN assert_failure THEN RAISE 'no'; END $$;
CREATE TRIGGER refuse BEFORE UPDATE ON vans FOR EACH ROW EXECUTE FUNCTION pg_temp.refuse();
SELECT is(pg_temp.blame($$INSERT INTO vans_inbox (id, geom, load) SELECT i, 'POINT(1 999)', i + 6 FROM generate_series(5, 9) AS i$$),
  'P0001 7', 'also if a trigger refuses it');

-- Time.
SELECT pg_temp.tracked('ships', 'id int PRIMARY KEY, geom geometry, knots int, seen timestamptz');
UPDATE ships SET seen = to_timestamp(10);
SELECT lss.track('ships', carry => '{knots}', time_column => 'seen');
CREATE FUNCTION pg_temp.sail(id int, x float8, second int) RETURNS text LANGUAGE sql AS $$
  INSERT INTO ships_inbox VALUES (id, ST_Point(x, 50), second, to_timestamp(second));
  SELECT pg_temp.both('ships', id, 'ST_X(geom), extract(epoch FROM seen)::bigint')
$$;
SELECT is(pg_temp.sail(1, 151, 9), '150 10 | 150 10', 'a report from before the stored time is late');
SELECT is(pg_temp.sail(2, 951, 9), '250 10 | 250 10', 'also one that would be written');
SELECT is(pg_temp.sail(1, 152, 20), '150 10 | 152 20');
SELECT is(pg_temp.sail(1, 153, 15), '150 10 | 152 20', 'and one from before the pending time');
SELECT is(pg_temp.sail(1, 953, 15), '150 10 | 152 20');
SELECT is(pg_temp.sail(1, 154, NULL), '150 10 | 154 20', 'one with no time is taken, and keeps the time');
UPDATE ships SET seen = to_timestamp(5) WHERE id = 1;
SELECT is(pg_temp.sail(1, 155, 6), '150 5 | 155 6', 'an UPDATE of the column sets the time');
SELECT pg_temp.report('ships', '{3,3,3,4,4}', '{951,952,953,951,952}', '{30,NULL,20,5,NULL}');
SELECT is(ARRAY[pg_temp.sail(3, 1, 29), pg_temp.sail(4, 1, 9)], '{951 30 | 952 30,952 10 | 952 10}', 'lss.report sets the column');
SELECT is(pg_temp.blame($$INSERT INTO ships_inbox (id, seen) VALUES (5, now() + '25 hours')$$), '22008 5', 'a time far ahead is refused');
SELECT is(pg_temp.blame($$SELECT lss.report('ships', 5, 'POINT(1 1)', '-infinity')$$), '22008 5');
UPDATE ships SET seen = '2099-01-01' WHERE id = 5;
SELECT is(split_part(pg_temp.sail(5, 551, 11), '| ', 2), '551 11', 'and freezes nothing if it is stored');
SELECT lss.track('ships', max_ahead => '2 days');
SELECT lives_ok($$INSERT INTO ships_inbox (id, seen) VALUES (5, now() + '25 hours')$$, 'the limit is a setting');
CREATE RULE statements AS ON DELETE TO ships DO ALSO NOTHING;
SELECT is(ARRAY[pg_temp.sail(6, 1, 9), pg_temp.sail(6, 1, 11), pg_temp.sail(60, 1, 11), pg_temp.sail(60, 2, 10)],
  '{650 10 | 650 10,1 11 | 1 11,1 11 | 1 11,1 11 | 1 11}', 'statements compare times too');

CREATE FUNCTION pg_temp.set_back() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.seen := least(NEW.seen, to_timestamp(50)); RETURN NEW; END';
SELECT lss.flush('ships');
CREATE TRIGGER set_back BEFORE UPDATE ON ships FOR EACH ROW EXECUTE FUNCTION pg_temp.set_back();
SELECT pg_temp.sail(0, 51, 99), lss.flush('ships');
SELECT is(pg_temp.sail(0, 52, 60), '51 50 | 52 60', 'a time that a trigger has changed in the flush counts as changed');
DROP TRIGGER set_back ON ships;

SELECT pg_temp.tracked('trams', 'id int PRIMARY KEY, geom geometry');
SELECT lss.report('trams', 1, 'POINT(151 50)', '2099-01-01');
SELECT matches((SELECT problems[1] FROM lss.tracked WHERE tbl = 'trams'::regclass), 'id 1 is dated far ahead', 'without a time column, such an object is named');
UPDATE trams SET geom = 'POINT(152 50)' WHERE id = 1;
SELECT lss.report('trams', 1, 'POINT(153 50)', now());
SELECT is(pg_temp.at('trams', 1), '152 153', 'and an UPDATE of its geometry resets its time');
CREATE RULE statements AS ON DELETE TO trams DO ALSO NOTHING;
SELECT pg_temp.report('trams', '{2}', '{951}', '{10}'), pg_temp.report('trams', '{2}', '{751}'), pg_temp.report('trams', '{2}', '{752}', '{9}');
SELECT is(pg_temp.at('trams', 2), '751 751', 'which a written report does not');

-- Rights.
CREATE ROLE lss_carry_device;
GRANT SELECT (id), UPDATE (geom, knots) ON ships TO lss_carry_device;
SET LOCAL ROLE lss_carry_device;
SELECT lives_ok($$INSERT INTO ships_inbox (id, geom, knots) VALUES (7, 'POINT(751 50)', 1), (8, 'POINT(1 1)', 1)$$, 'a report needs rights to its columns');
SELECT throws_ok($$INSERT INTO ships_inbox (id, seen) VALUES (7, now())$$, '42501');
SELECT throws_ok($$SELECT lss.report('ships', 7, 'POINT(751 50)', now())$$, '42501');
SELECT throws_ok($$INSERT INTO ships_inbox (id, knots) VALUES (70, 1)$$, '42501');
SELECT throws_ok($$INSERT INTO cars_inbox (id, speed) VALUES (7, 1)$$, '42501');
RESET ROLE;
ALTER TABLE ships ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON ships USING (id = 9) WITH CHECK (knots < 50);
GRANT INSERT ON ships TO lss_carry_device;
SET LOCAL ROLE lss_carry_device;
INSERT INTO ships_inbox (id, knots) VALUES (9, 5);
SELECT throws_ok($$INSERT INTO ships_inbox (id, knots) VALUES (9, 50)$$, '42501');
SELECT throws_ok($$INSERT INTO ships_inbox (id, knots) VALUES (7, 5)$$, '42501');
RESET ROLE;
SELECT is(pg_temp.both('ships', 9, 'knots'), '5 | 5', 'under row security it is written');

SELECT * FROM finish();
ROLLBACK;
