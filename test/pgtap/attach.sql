-- lss.attach and lss.detach: what they add, what they leave alone, and what they refuse.
BEGIN;
SET LOCAL client_min_messages = error;
SELECT no_plan();

CREATE FUNCTION pg_temp.anatomy(tbl regclass) RETURNS text[] LANGUAGE sql AS $$
  SELECT ARRAY(
    SELECT attname::text FROM pg_attribute WHERE attrelid = tbl AND attnum > 0 AND NOT attisdropped
    UNION ALL SELECT conname FROM pg_constraint WHERE conrelid = tbl AND contype <> 'n'
    UNION ALL SELECT tgname FROM pg_trigger WHERE tgrelid = tbl
    UNION ALL SELECT indexrelid::regclass::text FROM pg_index WHERE indrelid = tbl
    UNION ALL SELECT unnest(reloptions) FROM pg_class WHERE oid = tbl ORDER BY 1)
$$;

CREATE TABLE ships (id int PRIMARY KEY, geom geometry(Point, 4326), updated_at timestamptz);
INSERT INTO ships SELECT i, ST_Point(i % 40 / 100.0 - 74, i / 40 / 100.0 + 40, 4326), '2020-06-30'
  FROM generate_series(1, 2000) i;
CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'fired'; END $$;
CREATE TRIGGER each_row BEFORE UPDATE ON ships FOR EACH ROW EXECUTE FUNCTION refuse();
CREATE TRIGGER each_statement AFTER INSERT OR UPDATE OR DELETE ON ships EXECUTE FUNCTION refuse();
CREATE TEMP TABLE before AS SELECT pg_temp.anatomy('ships') AS anatomy, array_agg(ships ORDER BY id)::text AS rows FROM ships;

SELECT lives_ok($$ SELECT lss.attach('ships') $$, 'attach fires no trigger');
SELECT is(array_agg((id, geom, updated_at) ORDER BY id)::text, (SELECT rows FROM before), 'and changes no value') FROM ships;
SELECT is(lss.verify('ships'), 0::bigint, 'every key covers its row');
SELECT cmp_ok(count(DISTINCT iv), '>', 20::bigint, 'the rows are spread over cells') FROM ships;
SELECT is(count(*), 0::bigint, 'none is on the top layer') FROM ships WHERE iv = 0;
SELECT throws_ok($$ SELECT lss.attach('ships') $$, '42710', NULL, 'a second attach');
SELECT lss.detach('ships');
SELECT is(pg_temp.anatomy('ships'), anatomy, 'detach removes all that attach added') FROM before;
SELECT is_empty('SELECT relid FROM lss.layout_store', 'in the catalog too');

CREATE TABLE plain (id int);
CREATE TABLE two (a geometry, b geometry, iv text);
CREATE VIEW seen AS TABLE ships;
SELECT throws_ok(format('SELECT lss.%s', call), state, NULL, call) FROM (VALUES
  ($$attach('plain')$$, '42703'), ($$attach('two')$$, '42702'), ($$attach('two', 'a')$$, '42701'),
  ($$attach('two', 'c')$$, '42703'), ($$attach('two', 'iv')$$, '42804'), ($$attach('two', 'ctid')$$, '42703'),
  ($$attach('seen')$$, '42809'), ($$attach('ships_pkey')$$, '42809'), ($$attach(NULL)$$, '22004'),
  ($$attach(0)$$, '42P01'), ($$attach('ships', iv_column => NULL)$$, '22004'),
  ($$attach('ships', iv_column => '')$$, '42602'), ($$attach('ships', iv_column => 'xmin')$$, '42701'),
  ($$attach('ships', dims => 4)$$, '22023'), ($$attach('ships', grid => '4,x')$$, '22P02'),
  ($$attach('ships', grid => '4 over SRID=3857;BOX(0 0,1 1)')$$, '22023'),
  ($$detach('ships')$$, '55000'), ($$verify('ships')$$, '55000'), ($$range_where('ships', 'POINT(0 0)'::geometry)$$, '55000')
) AS refused(call, state);
SELECT is(pg_temp.anatomy('ships'), anatomy, 'refusals leave the table as it was') FROM before;

CREATE TABLE tab (id int, geom geometry);
INSERT INTO tab VALUES (1, ST_MakeEnvelope(0.2, 0.3, 0.4, 0.4)), (2, ST_MakeEnvelope(0.7, 0.3, 0.9, 0.4));
SELECT lss.attach('tab', grid => lss.grid(ST_MakeEnvelope(0, 0, 1, 1), '2,1'));
INSERT INTO tab VALUES (3, 'LINESTRING(0.6 0.7,0.6 0.9)');
SELECT is(array_agg(iv ORDER BY id), '{0,3,2}', 'a fixed grid gives the keys of Figure 5') FROM tab;

-- lss.verify can fail: give the guard a moment off.
CREATE OR REPLACE FUNCTION lss.guard(iv bigint, geom geometry, grid lss.grid) RETURNS boolean
  LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN true; END';
ALTER TABLE tab DISABLE TRIGGER ALL;
INSERT INTO tab VALUES (4, 'POINT(0.9 0.9)', 0);
SELECT is(lss.verify('tab'), 1::bigint, 'verify counts a row with a wrong key');

SELECT * FROM finish();
ROLLBACK;
