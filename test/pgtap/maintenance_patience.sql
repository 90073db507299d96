-- lss.maintain_patiently writes no more rows than a change of layers is worth.
-- Changes are counted when they commit, so this file is not one transaction.
SET client_min_messages = error;
\ir lib/settle.sql
SELECT no_plan();
SELECT setseed(0.25) \g /dev/null

CREATE TEMP TABLE places AS SELECT i AS id, ST_Point(random() * 10000, random() * 10000) AS geom FROM generate_series(1, 6000) i;

-- The rows of a layer that goes are left to the writers.
CREATE TEMP TABLE patient AS TABLE places;
SELECT lss.attach('patient', auto => false), lss.configure('patient', write_weight => 0.01, max_layers => 1) \g /dev/null
SELECT results_eq($$ SELECT action FROM lss.maintain_patiently('patient') $$, $$ VALUES ('add layer'), ('tear down layer') $$,
  'lss.maintain_patiently replaces a layer and moves no row');
UPDATE patient SET geom = ST_Translate(geom, 20, 0) WHERE id % 2 = 0;
SELECT results_eq($$ SELECT phase, rows FROM lss.stats('patient') $$, $$ VALUES ('set-up', 3000::bigint), ('tear-down', 3000), ('top', 0) $$,
  'writers take their rows along');
SELECT lss.configure('patient', phase_time => '0') \g /dev/null
SELECT is((SELECT rows FROM lss.maintain_patiently('patient') WHERE action = 'move rows'), 3000::bigint,
  'and the rest are moved when the phase ends');

-- So too if it stays on as a spare layer. Those have cells of twice a stride that is a power of 8.
CREATE TEMP TABLE demoted AS TABLE places;
SELECT lss.attach('demoted', auto => false) \g /dev/null
SELECT results_eq($$ SELECT cell_size, stride FROM lss.stats('demoted') WHERE rows > 0 $$, $$ VALUES (1024::float8, 512::float8) $$,
  'a main layer can have the cells of a spare one');
INSERT INTO demoted SELECT i, ST_Point(random() * 10000, random() * 10000) FROM generate_series(6001, 24000) i;
SELECT lss.configure('demoted', write_weight => 0.01, max_layers => 1) \g /dev/null
SELECT results_eq($$ SELECT action FROM lss.maintain_patiently('demoted') $$, $$ VALUES ('add layer'), ('tear down layer') $$,
  'it too is replaced without a move');
UPDATE demoted SET geom = ST_Translate(geom, 1, 0) WHERE id % 2 = 0;
SELECT results_eq($$ SELECT phase, rows FROM lss.stats('demoted') $$, $$ VALUES ('set-up', 12000::bigint), ('tear-down', 12000), ('top', 0) $$,
  'and drained by the writers');
SELECT lss.configure('demoted', phase_time => '0') \g /dev/null
SELECT results_eq($$ SELECT rows, reason ~ 'spare layer' FROM lss.maintain_patiently('demoted') WHERE action = 'move rows' $$,
  $$ VALUES (12000::bigint, true) $$, 'until the phase ends');

-- A layer that has just been filled is not replaced for a small gain.
CREATE FUNCTION pg_temp.would_replace(examination text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE replaces boolean;
BEGIN
  EXECUTE format($q$ SELECT 'add layer' IN (SELECT action FROM %s('young')) $q$, examination) INTO replaces;
  RAISE 'take it back';
EXCEPTION WHEN raise_exception THEN RETURN replaces;
END $$;
CREATE TEMP TABLE young AS TABLE places;
SELECT lss.attach('young', auto => false) \g /dev/null
DO $$ BEGIN FOR step IN 1..4 LOOP UPDATE young SET geom = ST_Translate(geom, 20, 0); END LOOP; END $$;
SELECT lss.configure('young', write_weight => 30, max_layers => 1), pg_temp.settle('young') \g /dev/null
-- With this min_gain, the gain is between once and twice as much.
DO $$ BEGIN FOR step IN 0..14 LOOP
  PERFORM lss.configure('young', write_weight => 1, min_gain => 16 / 2 ^ step, phase_changes => 0.06);
  EXIT WHEN pg_temp.would_replace('lss.maintain');
END LOOP; END $$;
SELECT ok(NOT pg_temp.would_replace('lss.maintain_patiently'), 'a young layer stays');
BEGIN;
SELECT lss.configure('young', phase_time => '0') \g /dev/null
SELECT pg_temp.would_replace('lss.maintain_patiently') AS in_time \gset
ROLLBACK;
SELECT ok(:'in_time', 'until enough time has passed');
UPDATE young SET geom = ST_Translate(geom, 20, 0);
SELECT is_empty($$ SELECT * FROM lss.maintain_patiently('young') $$, 'one change for each row does not end its youth');
UPDATE young SET geom = ST_Translate(geom, 20, 0);
SELECT ok(pg_temp.would_replace('lss.maintain_patiently'), '25 times phase_changes do');

SELECT * FROM finish();
