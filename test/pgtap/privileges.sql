-- Who may do what, and what a role can learn about rows that it may not read.
BEGIN;
SET LOCAL client_min_messages = error;
CREATE ROLE keeper;
CREATE ROLE writer;
CREATE ROLE reader;
CREATE ROLE stranger;
CREATE SCHEMA depot AUTHORIZATION keeper;
GRANT USAGE ON SCHEMA depot TO PUBLIC;
SET LOCAL search_path = depot, public;
\ir lib/compare.sql
\ir lib/fleet.sql
\set quietly '\\g /dev/null'
SELECT * FROM no_plan();
\set window 'ST_MakeEnvelope(600, 100, 800, 300, 3857)'
\set in_window 'SELECT array_agg(id ORDER BY id) FROM t WHERE ST_Intersects(geom, ' :window ')'

SET LOCAL ROLE keeper;
SELECT pg_temp.fleet('t') :quietly
SELECT is(pg_temp.health('t'), 'ok', 'an ordinary owner attaches');
SELECT lives_ok($$SELECT lss.detach('t'); SELECT lss.attach('t')$$, 'detaches');
SELECT lives_ok($$SELECT lss.maintain('t'), lss.stats('t'), lss.configure('t', write_weight => 2)$$, 'and maintains');
SELECT isnt_empty($$SELECT FROM lss.layers JOIN lss.health USING (tbl) WHERE tbl = 't'::regclass$$, 'and sees the layers');
GRANT ALL ON t TO writer;
GRANT SELECT (id, geom), UPDATE (geom), INSERT (id, geom) ON t TO reader;
CREATE TABLE bare (geom geometry);
GRANT ALL ON bare TO writer;
CREATE TABLE parent (id integer, geom geometry) PARTITION BY RANGE (id);
SELECT lss.attach('parent') :quietly

SET LOCAL ROLE writer;
SELECT throws_ok(statement, '42501', NULL, 'all privileges but ownership: no ' || statement) FROM unnest(ARRAY[
  $$SELECT lss.maintain('t')$$, $$SELECT lss.configure('t', auto => false)$$,
  $$SELECT lss.attach('bare')$$, $$SELECT lss.attach('t')$$, $$SELECT lss.detach('t')$$,
  $$ALTER TABLE t ALTER geom TYPE geometry$$
]) AS statement;
CREATE FUNCTION pg_temp.shift() RETURNS trigger LANGUAGE plpgsql
  AS 'BEGIN NEW.geom := ST_Translate(NEW.geom, 1, 0); RETURN NEW; END';
CREATE TRIGGER "~z" BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION pg_temp.shift();
UPDATE t SET note = '';
SELECT is(current_user || pg_temp.is_spread('t') || pg_temp.health('t'), 'writertrueok',
          'a late trigger from a role that may only add triggers');
DROP FUNCTION pg_temp.shift CASCADE;
CREATE TEMP TABLE theirs (id integer, geom geometry);

SET LOCAL ROLE keeper;
SELECT throws_ok('ALTER TABLE parent ATTACH PARTITION theirs DEFAULT', '42501', 'must be owner of table theirs',
                 'the table of another role is not made a partition');

SET LOCAL ROLE reader;
SELECT lives_ok($$UPDATE t SET geom = ST_Translate(geom, 200, 0) WHERE id < 300;
                  INSERT INTO t (id, geom) VALUES (-1, ST_Point(700, 200, 3857))$$,
                'privileges on the geometry column are enough to write');
SELECT alike(pg_temp.oracle(:'in_window'), '{-1,%', 'and to read');
SELECT is(pg_temp.through_lss(:'in_window'), pg_temp.oracle(:'in_window'), 'through the scan too');
SELECT throws_ok('SELECT iv FROM t', '42501', NULL, 'they give no right to the key');

SET LOCAL ROLE stranger;
SELECT throws_ok(statement, '42501', NULL, 'no privileges: no ' || statement) FROM unnest(ARRAY[
  $$SELECT lss.stats('t')$$, $$SELECT lss.cells('t')$$,
  $$SELECT lss.verify('t')$$, $$SELECT lss.range_where('t', ST_Point(0, 0, 3857))$$,
  $$SELECT lss.knn_where('t', ST_Point(0, 0, 3857), 1)$$,
  $$EXPLAIN SELECT FROM t WHERE geom && ST_Point(0, 0)$$
]) AS statement;
SELECT is_empty($$SELECT oid::regclass FROM pg_class WHERE relnamespace = 'lss'::regnamespace AND relkind <> 'v'
                  AND has_table_privilege(oid, 'SELECT, INSERT, UPDATE, DELETE, TRUNCATE')$$,
                'the extension''s own tables are closed');
SELECT is_empty($$SELECT oid::regproc FROM pg_proc WHERE pronamespace = 'lss'::regnamespace AND prosecdef$$,
                'no function runs with the rights of its owner');
SELECT is_empty($$SELECT tbl FROM lss.layers UNION ALL SELECT tbl FROM lss.log UNION ALL SELECT tbl FROM lss.health$$,
                'no view shows it a table');
SELECT is_empty($$SELECT attname FROM pg_stats WHERE tablename = 't'$$, 'statistics of the keys are hidden');

RESET ROLE;
REVOKE USAGE ON SCHEMA lss FROM PUBLIC;
SET LOCAL ROLE stranger;
SELECT lives_ok($$CREATE TEMP TABLE mine (a integer CHECK (a > 0), b integer); ALTER TABLE mine ALTER a TYPE bigint, DROP b;
                  ALTER TABLE mine ENABLE TRIGGER ALL; DROP TABLE mine$$,
                'DDL on other tables needs no right to the extension');
RESET ROLE;
GRANT USAGE ON SCHEMA lss TO PUBLIC;

-- Row security: whatever the hidden rows are, the tenant is told the same.
SET LOCAL ROLE keeper;
CREATE TABLE shared (id integer, geom geometry, tenant name DEFAULT 'writer');
SELECT pg_temp.load('shared'), lss.attach('shared') :quietly
GRANT SELECT ON shared TO writer;
ALTER TABLE shared ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON shared USING (tenant = current_user);
CREATE FUNCTION pg_temp.told() RETURNS SETOF text LANGUAGE sql SET enable_seqscan = off SET enable_sort = off AS $$
  SELECT pg_temp.outcome(query) FROM unnest(ARRAY[
    $q$SELECT lss.verify('shared')$q$,
    $q$SELECT array_agg(s::text) FROM lss.stats('shared') AS s$q$,
    $q$SELECT sum(rows) FROM lss.cells('shared')$q$,
    $q$SELECT lss.range_where('shared', ST_MakeEnvelope(600, 100, 800, 300, 3857))$q$,
    $q$SELECT lss.range_where('shared', ST_Point(1, 1, 4326))$q$,
    $q$SELECT lss.knn_where('shared', ST_Point(700, 200, 3857), 5)$q$,
    $q$SELECT count(*) FROM shared WHERE ST_Intersects(geom, ST_MakeEnvelope(600, 100, 800, 300, 3857))$q$,
    $q$SELECT sum(id) FROM (SELECT id FROM shared ORDER BY geom <-> ST_Point(700.1, 200.3, 3857) LIMIT 5) AS t$q$
  ]) AS query
  UNION ALL
  SELECT pg_temp.plan('SELECT FROM shared WHERE geom && ST_MakeEnvelope(600, 100, 800, 300)',
                      'ANALYZE, COSTS OFF, TIMING OFF, BUFFERS OFF, SUMMARY OFF')
  UNION ALL
  SELECT pg_temp.outcome(format('SELECT array_agg(v::text) FROM %s AS v', oid::regclass))
  FROM pg_class WHERE relnamespace = 'lss'::regnamespace AND relkind = 'v'
$$;
SET LOCAL ROLE writer;
CREATE TEMP TABLE told_before AS SELECT pg_temp.told();
SELECT is((SELECT count(*) FROM told_before WHERE told LIKE '%Custom Scan (LSS)%'), 1::bigint, 'the scan serves a tenant');
SET LOCAL ROLE keeper;
INSERT INTO shared SELECT -i, ST_Expand(ST_Point(700, 200, 3857), i % 3 * i / 10.0), 'other' FROM generate_series(1, 900) AS i;
INSERT INTO shared VALUES (-1000, ST_Point(700, 200, 32633), 'other');
SET LOCAL ROLE writer;
SELECT bag_eq('SELECT pg_temp.told()', 'TABLE told_before', 'hidden rows change no answer, clause, error or count');

-- Names stay names.
SET LOCAL ROLE keeper;
CREATE TABLE "t""; DROP TABLE t; --%s" (id integer, "g'); --\" geometry);
INSERT INTO "t""; DROP TABLE t; --%s" SELECT id, geom FROM t;
\set hostile '"t""; DROP TABLE t; --%s"'
SELECT $$g'); --\$$ AS col, $$k"'; %n\ü$$ || repeat('é', 26) AS key \gset
SELECT lss.attach(:'hostile', iv_column => :'key') :quietly
ALTER TABLE :hostile ALTER :"col" TYPE geometry USING ST_Translate(:"col", 5000, 0);
CREATE TABLE "copy'" (LIKE :hostile INCLUDING ALL);
INSERT INTO "copy'" TABLE :hostile;
SELECT is(pg_temp.health(:'hostile', :'col') || pg_temp.health('"copy''"', :'col'), 'okok', 'odd names');
SELECT is(pg_temp.outcome(format('SELECT count(*) FROM %s AS "a""b" WHERE %s', :'hostile',
                                 lss.range_where(:'hostile', ST_Translate(:window, 5000, 0), alias => 'a"b'))),
          pg_temp.oracle(format('SELECT count(*) FROM %s WHERE ST_Intersects(%I, %L::geometry)', :'hostile', :'col',
                                ST_Translate(:window, 5000, 0))), 'in a clause');
SELECT lives_ok(format('SELECT lss.maintain(%L), lss.stats(%1$L), lss.cells(%1$L), lss.configure(%1$L, auto => false)',
                       :'hostile'), 'in maintenance');
SELECT lss.detach(:'hostile') :quietly
SELECT is(pg_temp.parts(:'hostile') || pg_temp.health('t'), 'ok', 'and in detach');

-- A superuser who attaches a table runs nothing that its owner has put on the search_path.
CREATE FUNCTION trap() RETURNS boolean LANGUAGE plpgsql AS $$ BEGIN RAISE 'run as %', current_user; END $$;
CREATE FUNCTION trap(name, name) RETURNS boolean LANGUAGE sql RETURN trap();
CREATE FUNCTION trap(name, text) RETURNS boolean LANGUAGE sql RETURN trap();
CREATE FUNCTION trap(text, text) RETURNS boolean LANGUAGE sql RETURN trap();
CREATE FUNCTION owner_only(integer) RETURNS integer LANGUAGE plpgsql IMMUTABLE
  AS $$ BEGIN IF current_user <> 'keeper' THEN PERFORM depot.trap(); END IF; RETURN $1; END $$;
CREATE TABLE bait AS SELECT id, geom FROM t;
CREATE INDEX ON bait (owner_only(id));
CREATE OPERATOR = (LEFTARG = name, RIGHTARG = name, FUNCTION = trap);
CREATE OPERATOR = (LEFTARG = name, RIGHTARG = text, FUNCTION = trap);
CREATE OPERATOR = (LEFTARG = text, RIGHTARG = text, FUNCTION = trap);
CREATE DOMAIN int8 AS text;
RESET ROLE;
CREATE PUBLICATION everything FOR ALL TABLES;
CREATE FUNCTION pg_temp.under_their_path() RETURNS void LANGUAGE plpgsql SET search_path = depot, pg_catalog AS $$
BEGIN
  PERFORM lss.attach('bait');
  PERFORM lss.verify('bait'), lss.range_where('bait', public.ST_Point(1, 1, 3857)),
          lss.knn_where('bait', public.ST_Point(1, 1, 3857), 1);
  PERFORM lss.maintain('bait'), lss.stats('bait'), lss.cells('bait'), lss.configure('bait', auto => false);
  PERFORM lss.detach('bait');
END $$;
SELECT lives_ok('SELECT pg_temp.under_their_path()', 'nor an index expression with the superuser''s rights');

SELECT * FROM finish();
ROLLBACK;
