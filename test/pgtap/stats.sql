-- lss.stats, lss.cells and the views: the paper's figures, and who may see them.
BEGIN;
SET LOCAL client_min_messages = error;
\ir lib/settle.sql
SELECT no_plan();
SELECT setseed(0.5) \g /dev/null

CREATE FUNCTION pg_temp.square(area float8) RETURNS geometry LANGUAGE sql AS $$
  SELECT ST_MakeEnvelope(x, y, x + side, y + side)
  FROM (SELECT sqrt(area * (1 + 0.16 * sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random()))) OFFSET 0) AS s (side),
       LATERAL (SELECT random() * (50000 - side), random() * (50000 - side) OFFSET 0) AS corner (x, y)
$$;

-- Figure 16: 50,000 squares on three sets of divisions.
CREATE TABLE squares AS SELECT pg_temp.square(125000) AS geom FROM generate_series(1, 50000);
CREATE FUNCTION pg_temp.figure(divisions text, OUT bottom numeric, OUT dead numeric, OUT selected numeric) LANGUAGE plpgsql AS $$
BEGIN
  PERFORM lss.attach('squares', grid => lss.grid(ST_MakeEnvelope(0, 0, 50000, 50000), divisions));
  SELECT 100 * sum(rows) FILTER (WHERE layer = 0) / sum(rows), 100 * sum(dead_space * rows) / sum(rows), 100 * sum(selectivity)
    INTO bottom, dead, selected FROM lss.stats('squares');
  PERFORM lss.detach('squares');
END $$;
SELECT ok(abs(f.bottom - paper.bottom) < 1.5 AND abs(f.dead - paper.dead) < 0.2 AND f.selected BETWEEN low AND high,
          format('%s: %s', divisions, (round(f.bottom, 1), round(f.dead, 1), round(f.selected, 3))))
  -- Each square on the top layer adds 0.002 to the selectivity, so that of the better sets varies.
  FROM (VALUES ('32,16,8,4,2,1', 61, 96.6, 2.6, 3.0), ('31,17,8,5,3,1', 62, 96.5, 0.26, 0.33), ('50s,41s,1', 96, 87.6, 0.036, 0.065))
    AS paper (divisions, bottom, dead, low, high), pg_temp.figure(divisions) f;

-- Figure 4's rule, on numbers that can be checked by eye.
CREATE TABLE tiny (geom geometry(Geometry, 3857));
INSERT INTO tiny SELECT ST_MakeEnvelope(lo, lo, hi, hi, 3857) FROM (VALUES (0.5, 1.5), (2.5, 3), (1, 3)) AS v (lo, hi);
INSERT INTO tiny VALUES (ST_Point(0.5, 0.5, 3857));
SELECT lss.attach('tiny', grid => lss.grid(ST_MakeEnvelope(0, 0, 4, 4, 3857), '2')) \g /dev/null
SELECT results_eq($$ SELECT layer, cell_size, phase, rows, round(dead_space::numeric, 4), selectivity, estimated_selectivity FROM lss.stats('tiny') $$,
  $$ VALUES (0, 2::float8, 'normal', 3::bigint, 0.8958, 0.1875::float8, 0.1875::float8), (1, 'Infinity', 'top', 1, 0.75, 0.25, 0.25) $$, 'stats of a fixed grid');
SELECT results_eq($$ SELECT layer, first_key, last_key FROM lss.layers WHERE tbl = 'tiny'::regclass $$,
  $$ VALUES (0, 0::bigint, 3::bigint), (1, 4, 4) $$, 'its layers');
SELECT results_eq($$ SELECT iv, rows, ST_AsEWKT(ST_BoundingDiagonal(cell)) FROM lss.cells('tiny') $$,
  $$ VALUES (0::bigint, 2::bigint, 'SRID=3857;LINESTRING(0 0,2 2)'), (2, 1, 'SRID=3857;LINESTRING(2 2,4 4)'), (4, 1, NULL) $$, 'its cells');
SELECT is_empty($$ SELECT * FROM lss.maintain('tiny') $$, 'it needs no maintenance');

-- Section 8.4: 10,000 objects grow from an area of 125,000 to 360,000 in five of their nine updates.
CREATE TABLE growing (id integer, geom geometry);
SELECT lss.attach('growing', auto => false) \g /dev/null
INSERT INTO growing SELECT i, pg_temp.square(125000) FROM generate_series(1, 10000) i;
CREATE TABLE course (round integer, measured float8, estimated float8, changed boolean);
DO $$
DECLARE changed boolean;
BEGIN
  FOR round IN 0..9 LOOP
    UPDATE growing SET geom = ST_Translate(ST_Expand(geom, CASE WHEN round <= 5 THEN 24.6 ELSE 0 END), 25 * cos(id), 25 * sin(id))
      WHERE round > 0;
    changed := EXISTS (SELECT FROM lss.maintain('growing') WHERE action = 'add layer');
    INSERT INTO course SELECT round, sum(selectivity), sum(estimated_selectivity), changed FROM lss.stats('growing');
  END LOOP;
END $$;
SELECT is_empty('SELECT * FROM course WHERE abs(estimated / measured - 1) > 0.15', 'the estimate follows the measured selectivity');
SELECT cmp_ok(max(measured), '<', 0.01::float8, 'which stays below 100 rows a query throughout') FROM course;
SELECT is_empty('SELECT * FROM course WHERE changed AND round > 6', 'once the objects are steady, so are the layers');
SELECT is(count(*), 0::bigint, 'every row lies in its cell') FROM growing LEFT JOIN lss.cells('growing') USING (iv) WHERE (cell ~ geom) IS NOT TRUE;

CREATE INDEX leftover ON growing USING gist (geom);
SELECT matches(problems[1], 'index "leftover" on "geom".*DROP INDEX', 'lss.health names a leftover index') FROM lss.health WHERE tbl = 'growing'::regclass;

-- Nothing that is drawn from all rows is shown to a role that may not read them all.
CREATE ROLE stats_stranger;
CREATE ROLE stats_tenant;
CREATE ROLE stats_reader BYPASSRLS;
GRANT SELECT ON growing TO stats_tenant, stats_reader;
ALTER TABLE growing ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON growing USING (id <= 3);
CREATE VIEW shown WITH (security_invoker) AS
  SELECT 'layers' FROM lss.layers WHERE tbl = 'growing'::regclass UNION SELECT 'log' FROM lss.log WHERE tbl = 'growing'::regclass
  UNION SELECT 'health' FROM lss.health WHERE tbl = 'growing'::regclass UNION SELECT 'log_of' FROM lss.log_of('growing')
  UNION SELECT 'layers_of' FROM lss.layers_of('growing', 'iv') UNION SELECT 'health_of' FROM lss.health_of('growing', 'iv');
GRANT SELECT ON shown TO PUBLIC;

SET LOCAL ROLE stats_stranger;
SELECT is_empty('TABLE shown', 'a stranger sees nothing in the views');
SELECT throws_ok(query, '42501', NULL, query) FROM unnest(ARRAY[
  $$SELECT lss.stats('growing')$$, $$SELECT lss.cells('growing')$$, 'TABLE lss.log_store', 'TABLE lss.history_store']) query;
SET LOCAL ROLE stats_tenant;
SELECT is_empty('TABLE shown', 'nor does a role under row security');
SELECT throws_ok($$ SELECT lss.stats('growing') $$, '42501', NULL, 'it gets no stats');
SELECT is(sum(rows), 3::numeric, 'and only the cells of its own rows') FROM lss.cells('growing');
SET LOCAL ROLE stats_reader;
SELECT is(count(*), 6::bigint, 'a reader of all rows sees all') FROM shown;
SELECT is(sum(rows), 10000::numeric, 'and the stats') FROM lss.stats('growing');
SELECT throws_ok(query, '42501', NULL, query) FROM unnest(ARRAY[
  $$SELECT lss.maintain('growing')$$, $$SELECT lss.configure('growing', auto => true)$$]) query;
RESET ROLE;

-- A superuser's lss.maintain runs the owner's index expressions as the owner.
CREATE FUNCTION who(integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN IF current_user <> 'stats_tenant' THEN RAISE 'run as %', current_user; END IF; RETURN $1; END $$;
CREATE TABLE theirs (id integer, geom geometry);
ALTER TABLE theirs OWNER TO stats_tenant;
GRANT CREATE ON SCHEMA public TO stats_tenant;
SET LOCAL ROLE stats_tenant;
SELECT lss.attach('theirs') \g /dev/null
INSERT INTO theirs SELECT i, ST_Point(i % 30, i / 30) FROM generate_series(1, 900) i;
RESET ROLE;
CREATE INDEX ON theirs (who(id));
SELECT is(rows, 900::bigint, 'index expressions run as the owner') FROM lss.maintain('theirs') WHERE action = 'move rows';

CREATE TABLE pattern (id integer, geom geometry);
SELECT lss.attach('pattern');
CREATE TABLE by_key (LIKE pattern INCLUDING CONSTRAINTS) PARTITION BY LIST ((iv % 2));
CREATE TABLE by_key_rest PARTITION OF by_key DEFAULT PARTITION BY LIST (id);
CREATE TABLE by_key_leaf PARTITION OF by_key_rest DEFAULT;
CREATE TABLE by_id (LIKE pattern INCLUDING CONSTRAINTS) PARTITION BY LIST (id);
CREATE TABLE by_id_leaf PARTITION OF by_id DEFAULT;
SELECT is(ARRAY(SELECT tbl::text FROM lss.health WHERE problems::text LIKE '%the partition key depends%'),
  '{by_key_leaf}', 'rows cannot be moved where their key chooses the partition');

SELECT * FROM finish();
ROLLBACK;
