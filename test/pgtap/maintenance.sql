-- lss.maintain and lss.configure: the life of layers, by hand.
BEGIN;
SET LOCAL client_min_messages = error;
\ir lib/compare.sql
\ir lib/fleet.sql
\ir lib/settle.sql
SELECT no_plan();
SELECT setseed(0.25) \g /dev/null

CREATE TABLE t (id integer PRIMARY KEY, geom geometry, note text);
SELECT lss.attach('t', auto => false) \g /dev/null
SELECT is_empty($$ SELECT * FROM lss.maintain('t') $$, 'an empty table needs nothing');
INSERT INTO t SELECT i, ST_Point(random() * 10000, random() * 10000), 'n' || i FROM generate_series(1, 10000) i;
INSERT INTO t VALUES (0, NULL), (-1, 'POINT EMPTY'), (-2, 'POINT(NaN 1)');
SELECT results_eq($$ SELECT phase, rows FROM lss.stats('t') $$, $$ VALUES ('top', 10003::bigint) $$, 'rows start on the top layer');

CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'fired'; END $$;
CREATE TRIGGER before_row BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION refuse();
CREATE TRIGGER after_row AFTER UPDATE ON t FOR EACH ROW EXECUTE FUNCTION refuse();
CREATE TRIGGER each_statement AFTER UPDATE ON t EXECUTE FUNCTION refuse();
ALTER TABLE t ADD CONSTRAINT never CHECK (note IS NULL) NOT VALID;
CREATE INDEX by_note ON t (upper(note));
CREATE TEMP TABLE before AS SELECT array_agg((id, geom, note) ORDER BY id)::text AS rows FROM t;

SELECT results_eq($$ SELECT action, rows FROM lss.maintain('t') $$, $$ VALUES ('add layer', NULL), ('move rows', 10000::bigint) $$,
  'a layer is added and filled, and no trigger or constraint runs');
SELECT results_eq($$ SELECT phase, rows FROM lss.stats('t') $$, $$ VALUES ('set-up', 10000::bigint), ('top', 3) $$, 'it is being set up');
SELECT is(array_agg((id, geom, note) ORDER BY id)::text, (SELECT rows FROM before), 'no value has changed') FROM t;
SET LOCAL enable_seqscan = off;
SELECT is(id, 77, 'other indexes know the moved rows') FROM t WHERE upper(note) = 'N77';
RESET enable_seqscan;
SELECT results_eq($$ SELECT action FROM lss.maintain('t') $$, $$ VALUES ('finish set-up') $$, 'then it is normal');
SELECT is_empty($$ SELECT * FROM lss.maintain('t') $$, 'and all is settled');
SELECT results_eq($$ SELECT action FROM lss.log WHERE tbl = 't'::regclass ORDER BY entry $$,
  $$ VALUES ('add layer'), ('move rows'), ('finish set-up') $$, 'the log has it all');
SELECT matches(reason, 'cells of \d+ every \d+: a query reads \d+ rows in vain instead of \d{4,5}', 'with the reason')
  FROM lss.log WHERE tbl = 't'::regclass AND entry = 1;
DROP FUNCTION refuse CASCADE;
ALTER TABLE t DROP CONSTRAINT never;
DROP INDEX by_note;
DELETE FROM t WHERE id <= 0;

-- The lean, and tear-down.
SELECT pg_temp.cell_size('t') AS usual \gset
SELECT lss.configure('t', write_weight => 100, max_layers => 1) \g /dev/null
SELECT results_eq($$ SELECT action FROM lss.maintain('t') $$, $$ VALUES ('add layer'), ('tear down layer'), ('move rows') $$,
  'a lean to writes replaces the layer');
SELECT results_eq($$ SELECT phase, rows FROM lss.stats('t') $$, $$ VALUES ('tear-down', 0::bigint), ('set-up', 10000), ('top', 0) $$,
  'the old one is drained');
SELECT results_eq($$ SELECT action FROM lss.maintain('t') $$, $$ VALUES ('finish set-up'), ('drop layer') $$, 'and dropped');
SELECT cmp_ok(pg_temp.cell_size('t'), '>', 2 * :usual::float8, 'the cells are larger');
SELECT lss.configure('t', write_weight => 1, min_gain => 500) \g /dev/null
SELECT is_empty($$ SELECT * FROM lss.maintain('t') $$, 'a gain below min_gain changes nothing');
SELECT lss.configure('t', reset => true, auto => false) \g /dev/null
SELECT ok(pg_temp.settle('t') AND pg_temp.cell_size('t') = :usual, 'the default settings bring the old cells back');

-- Observed motion.
UPDATE t SET geom = ST_Translate(geom, 150, 0);
SELECT ok(pg_temp.settle('t') AND pg_temp.cell_size('t') > 1.5 * :usual, 'fast objects get larger cells');
SELECT pg_temp.cell_size('t') AS fast \gset
SELECT is(pg_temp.health('t'), 'ok', 'answers are right');

CREATE TABLE shaky WITH (fillfactor = 20) AS SELECT id, geom, geom AS home FROM t WHERE id <= 1000;
CREATE TABLE steady WITH (fillfactor = 20) AS TABLE shaky;
SELECT lss.attach(name, 'geom', auto => false), lss.configure(name, write_weight => 5) FROM unnest('{shaky,steady}'::regclass[]) name \g /dev/null
DO $$ BEGIN FOR i IN 1..4 LOOP
  UPDATE shaky SET geom = ST_Translate(home, random() * 200, random() * 200);
  UPDATE steady SET geom = ST_Translate(geom, 70, 70);
END LOOP; END $$;
SELECT ok(pg_temp.settle('shaky') AND pg_temp.settle('steady') AND pg_temp.cell_size('shaky') < pg_temp.cell_size('steady'),
  'jitter gets smaller cells than straight moves of the same length');

-- Through the position filter few moves reach the table, and those are long.
CREATE TABLE tracked (id integer PRIMARY KEY, geom geometry);
INSERT INTO tracked SELECT id, geom FROM t;
SELECT lss.attach('tracked', auto => false), lss.track('tracked') \g /dev/null
SELECT pg_temp.cell_size('tracked') AS untracked \gset
CREATE FUNCTION pg_temp.drive(step float8, rounds integer) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  FOR round IN 1..rounds LOOP
    PERFORM lss.report('tracked', array_agg(id), array_agg(ST_Translate(geom, step, 0))) FROM tracked_live;
  END LOOP;
END $$;
SELECT pg_temp.drive(150, 2) \g /dev/null
SELECT ok(pg_temp.settle('tracked') AND pg_temp.cell_size('tracked') > 1.5 * :untracked, 'a tracked table gets larger cells for fast reports');
SELECT pg_temp.drive(0.1, 12) \g /dev/null
SELECT ok(pg_temp.settle('tracked') AND pg_temp.cell_size('tracked') <= :untracked, 'and follows the moves that are absorbed');

CREATE TABLE whole AS SELECT i AS id, ST_Point(i * 7919 % 1009, i * 104729 % 997) AS geom FROM generate_series(1, 12000) i;
SELECT lss.attach('whole', auto => false), lss.configure('whole', write_weight => 0.01), pg_temp.settle('whole') \g /dev/null
UPDATE whole SET geom = ST_Translate(geom, 0.001, 0.001);
SELECT is_empty($$ SELECT * FROM lss.stats('whole') WHERE phase = 'spare' $$, 'a layer chosen for whole numbers takes fractions too');

-- Growth, another continent, crowding and thinning out.
UPDATE t SET geom = ST_Expand(geom, 1500);
SELECT results_eq($$ SELECT phase FROM lss.stats('t') WHERE rows > 0 $$, $$ VALUES ('spare') $$, 'objects that outgrow their cells stay off the top');
SELECT ok(pg_temp.settle('t') AND pg_temp.cell_size('t') BETWEEN 3000 AND 8000, 'and get cells that fit');
UPDATE t SET geom = ST_Translate(ST_Centroid(geom), 9e9, -9e9);
UPDATE t SET geom = ST_Translate(geom, 1, 0);
SELECT ok(pg_temp.settle('t'), 'a move far away settles');
SELECT cmp_ok(sum(selectivity), '<', 0.2::float8, 'on cells as small as floats allow there') FROM lss.stats('t');

TRUNCATE t;
INSERT INTO t SELECT i, ST_Point(random() * 360 - 180, random() * 160 - 80) FROM generate_series(1, 7000) i;
INSERT INTO t SELECT i, ST_Point(12.5 + random() / 10, 55.6 + random() / 10) FROM generate_series(7001, 10000) i;
DO $$ BEGIN FOR i IN 1..3 LOOP UPDATE t SET geom = ST_Translate(geom, 1e-4, 0); END LOOP; END $$;
SELECT ok(pg_temp.settle('t'), 'a town on a world map settles');
SELECT cmp_ok(sum(rows), '<', 60::numeric, 'a query downtown reads few rows')
  FROM lss.cells('t') WHERE cell IS NULL OR cell && ST_Point(12.55, 55.65);
SELECT cmp_ok(max(cell_size) / min(cell_size), '>', 100::float8, 'while the rest of the world has large cells')
  FROM lss.stats('t') WHERE phase = 'normal';
SELECT is(pg_temp.health('t'), 'ok', 'answers are right');
DELETE FROM t WHERE id > 7000;
SELECT ok(pg_temp.settle('t') AND pg_temp.cell_size('t') > 1, 'when the town empties, its layer goes');
DELETE FROM t;
SELECT ok(pg_temp.settle('t') AND (SELECT count(*) FROM lss.stats('t')) = 1, 'and with the last row, the last layer');

-- As after a restore, only the index knows the layers.
SELECT pg_temp.fleet('original') \g /dev/null
CREATE TABLE copy (LIKE original INCLUDING ALL);
ALTER TABLE copy DISABLE TRIGGER USER;
INSERT INTO copy TABLE original;
SELECT lss.attach('copy') \g /dev/null
SELECT results_eq($$ SELECT layer, phase FROM lss.layers WHERE tbl = 'copy'::regclass $$,
                  $$ SELECT layer, phase FROM lss.layers WHERE tbl = 'original'::regclass $$, 'layers that only the index knows are listed');
SELECT results_eq($$ SELECT action FROM lss.maintain('copy') $$, $$ VALUES ('add layer') $$, 'and taken over without moving a row');

CREATE TABLE parted (id integer, geom geometry(Point, 3857)) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF parted FOR VALUES FROM (0) TO (700);
CREATE TABLE high PARTITION OF parted DEFAULT;
SELECT lss.attach('parted'), pg_temp.load('parted'), lss.configure('parted', max_layers => 3) \g /dev/null
SELECT results_eq($$ SELECT relation::text, rows FROM lss.maintain('parted') WHERE action = 'move rows' ORDER BY 2 $$,
  $$ VALUES ('low', 699::bigint), ('high', 801) $$, 'each partition is maintained');
SELECT is(setting, '3', 'and has the settings of its table') FROM lss.settings('low') WHERE name = 'max_layers';
SELECT is(pg_temp.health('parted'), 'ok', 'answers are right');

CREATE TEMP TABLE drones (id integer, geom geometry);
SELECT lss.attach('drones', dims => 3) \g /dev/null
INSERT INTO drones SELECT i, ST_MakePoint(random() * 1000, random() * 1000, random() * 1000) FROM generate_series(1, 5000) i;
UPDATE drones SET geom = ST_Translate(geom, 30, 0, 0);
INSERT INTO drones VALUES (0, 'POINT(5 5)');
SELECT ok(pg_temp.settle('drones'), 'a temporary table in three dimensions settles');
SELECT results_eq($$ SELECT phase, cell_size_z < 1000 FROM lss.layers WHERE tbl = 'drones'::regclass ORDER BY 1 $$,
  $$ VALUES ('normal', true), ('spare', false), ('top', false) $$, 'with cells cut by height, and others for rows that have none');

-- Where rows must not move.
CREATE TABLE published (id integer, geom geometry(Point, 3857));
SELECT lss.attach('published'), pg_temp.load('published') \g /dev/null
CREATE PUBLICATION everything FOR TABLE published;
SELECT results_eq($$ SELECT action FROM lss.maintain('published') $$, $$ VALUES ('add layer') $$, 'no row moves without a replica identity');
SELECT matches(problems[1], 'replica identity', 'and lss.health says so') FROM lss.health WHERE tbl = 'published'::regclass;
ALTER TABLE published REPLICA IDENTITY FULL;
SELECT is(rows, 1500::bigint, 'with one, they do') FROM lss.maintain('published') WHERE action = 'move rows';

CREATE TABLE berths (id integer, geom geometry(Point, 3857), EXCLUDE (id WITH =));
SELECT lss.attach('berths'), pg_temp.load('berths') \g /dev/null
SELECT results_eq($$ SELECT action FROM lss.maintain('berths') $$, $$ VALUES ('add layer') $$, 'no row moves under an exclusion constraint');
SELECT matches(problems[1], 'exclusion constraint', 'and lss.health says so') FROM lss.health WHERE tbl = 'berths'::regclass;
UPDATE berths SET geom = ST_Translate(geom, 1, 0);
SELECT is(count(*) FILTER (WHERE iv = 0), 0::bigint, 'writers take the rows along') FROM berths;

CREATE TABLE referenced (id integer, geom geometry(Point, 3857));
SELECT lss.attach('referenced'), pg_temp.load('referenced') \g /dev/null
ALTER TABLE referenced ADD UNIQUE (id, iv);
CREATE TABLE referencing (id integer, iv bigint, FOREIGN KEY (id, iv) REFERENCES referenced (id, iv));
SELECT results_eq($$ SELECT action FROM lss.maintain('referenced') $$, $$ VALUES ('add layer') $$, 'no row moves past a foreign key on iv');
SELECT matches(problems[1], 'foreign key', 'and lss.health says so') FROM lss.health WHERE tbl = 'referenced'::regclass;

CREATE TABLE child (id integer REFERENCES original DEFERRABLE INITIALLY DEFERRED, geom geometry);
SELECT lss.attach('child') \g /dev/null
INSERT INTO child VALUES (-5, 'POINT(1 1)');
SELECT throws_ok($$ SELECT lss.maintain('child') $$, '55006', NULL, 'a pending foreign key check is not lost');

-- Settings.
SELECT lss.configure('t', examine_interval => '2 min', min_share => 0.1) \g /dev/null
SELECT results_eq($$ SELECT name, setting FROM lss.settings('t') WHERE NOT is_default $$,
  $$ VALUES ('auto', 'off'), ('min_share', '0.1'), ('examine_interval', '120 s') $$, 'settings add up');
SELECT results_eq($$ SELECT auto, problem FROM lss.indexes WHERE tbl = 't'::regclass $$, $$ VALUES (false, NULL::text) $$, 'and leave the trigger in order');
SELECT throws_ok(format('SELECT lss.%s', call), state, NULL, call) FROM (VALUES
  ($$configure('t', write_weight => 0)$$, '22023'), ($$configure('t', write_weight => 'NaN')$$, '22023'),
  ($$configure('t', min_share => 2)$$, '22023'), ($$configure('t', max_layers => 0)$$, '22023'),
  ($$configure('t', examine_interval => '-1 day')$$, '22023'), ($$configure('low', max_layers => 2)$$, '55000'),
  ($$maintain(NULL)$$, '22004'), ($$maintain('before')$$, '55000'), ($$maintain('t', 'note')$$, '55000'),
  ($$stats('before')$$, '55000'), ($$cells(0)$$, '42P01'), ($$attach('before', concurrently => NULL)$$, '22004')
) AS cases (call, state);

CREATE TABLE small AS SELECT id, geom FROM original WHERE id <= 200;
SELECT lss.attach('small') \g /dev/null
SELECT count(*) FROM generate_series(1, 100) i,
  lss.configure('small', write_weight => CASE i % 2 WHEN 0 THEN 0.001 ELSE 50 END) c, lss.maintain('small', nullif(c::text, '')::name) \g /dev/null
SELECT ok(count(*) = 200 AND min(entry) > 1, 'the log is bounded') FROM lss.log WHERE tbl = 'small'::regclass;

CREATE TABLE coarse AS SELECT i AS id, ST_Point(random() * 1000, random() * 1000) AS geom FROM generate_series(1, 8000) i;
SELECT lss.attach('coarse', grid => '2 over BOX(0 0,1000 1000)') \g /dev/null
SELECT matches(problems[1], 'too large: a small query reads about (19|20)\d\d rows', 'lss.health names cells that are too large')
  FROM lss.health WHERE tbl = 'coarse'::regclass;
SELECT lss.detach('coarse') \g /dev/null
INSERT INTO coarse SELECT i, 'POINT(-90000 0)' FROM generate_series(8001, 30000) i;
SELECT lss.attach('coarse') \g /dev/null
SELECT is(problems, '{}', 'a pile of rows at one point leads to none') FROM lss.health WHERE tbl = 'coarse'::regclass;

SELECT * FROM finish();
ROLLBACK;
