-- The order in which reports and ordinary writes take effect, within one call and one statement.
BEGIN;
SET LOCAL client_min_messages = error;
\ir lib/compare.sql
\ir lib/tracked.sql
SELECT no_plan();
SELECT pg_temp.tracked('cars', 'id int PRIMARY KEY, geom geometry, note int') \g /dev/null

-- MERGE: only the branch that is taken counts.
SELECT pg_temp.report('cars', '{1,2,3,4}', '{151,251,351,451}') \g /dev/null
MERGE INTO cars USING generate_series(1, 4) AS i ON id = i
  WHEN MATCHED AND i = 2 THEN UPDATE SET geom = geom
  WHEN MATCHED AND i = 4 THEN DELETE
  WHEN MATCHED THEN UPDATE SET note = i;
SELECT is(pg_temp.at('cars', 1), '150 151', 'a branch that sets another column keeps the position');
SELECT is(pg_temp.at('cars', 2), '250 250', 'one that names the geometry ends it');
SELECT is(pg_temp.at('cars', 3), '350 351', 'and does not affect the next row');
INSERT INTO cars VALUES (4, 'POINT(450 50)');
SELECT is(pg_temp.at('cars', 4), '450 450', 'one that deletes ends it too');

-- A report within a statement that writes the table comes after that statement's writes.
WITH u AS (UPDATE cars SET note = 1 WHERE id = 5) SELECT lss.report('cars', 5, 'POINT(551 50)') \g /dev/null
SELECT is(pg_temp.at('cars', 5), '550 551', 'beside an UPDATE, a report in the cell is absorbed');
WITH u AS (UPDATE cars SET note = 2 WHERE id = 5) SELECT lss.report('cars', 5, 'POINT(951 50)') \g /dev/null
SELECT is(pg_temp.at('cars', 5), '951 951', 'and one that leaves it is written');
SELECT is(note, 2, 'with the UPDATE done') FROM cars WHERE id = 5;
WITH u AS (UPDATE cars SET note = 3 WHERE id = 6 RETURNING id) SELECT lss.report('cars', id, 'POINT(651 50)') FROM u \g /dev/null
SELECT is(pg_temp.at('cars', 6), '650 651', 'one that reads what the UPDATE returns is absorbed too');
WITH u AS (UPDATE cars SET geom = 'POINT(760 50)' WHERE id = 7) SELECT lss.report('cars', 7, 'POINT(761 50)') \g /dev/null
SELECT is(pg_temp.at('cars', 7), '760 761', 'it wins over the geometry that the statement sets');
WITH i AS (INSERT INTO cars VALUES (20, 'POINT(50 50)', 8)) SELECT lss.report('cars', 20, 'POINT(851 50)') \g /dev/null
SELECT is((ST_X(geom), note)::text, '(851,8)', 'and finds the row that it inserts') FROM cars_live WHERE id = 20;
UPDATE cars SET note = length(lss.report('cars', 17 - id, ST_Point(id, 50))::text) WHERE id IN (8, 9);
SELECT is(pg_temp.at('cars', 8) || ', ' || pg_temp.at('cars', 9), '9 9, 8 8', 'an UPDATE may report rows that it has yet to reach');
SELECT throws_ok($$WITH u AS (UPDATE cars SET note = 1) SELECT lss.flush('cars')$$, '55006');

CREATE FUNCTION pg_temp.changes_its_mind() RETURNS int LANGUAGE plpgsql AS $$
BEGIN
  PERFORM lss.report('cars', 0, 'POINT(251 50)');
  BEGIN
    PERFORM lss.report('cars', 0, 'POINT(351 50)');
    RAISE division_by_zero;
  EXCEPTION WHEN division_by_zero THEN RETURN 1;
  END;
END $$;
UPDATE cars SET note = pg_temp.changes_its_mind() WHERE id = 0;
SELECT is(pg_temp.at('cars', 0), '251 251', 'a rollback to a savepoint takes back the reports that wait');
SELECT throws_ok($$UPDATE cars SET note = 1 / length(lss.report('cars', 0, 'POINT(451 50)')::text) WHERE id = 0$$, '22012');
SELECT lss.report('cars', 0, 'POINT(551 50)') \g /dev/null
SELECT is(pg_temp.at('cars', 0), '551 551', 'and a statement that has failed holds up no later one');

-- They are written as the function that made them would have.
CREATE ROLE filter_clerk;
GRANT UPDATE (note), SELECT ON cars TO filter_clerk;
CREATE TABLE seen (who name, path text);
CREATE FUNCTION witness() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN INSERT INTO public.seen VALUES (current_user, current_setting('search_path')); RETURN NULL; END $$;
CREATE TRIGGER witness AFTER UPDATE OF geom ON cars FOR EACH ROW EXECUTE FUNCTION witness();
CREATE FUNCTION on_behalf() RETURNS int LANGUAGE sql SECURITY DEFINER SET search_path = public
  AS $$ SELECT length(lss.report('cars', 0, 'POINT(651 50)')::text) $$;
SET LOCAL ROLE filter_clerk;
UPDATE cars SET note = on_behalf() WHERE id = 0;
SELECT is(current_user, 'filter_clerk', 'the caller is restored');
RESET ROLE;
SELECT results_eq('TABLE seen', $$VALUES (current_user, 'public')$$, 'a waiting report keeps the user and path of its call');

-- A batch has the outcome of one call for each report. Times are drawn from a few, or left out, and
-- half of the positions are in the object's cell of the moment.
SELECT pg_temp.tracked('batched', 'id int PRIMARY KEY, geom geometry'),
       pg_temp.tracked('single', 'id int PRIMARY KEY, geom geometry'), setseed(0.15) \g /dev/null
CREATE FUNCTION pg_temp.trial(size int, first_second int) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
  ids int[];
  xs float8[];
  seconds int[];
BEGIN
  SELECT array_agg(id), array_agg(CASE WHEN random() < 0.6 THEN floor(ST_X(geom) / 100) ELSE floor(random() * 9) END * 100 + 1 + random() * 98),
         array_agg(CASE WHEN random() < 0.7 THEN first_second + floor(random() * 6) END)
  INTO ids, xs, seconds
  FROM (SELECT floor(random() * 3)::int AS id FROM generate_series(1, size)) AS drawn,
       LATERAL (SELECT geom FROM single_live l WHERE l.id = drawn.id OFFSET 0) AS present;
  PERFORM pg_temp.report('batched', ids, xs, seconds);
  PERFORM lss.report('single', id, ST_Point(x, 50), to_timestamp(s)) FROM unnest(ids, xs, seconds) AS r (id, x, s);
  RETURN NOT EXISTS (SELECT id, geom FROM batched_live EXCEPT SELECT id, geom FROM single_live);
END $$;
SELECT is(array_agg(i) FILTER (WHERE NOT pg_temp.trial(CASE WHEN i % 100 = 0 THEN 2500 ELSE 2 + i % 7 END, i)), NULL,
  'a batch with and without times is as its single calls') FROM generate_series(1, 600) AS i;
SELECT ok(least(absorbed, written, late) > 50, 'with reports of every fate') FROM lss.tracking('batched');

SELECT finish();
ROLLBACK;
