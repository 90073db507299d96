-- The key is right after every kind of write, and stays the same while the row fits its cell.
BEGIN;
SET LOCAL client_min_messages = warning;
\ir lib/compare.sql
SELECT no_plan();

\set grid '''10s,1 over BOX(0 0,1000 1000)'''
CREATE TABLE cars (id int PRIMARY KEY, x float8, geom geometry, note text) WITH (fillfactor = 50);
SELECT lss.attach('cars', grid => :grid);

-- A query finds the row, and in a cell of the bottom layer.
CREATE FUNCTION pg_temp.found_at(tbl text, id int, x float8, what text) RETURNS text LANGUAGE sql AS $$
  SELECT is(pg_temp.through_lss(format(
    'SELECT array_agg(id) FILTER (WHERE ST_Area(lss.cell(iv, %L)) < 20000)
     FROM %I WHERE ST_DWithin(geom, ST_Point(%s, %3$s), 1)',
    (SELECT grid FROM lss.indexes i WHERE i.tbl = found_at.tbl::regclass), tbl, x)),
    ARRAY[id]::text, what)
$$;

INSERT INTO cars (id, geom) VALUES (1, 'POINT(150 150)');
SELECT pg_temp.found_at('cars', 1, 150, 'INSERT');
COPY cars (id, geom, iv) FROM stdin;
2	POINT(250 250)	7
3	\N	\N
\.
SELECT pg_temp.found_at('cars', 2, 250, 'COPY, with a stale key');
UPDATE cars SET geom = 'POINT(350 350)' WHERE id = 3;
SELECT pg_temp.found_at('cars', 3, 350, 'UPDATE from NULL');
INSERT INTO cars (id, geom) VALUES (3, 'POINT(450 450)') ON CONFLICT (id) DO UPDATE SET geom = excluded.geom;
SELECT pg_temp.found_at('cars', 3, 450, 'upsert');
MERGE INTO cars USING (VALUES (3, 550), (4, 650)) AS v(id, at) ON cars.id = v.id
  WHEN MATCHED THEN UPDATE SET geom = ST_Point(at, at)
  WHEN NOT MATCHED THEN INSERT (id, geom) VALUES (v.id, ST_Point(at, at));
SELECT pg_temp.found_at('cars', 3, 550, 'MERGE that updates');
SELECT pg_temp.found_at('cars', 4, 650, 'MERGE that inserts');
WITH moved AS (UPDATE cars SET geom = 'POINT(750 750)', iv = iv WHERE id = 4) UPDATE cars SET iv = NULL WHERE id = 3;
SELECT pg_temp.found_at('cars', 4, 750, 'UPDATE in a CTE, writing the old key back');
SELECT pg_temp.found_at('cars', 3, 550, 'UPDATE of the key alone');
SET LOCAL session_replication_role = replica;
INSERT INTO cars (id, geom) VALUES (5, 'POINT(850 850)');
RESET session_replication_role;
SELECT pg_temp.found_at('cars', 5, 850, 'under session_replication_role = replica');

CREATE FUNCTION pg_temp.fires_trigger(statement text) RETURNS boolean LANGUAGE sql AS $$
  SELECT pg_temp.plan(statement, 'ANALYZE') LIKE '%Trigger%'
$$;
SELECT ok(NOT pg_temp.fires_trigger($$ INSERT INTO cars (id, geom, iv) VALUES (7, 'POINT(50 50)', 7), (5, 'POINT(950 950)', NULL)
  ON CONFLICT (id) DO UPDATE SET geom = excluded.geom, iv = excluded.iv - 1 $$), 'an upsert does without the trigger');
SELECT pg_temp.found_at('cars', 7, 50, 'and overwrites the key of the row that it inserts');
SELECT pg_temp.found_at('cars', 5, 950, 'and of the row that it updates');
WITH gone AS (DELETE FROM cars WHERE id IN (5, 7) RETURNING *) INSERT INTO cars SELECT id + 10, x, geom, note, NULL FROM gone;
SELECT pg_temp.found_at('cars', 15, 950, 'INSERT from a query');
DELETE FROM cars WHERE id > 10;

ALTER TABLE cars ADD CHECK (note <> 'bad');
SELECT throws_ok($$ INSERT INTO cars (id, note) VALUES (7, 'bad') $$, '23514', NULL, 'other CHECK constraints apply to an INSERT');
SELECT throws_ok($$ UPDATE cars SET note = 'bad' $$, '23514', NULL, 'and to an UPDATE');

-- Car 1 crosses a border of the first sub-layer, and then jitters across it.
UPDATE cars SET geom = 'POINT(195 150)' WHERE id = 1;
UPDATE cars SET geom = 'POINT(201 150)' WHERE id = 1 RETURNING iv AS crossed \gset
SELECT ok(ST_XMax(lss.cell(:crossed, :grid)) = 300, 'a row that leaves takes the cell with the longest way ahead');
UPDATE cars SET geom = 'POINT(199 150)' WHERE id = 1 RETURNING iv AS returned \gset
SELECT pg_stat_get_xact_tuples_hot_updated('cars'::regclass) AS hot \gset
UPDATE cars SET geom = 'POINT(170 150)' WHERE id = 1;
INSERT INTO cars (id, geom) VALUES (1, 'POINT(160 140)') ON CONFLICT (id) DO UPDATE SET geom = excluded.geom;
SELECT is(iv, :returned::bigint, 'it keeps its cell while it fits') FROM cars WHERE id = 1;
SELECT is(pg_stat_get_xact_tuples_hot_updated('cars'::regclass), :hot + 2::bigint, 'and those updates are HOT');

CREATE FUNCTION follow_x() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN NEW.geom := ST_Point(NEW.x, NEW.x); NEW.iv := 1; RETURN NEW; END $$;
CREATE TRIGGER "über" BEFORE INSERT OR UPDATE ON cars FOR EACH ROW EXECUTE FUNCTION follow_x();
INSERT INTO cars (id, x) VALUES (6, 50);
SELECT pg_temp.found_at('cars', 6, 50, 'INSERT, with the geometry from a trigger that is created later and sorts last');
UPDATE cars SET x = 950 WHERE id = 6;
SELECT pg_temp.found_at('cars', 6, 950, 'UPDATE, likewise');
DROP TRIGGER "über" ON cars;
CREATE TRIGGER on_update BEFORE UPDATE ON cars FOR EACH ROW EXECUTE FUNCTION follow_x();
INSERT INTO cars (id, x) VALUES (6, 50) ON CONFLICT (id) DO UPDATE SET x = excluded.x;
SELECT pg_temp.found_at('cars', 6, 50, 'upsert, with the geometry from a trigger on UPDATE alone');
DROP TRIGGER on_update ON cars;
ALTER TABLE cars DROP COLUMN x;
INSERT INTO cars (id, geom) VALUES (7, 'POINT(950 950)');
SELECT pg_temp.found_at('cars', 7, 950, 'INSERT, after a column has been dropped');

-- As in a restore from INSERT statements, which creates the trigger last.
CREATE TABLE restored (LIKE cars INCLUDING CONSTRAINTS);
DROP TRIGGER "~lss_iv" ON restored;
INSERT INTO restored TABLE cars;
SELECT set_eq('SELECT id, iv FROM restored', 'SELECT id, iv FROM cars', 'without a trigger, an INSERT keeps the keys that it is given');

CREATE TABLE ships (id int PRIMARY KEY, lon float8, lat float8,
                    geom geometry GENERATED ALWAYS AS (ST_Point(lon, lat)) STORED);
SELECT lss.attach('ships', grid => :grid);
INSERT INTO ships VALUES (1, 150, 150);
SELECT pg_temp.found_at('ships', 1, 150, 'INSERT, with a generated geometry');
UPDATE ships SET lon = 850, lat = 850;
SELECT pg_temp.found_at('ships', 1, 850, 'UPDATE, likewise');
INSERT INTO ships VALUES (1, 450, 450) ON CONFLICT (id) DO UPDATE SET lon = excluded.lon, lat = excluded.lat;
SELECT pg_temp.found_at('ships', 1, 450, 'upsert, likewise');

CREATE FUNCTION place(x float8) RETURNS geometry LANGUAGE sql IMMUTABLE RETURN ST_Point(x, x);
CREATE TABLE buoys (id int, x float8, geom geometry GENERATED ALWAYS AS (place(x)) STORED);
SELECT lss.attach('buoys', grid => :grid);
INSERT INTO buoys VALUES (1, 150);
CREATE OR REPLACE FUNCTION place(x float8) RETURNS geometry LANGUAGE sql IMMUTABLE RETURN ST_Point(x + 500, x + 500);
UPDATE buoys SET x = x;
SELECT pg_temp.found_at('buoys', 1, 650, 'UPDATE, after the generating function has been replaced');
INSERT INTO buoys VALUES (2, 250);
SELECT pg_temp.found_at('buoys', 2, 750, 'INSERT, likewise');
CREATE SEQUENCE drift INCREMENT 300;
CREATE OR REPLACE FUNCTION place(x float8) RETURNS geometry LANGUAGE sql IMMUTABLE RETURN ST_Point(x + nextval('drift'), x);
SELECT throws_ok('UPDATE buoys SET x = x', '23514', NULL, 'a function that only claims to be immutable loses no row');
SELECT throws_ok('INSERT INTO buoys VALUES (3, 150)', '23514', NULL, 'nor in an INSERT');

CREATE TABLE storms (id int, geom geometry, note text);
ALTER TABLE storms ALTER geom SET STORAGE EXTERNAL;
INSERT INTO storms VALUES (1, ST_Buffer('POINT(150 150)', 10, 5000));
SELECT lss.attach('storms', grid => :grid);
SELECT pg_temp.found_at('storms', 1, 150, 'a toasted geometry');
SELECT reltoastrelid AS toast FROM pg_class WHERE oid = 'storms'::regclass \gset
SELECT pg_stat_get_xact_tuples_fetched(:toast) + pg_stat_get_xact_blocks_fetched(:toast) AS reads \gset
UPDATE storms SET note = 'weakening';
SELECT cmp_ok(pg_stat_get_xact_blocks_fetched(:toast) - :reads, '<=', 2::bigint, 'of which an update reads only the header');

-- && compares float4 boxes, which here are 2 units wide.
CREATE TABLE far (id int, geom geometry);
SELECT lss.attach('far', grid => '100,1 over BOX(19999950 -50,20000050 50)');
INSERT INTO far VALUES (1, 'POINT(20000000.4 0)');
SELECT is(pg_temp.through_lss($$ SELECT id FROM far WHERE geom && 'POINT(20000001.6 0)'::geometry $$), '1',
          'boxes are rounded as PostGIS rounds them');

SELECT is(sum(lss.verify(tbl)), 0::numeric, 'every key covers its row') FROM lss.indexes;
SELECT * FROM finish();
ROLLBACK;
