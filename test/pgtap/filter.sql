-- The position filter within one transaction: reports, the live view, flushes and later writes.
BEGIN;
SET LOCAL client_min_messages = warning;
\ir lib/compare.sql
\ir lib/tracked.sql
SELECT no_plan();

SELECT pg_temp.tracked('cars', 'id int PRIMARY KEY, geom geometry(Point), note text');
SELECT is((SELECT (live_view, col, max_lag, obstacle)::text FROM lss.tracked), '(cars_live,geom,00:01:00,)',
  'the table is listed');

SELECT ctid AS version FROM cars WHERE id = 1 \gset
SELECT lss.report('cars', 1, ST_Point(151, 50));
SELECT is(pg_temp.at('cars', 1), '150 151', 'a report in its cell shows in the view alone');
SELECT is((SELECT ctid FROM cars WHERE id = 1), :'version', 'and makes no row version');
SELECT lss.report('cars', 1, 'POINT(152 50)');
SELECT is(pg_temp.at('cars', 1), '150 152', 'the next one replaces it');
SELECT lss.report('cars', 2, ST_Point(751, 50));
SELECT is(pg_temp.at('cars', 2), '751 751', 'one that leaves its cell is written');
SELECT lss.report('cars', 2, ST_Point(752, 50));
SELECT is(pg_temp.at('cars', 2), '751 752', 'and the new cell absorbs the next');
SELECT lss.report('cars', 100, ST_Point(5, 5));
SELECT is(pg_temp.at('cars', 100), '5 5', 'an unknown id is inserted');
SELECT is(pg_temp.counters('cars'), '3 absorbed, 2 written, 0 late, 2 pending', 'the counters');
SELECT is(lss.flush('cars', max_rows => 1), 1::bigint, 'a flush can be partial');
SELECT is(lss.flush('cars'), 1::bigint, 'a whole one writes what is left');
SELECT throws_ok($$SELECT lss.flush('cars', 0)$$, '22023');
SELECT is(pg_temp.at('cars', 1), '152 152', 'the table is then up to date');
SELECT is(lss.flush('cars'), 0::bigint, 'and nothing is left');

SELECT lss.report('cars', 2, ST_Point(851, 50));
SELECT pg_stat_get_xact_numscans('cars_pkey'::regclass) AS lookups \gset
SELECT lss.report('cars', 2, ST_Point(852, 50));
SELECT is(pg_stat_get_xact_numscans('cars_pkey'::regclass), :lookups::bigint, 'after a change of cell, a report needs no row');
SELECT lss.flush('cars');

-- Later writes.
SELECT lss.report('cars', array_agg(id), array_agg(ST_Translate(geom, 1, 0))) FROM cars WHERE id BETWEEN 3 AND 8;
UPDATE cars SET note = 'x' WHERE id = 3;
SELECT is(pg_temp.at('cars', 3), '350 351', 'an UPDATE of another column keeps the position');
UPDATE cars SET geom = geom WHERE id = 4;
SELECT is(pg_temp.at('cars', 4), '450 450', 'an UPDATE of the geometry wins, even with the stored value');
DELETE FROM cars WHERE id = 5;
INSERT INTO cars (id, geom) VALUES (5, ST_Point(550, 50));
SELECT is(pg_temp.at('cars', 5), '550 550', 'a row that is inserted again starts afresh');
INSERT INTO cars (id, geom) VALUES (6, ST_Point(655, 50)) ON CONFLICT (id) DO UPDATE SET geom = excluded.geom;
SELECT is(pg_temp.at('cars', 6), '655 655', 'an upsert wins');
UPDATE cars_live SET geom = ST_Translate(geom, 10, 0) WHERE id = 7;
SELECT is(pg_temp.at('cars', 7), '761 761', 'an UPDATE of the view starts from the latest position');
UPDATE cars SET id = 80 WHERE id = 8;
UPDATE cars SET id = 8, geom = ST_Point(855, 50) WHERE id = 80;
SELECT is(pg_temp.at('cars', 8), '855 855', 'a position does not wait for its id to come back');
SELECT is(lss.flush('cars'), 1::bigint, 'none of those is flushed over');

SELECT lss.report('cars', 3, ST_Point(353, 50));
SAVEPOINT s;
SELECT lss.report('cars', 3, ST_Point(950, 50));
SELECT lss.report('cars', 3, ST_Point(951, 50));
DELETE FROM cars WHERE id = 3;
ROLLBACK TO s;
SELECT is(pg_temp.at('cars', 3), '351 353', 'a rollback brings the position back');
SELECT lss.flush('cars');
ROLLBACK TO s;
SELECT is(pg_temp.at('cars', 3), '351 353', 'so does that of a flush');
TRUNCATE cars;
ROLLBACK TO s;
SELECT is(pg_temp.at('cars', 3), '351 353', 'and of TRUNCATE');
DECLARE earlier CURSOR FOR SELECT ST_X(geom) AS x FROM cars_live WHERE id = 3;
UPDATE cars SET geom = ST_Point(355, 50) WHERE id = 3;
FETCH earlier \gset
CLOSE earlier;
SELECT is(:x, 353, 'a cursor does not see a later UPDATE');
SELECT lss.report('cars', 1, ST_Point(159, 50));
TRUNCATE cars;
SELECT pg_temp.fill('cars');
SELECT is(pg_temp.at('cars', 1), '150 150', 'TRUNCATE wins');

-- Batches and times.
SELECT pg_temp.tracked('buses', 'id bigint PRIMARY KEY, geom geometry');
SELECT pg_temp.report('buses', '{1,1,2,2,3,3,50,50}', '{151,951,952,252,351,352,1,2}');
SELECT is(ARRAY[pg_temp.at('buses', 1), pg_temp.at('buses', 2), pg_temp.at('buses', 3), pg_temp.at('buses', 50)],
  '{951 951,250 252,350 352,2 2}', 'in a batch the last report of an object wins');
SELECT pg_temp.report('buses', '{1,1,2,2,3,3}', '{151,952,953,253,353,354}');
SELECT is(ARRAY[pg_temp.at('buses', 1), pg_temp.at('buses', 2), pg_temp.at('buses', 3)],
  '{951 952,250 253,350 354}', 'also with its entry open');
SELECT pg_temp.report('buses', '{4,4,5,6,51}', '{452,451,551,951,5}', '{2,1,2,2,2}');
SELECT pg_temp.report('buses', '{4,5,6,51}', '{453,51,952,6}', '{1,1,1,1}');
SELECT is(ARRAY[pg_temp.at('buses', 4), pg_temp.at('buses', 5), pg_temp.at('buses', 6), pg_temp.at('buses', 51)],
  '{450 452,550 551,951 951,5 5}', 'late reports are ignored, in the cell or out of it');
SELECT is((SELECT late FROM lss.tracked WHERE tbl = 'buses'::regclass), 5::bigint, 'and counted');
SELECT pg_temp.report('buses', '{4,5}', '{454,554}', '{2,NULL}');
SELECT is(ARRAY[pg_temp.at('buses', 4), pg_temp.at('buses', 5)], '{450 454,550 554}',
  'the same time, or none, is not late');
SAVEPOINT t;
SELECT pg_temp.report('buses', '{4}', '{954}', '{9}');
ROLLBACK TO t;
SELECT pg_temp.report('buses', '{4}', '{455}', '{3}');
SELECT is(pg_temp.at('buses', 4), '450 455', 'the time of a report that is rolled back does not count');
SELECT lives_ok($$SELECT lss.report('buses', array_agg(id), array_agg(geom)) FROM buses WHERE false$$, 'an empty batch');
SELECT throws_ok($$SELECT pg_temp.report('buses', '{1,2}', '{1}')$$, '2202E');
SELECT throws_ok($$SELECT pg_temp.report('buses', '{1}', '{1}', '{1,2}')$$, '2202E');
SELECT throws_ok($$SELECT pg_temp.report('buses', '{NULL}', '{1}')$$, '22004');
SELECT throws_ok($$SELECT lss.report('buses', gen_random_uuid(), 'POINT(1 1)')$$, '42804');

-- Shapes.
CREATE FUNCTION pg_temp.outcome_of(shape geometry) RETURNS text LANGUAGE sql AS $$
  SELECT lss.report('buses', 7, ST_Point(750, 50)); SELECT lss.flush('buses'); SELECT lss.report('buses', 7, shape);
  SELECT CASE WHEN l.geom::text IS DISTINCT FROM shape::text THEN 'lost'
              WHEN t.geom::text IS DISTINCT FROM shape::text THEN 'absorbed' ELSE 'written' END
  FROM buses t JOIN buses_live l USING (id) WHERE id = 7
$$;
SELECT is(pg_temp.outcome_of(shape), outcome, what) FROM (VALUES
  (ST_Buffer(ST_Point(750, 50), 5), 'absorbed', 'a polygon in place of a point'),
  ('POINT ZM(751 50 1 2)', 'absorbed', 'four coordinates'),
  (ST_Buffer(ST_Point(750, 50), 5, 500), 'written', 'a geometry that is too large'),
  (NULL, 'written', 'NULL'), ('POINT EMPTY', 'written', 'EMPTY'), ('POINT(NaN 50)', 'written', 'NaN')
) AS cases (shape, outcome, what);

SELECT pg_temp.tracked('full_up', 'id int PRIMARY KEY, geom geometry');
SET LOCAL lss.filter_memory = 0;
SELECT pg_temp.report('full_up', '{1}', '{151}');
SELECT is(pg_temp.at('full_up', 1), '151 151', 'with no memory left, reports are written');
RESET lss.filter_memory;

-- Keys.
SELECT pg_temp.tracked('named', 'id varchar(3000) PRIMARY KEY, geom geometry', $$repeat('x', i * i * 30) || i$$);
SELECT lss.report('named', array_agg(id), array_agg(ST_Translate(geom, 1, 0))) FROM named;
SELECT is(pg_temp.counters('named'), '9 absorbed, 1 written, 0 late, 9 pending', 'text keys; a very long one is written');
SELECT pg_temp.tracked('tagged', 'id uuid PRIMARY KEY, geom geometry', 'md5(i::text)::uuid');
SELECT lss.report('tagged', array_agg(id), array_agg(ST_Translate(geom, 1, 0))) FROM tagged;
SELECT lss.report('tagged', md5('0'), 'POINT(51 50)');
SELECT is(pg_temp.counters('tagged'), '11 absorbed, 0 written, 0 late, 10 pending', 'uuid keys, also as text');
SELECT pg_temp.tracked('few', 'id smallint PRIMARY KEY, geom geometry');
SELECT lss.report('few', array_agg(id), array_agg(ST_Translate(geom, 1, 0))) FROM few;
SELECT throws_ok($$SELECT lss.report('few', 65537, 'POINT(151 50)')$$, '22003');
SELECT is(pg_temp.outcome(format('SELECT sum(ST_X(geom)) FROM %s_live', tbl)), '5010', tbl || ': the view')
FROM unnest('{named,tagged,few}'::text[]) AS tbl;
SELECT lss.untrack(tbl) FROM unnest('{named,tagged,few}'::regclass[]) AS tbl;
SELECT is(pg_temp.outcome(format('SELECT sum(ST_X(geom)) FROM %s', tbl)), '5010', tbl || ': lss.untrack flushes')
FROM unnest('{named,tagged,few}'::text[]) AS tbl;
SELECT hasnt_view('few_live');
SELECT throws_ok($$SELECT lss.report('few', 1, 'POINT(1 1)')$$, '55000');

-- The user's triggers.
SELECT pg_temp.tracked('snapped', 'id int PRIMARY KEY, geom geometry, moves int DEFAULT 0');
CREATE FUNCTION pg_temp.snap() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF NEW.id = 3 THEN RETURN NULL; END IF;
  NEW.geom := ST_Translate(ST_SnapToGrid(NEW.geom, 10), CASE NEW.id WHEN 2 THEN 500 ELSE 0 END, 0);
  NEW.moves := OLD.moves + 1;
  RETURN NEW;
END $$;
CREATE TRIGGER snap BEFORE UPDATE OF geom ON snapped FOR EACH ROW EXECUTE FUNCTION pg_temp.snap();
SELECT pg_temp.report('snapped', '{1,1,2,3}', '{158,159,259,359}');
SELECT lss.flush('snapped');
SELECT is(ARRAY[pg_temp.at('snapped', 1), pg_temp.at('snapped', 2), pg_temp.at('snapped', 3)],
  '{160 160,760 760,350 350}', 'after a flush the view shows what triggers have made of a report');
SELECT is((SELECT moves FROM snapped WHERE id = 1), 1, 'they fire once a flush');
SELECT lives_ok($$SELECT pg_temp.report('snapped', '{3}', '{959}')$$, 'a skipped row is not taken for unknown');

SELECT * FROM finish();
ROLLBACK;
