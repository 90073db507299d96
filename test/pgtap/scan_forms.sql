-- What the planner chooses by itself, and how little is read, for the forms of query that need more
-- than one condition on the table's own B-tree.
BEGIN;
SET LOCAL client_min_messages = error;
SET LOCAL jit = off;
\ir lib/compare.sql
\ir lib/plans.sql
SELECT no_plan();
DO $$ BEGIN PERFORM setseed(0.5); END $$;

CREATE TABLE taxis (id int PRIMARY KEY, tenant int, free boolean, geom geometry(Point, 4326));
INSERT INTO taxis SELECT i, i % 50, i % 101 = 0, CASE WHEN i % 20 > 0 THEN ST_Point(random(), 50 + random(), 4326) END
  FROM generate_series(1, 20000) i;
CREATE TABLE stops AS SELECT id, tenant, geom FROM taxis WHERE id < 20;
SELECT lss.attach('taxis', auto => false);
CREATE INDEX free_taxis ON taxis (iv) WHERE free;
CREATE INDEX by_tenant ON taxis (tenant, iv);
ANALYZE taxis, stops;

\set here 'ST_Point(0.5, 50.5, 4326)'
\set small 'ST_Expand(ST_Point(0.5, 50.5, 4326), 0.02)'
\set ids 'SELECT array_agg(id ORDER BY id) FROM taxis WHERE '
\set nearest 'SELECT array_agg(id) FROM (SELECT id FROM taxis WHERE '

CREATE FUNCTION pg_temp.served(what text, query text, index text, most_rows int) RETURNS SETOF text LANGUAGE sql AS $$
  SELECT * FROM pg_temp.agrees(query, what)
  UNION ALL SELECT alike(pg_temp.plan(query), '%' || index || '%', what || ': reads ' || index)
  UNION ALL SELECT cmp_ok(pg_temp.counted(query, 'Rows Read'), '<', most_rows, what || ': reads few rows')
$$;

SELECT pg_temp.served(what, query, index, most_rows) FROM (VALUES
  ('OR', :'ids' || 'geom && ' || :'small' || ' OR id = 7', 'taxis_pkey', 400),
  ('OR in metres', :'ids' || 'ST_DWithin(geom::geography, ' || :'here' || ', 900) OR tenant = 7', 'by_tenant', 800),
  ('OR in a join', 'SELECT sum(s.id * t.id) FROM stops s JOIN taxis t ON ST_DWithin(t.geom, s.geom, 0.01) OR t.id = s.id + 1',
   'taxis_pkey', 400),
  ('ANY of a subquery', :'ids' || 'geom && ANY (ARRAY(SELECT ST_Expand(geom, 0.002) FROM stops))', 'taxis_iv_idx', 4000),
  ('the distance of boxes', :'nearest' || 'true ORDER BY geom <#> ' || :'here' || ' LIMIT 5) n', 'taxis_iv_idx', 400),
  ('the nearest free', :'nearest' || 'free ORDER BY geom <-> ' || :'here' || ' LIMIT 5) n', 'free_taxis', 20),
  ('the nearest of a tenant', :'nearest' || 'tenant = 7 ORDER BY geom <-> ' || :'here' || ' LIMIT 5) n', 'by_tenant', 40),
  ('the free in a window', :'ids' || 'free AND ST_DWithin(geom, ' || :'here' || ', 0.1)', 'free_taxis', 30),
  ('a tenant in a window', :'ids' || 'tenant = 7 AND geom && ST_Expand(' || :'here' || ', 0.1)', 'by_tenant', 50),
  ('a tenant from a join', 'SELECT sum(s.id * t.id) FROM stops s JOIN taxis t ON t.tenant = s.tenant AND ST_DWithin(t.geom, s.geom, 0.05)',
   'by_tenant', 20)
) AS cases (what, query, index, most_rows);

SELECT performs_ok(format('EXPLAIN %s (geom && %s OR %s) AND (%s)', :'ids', :'small', arms, other), 2000,
                   what || ' is not planned again for each arm of an OR')
FROM (SELECT string_agg('id = ' || i, ' OR ') FROM generate_series(1, 800) i) AS long (arms), (VALUES
  ('another OR', (SELECT string_agg('tenant = ' || i, ' OR ') FROM generate_series(1, 800) i)),
  ('ANY', (SELECT format('geom && ANY (%L::geometry[])', array_agg(geom)) FROM taxis WHERE id <= 3000))) AS cases (what, other);

SET LOCAL plan_cache_mode = force_generic_plan;
PREPARE in_any(geometry[]) AS SELECT count(*) FROM taxis WHERE geom && ANY ($1);
SELECT alike(pg_temp.plan('EXECUTE in_any(NULL)'), '%LSS%ANY ($1)%', 'a generic plan for ANY');
SELECT is(pg_temp.outcome(format('EXECUTE in_any(%s)', areas)),
          pg_temp.oracle(format('SELECT count(*) FROM taxis WHERE geom && ANY (%s)', areas)), 'with ' || what)
  FROM (VALUES ('NULL', 'NULL::geometry[]'), ('no elements', '''{}''::geometry[]'), ('only NULL', 'ARRAY[NULL::geometry]'),
               ('two dimensions', format('ARRAY[[%s, NULL], [ST_MakeEnvelope(0, 50, 0.1, 50.1), %1$s]]', :'small')))
    AS cases (what, areas);
SELECT is(pg_temp.outcome(format('EXECUTE in_any(%L)', array_agg(geom))), count(geom)::text, 'with 12,000 elements')
  FROM taxis WHERE id <= 12000;
PREPARE nearest_of(int, geometry) AS SELECT id FROM taxis WHERE tenant = $1 ORDER BY geom <-> $2 LIMIT 1;
SELECT alike(pg_temp.plan('EXECUTE nearest_of(1, NULL)'), '%LSS%by_tenant%Index Cond: (tenant = $1)%', 'a generic plan for a tenant');
RESET plan_cache_mode;

SELECT pg_temp.oracle(:'ids' || 'geom && ' || :'small' || ' OR id < 9') AS wanted \gset
\set hire 'UPDATE taxis SET free = NOT free, geom = ST_Translate(geom, 0.01, 0) WHERE geom && ' :small ' OR id < 9'
SELECT alike(pg_temp.plan(:'hire'), '%LSS%taxis_pkey%', 'UPDATE uses an OR');
WITH hired AS (:hire RETURNING id) SELECT is(array_agg(id ORDER BY id)::text, :'wanted', 'and visits each row once') FROM hired;

SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
INSERT INTO stops SELECT id, tenant, geom FROM taxis WHERE id BETWEEN 21 AND 150;
ANALYZE stops;
\set join 'SELECT sum(t.id) FROM stops s JOIN taxis t ON (t.tenant = s.tenant AND t.geom && ST_Expand(s.geom, 0.05)) OR t.id = s.id + 1'
SELECT alike(pg_temp.plan(:'join'), '%Gather%Custom Scan (LSS)%by_tenant%taxis_pkey%', 'an OR runs in parallel workers');
SELECT is((:join)::text, pg_temp.oracle(:'join'), 'with the same answer');
SET LOCAL max_parallel_workers_per_gather = 0;

-- Casts with a type modifier
CREATE TABLE ships AS SELECT id, geom::geography(Point, 4326) AS geom FROM taxis WHERE id <= 3000;
CREATE TABLE untyped AS SELECT id, ST_SetSRID(geom, 0)::geometry AS geom FROM taxis WHERE id <= 3000;
CREATE TABLE untyped_ships AS SELECT id, geom::geography AS geom FROM untyped;
CREATE TABLE typed AS SELECT id, geom FROM taxis WHERE id <= 3000;
SELECT lss.attach(tbl, auto => false) FROM unnest('{ships,untyped,untyped_ships,typed}'::regclass[]) AS tbl;
CREATE TEMP TABLE with_casts (query text);
INSERT INTO with_casts VALUES
  ('SELECT array_agg(id ORDER BY id) FROM %s WHERE ST_DWithin(geom::%s, ''POINT(0.5 50.5)''::geography, 5000)'),
  ('SELECT array_agg(id ORDER BY id) FROM %s WHERE geom::%s && ANY (ARRAY[''LINESTRING(0.45 50.45,0.55 50.55)''::geography])'),
  ('SELECT array_agg(id) FROM (SELECT id FROM %s ORDER BY geom::%s <-> ''POINT(0.5 50.5)''::geography LIMIT 9) n');
SELECT pg_temp.agrees(format(query, tbl, type), format('%s as %s', tbl, type))
  FROM with_casts, unnest('{typed,ships,untyped,untyped_ships}'::text[]) AS tbl,
       unnest(ARRAY['geography(Point, 4326)', 'geography(Geometry, -1)']) AS type;
SELECT pg_temp.agrees(:'ids' || 'geom::geometry(Geometry, 4326) && ' || :'small', 'a cast to geometry that changes nothing');
SELECT throws_ok(format(replace(query, '50.', '10.'), tbl, type), '22023', NULL, format('no row of %s is a %s, near or not', tbl, type))
  FROM with_casts, unnest('{typed,ships}'::text[]) AS tbl,
       unnest(ARRAY['geography(Polygon)', 'geography(PointZ)', 'geography(Point, 4269)']) AS type;
INSERT INTO untyped VALUES (0, 'POINT Z(0.5 50.5 1)');
INSERT INTO untyped_ships VALUES (0, 'POINT Z(0.5 50.5 1)');
SELECT throws_ok(format(query, tbl, 'geography(Point)'), '22023', NULL, 'a matching row of ' || tbl || ' meets the cast that refuses it')
  FROM with_casts, unnest('{untyped,untyped_ships}'::text[]) AS tbl;

-- Row security
CREATE ROLE tenant_7;
GRANT SELECT ON taxis, stops TO tenant_7;
ALTER TABLE taxis ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON taxis USING (tenant = substring(current_user FROM '\d+')::int OR free);
\set window :ids 'ST_DWithin(geom, ' :here ', 0.1)'
SET LOCAL ROLE tenant_7;
SELECT alike(pg_temp.plan(:'window'), '%Index Cond: st_dwithin%', 'by default a condition narrows the scan under row security');
SELECT pg_temp.agrees(:'window' || ' OR id = 57', 'an OR under row security');
SELECT matches(pg_temp.plan(:'window' || ' OR id = 57', 'ANALYZE, COSTS OFF, TIMING OFF'),
               '->  Custom Scan \(LSS\) on taxis \(actual rows=0\D', 'whose arm does not count hidden rows');
SELECT throws_ok($$SELECT lss.configure('taxis', leakproof_only => true)$$, '42501', NULL, 'the setting is the owner''s');
PREPARE cached AS :window;
SELECT alike(pg_temp.plan('EXECUTE cached'), '%Index Cond: st_dwithin%', 'a plan is cached');
RESET ROLE;
SELECT lss.configure('taxis', leakproof_only => true);
SELECT lss.configure('taxis', write_weight => 2);
SELECT results_eq($$SELECT setting, is_default FROM lss.settings('taxis') WHERE name = 'leakproof_only'$$,
                  $$VALUES ('on', false)$$, 'leakproof_only outlasts a change of another setting');
SELECT alike(pg_temp.plan(:'window'), '%Index Cond: st_dwithin%', 'it does not bind a role that sees all rows');
SET LOCAL ROLE tenant_7;
SELECT doesnt_match(pg_temp.plan(query), 'Index Cond: [^\n]*geom', 'no condition narrows ' || what) FROM (VALUES
  ('a cached plan', 'EXECUTE cached'), ('a window', :'window'), ('an OR', :'window' || ' OR id = 57'),
  ('ANY', :'ids' || 'geom && ANY (ARRAY[' || :'small' || '])'),
  ('a join', 'SELECT count(*) FROM stops s JOIN taxis t ON t.geom && s.geom')) AS cases (what, query);
\set ordered :nearest 'ST_DWithin(geom, ' :here ', 0.1) ORDER BY geom <-> ' :here ' LIMIT 3) n'
SELECT is(pg_temp.through_lss(:'ordered'), pg_temp.oracle(:'ordered'), 'an order is served, as by GiST');
SET LOCAL enable_sort = off;
SELECT matches(pg_temp.plan(:'ordered'), 'Order By: [^\n]*\s*Filter: [^\n]*st_dwithin', 'with the condition as a filter');
RESET enable_sort;
RESET ROLE;
ALTER POLICY own ON taxis USING (geom && :small);
SET LOCAL ROLE tenant_7;
SELECT matches(pg_temp.plan(:'window'), 'Index Cond: \(geom && [^\n]*\s*Filter: [^\n]*st_dwithin', 'a policy''s own condition still narrows');
SELECT pg_temp.agrees(:'window', 'a spatial policy');
RESET ROLE;
SELECT lss.configure('taxis', leakproof_only => false);
ALTER POLICY own ON taxis USING (tenant = substring(current_user FROM '\d+')::int);
SET LOCAL ROLE tenant_7;
SELECT alike(pg_temp.plan(:'window'), '%by_tenant%Index Cond: %tenant = %st_dwithin%', 'a policy gives the leading column its value');
SELECT pg_temp.agrees(:'window', 'a policy on the tenant');
RESET ROLE;

-- The rest of lss, with the further indexes
ALTER TABLE taxis DISABLE ROW LEVEL SECURITY;
SELECT is_empty($$SELECT * FROM lss.health WHERE tbl = 'taxis'::regclass AND problems::text ~ 'free_taxis|by_tenant'$$, 'lss.health has nothing against them');
SELECT lss.configure('taxis', write_weight => 500);
SELECT ok(bool_or(action = 'move rows'), 'maintenance moves the rows') FROM lss.maintain('taxis');
SELECT pg_temp.agrees(:'nearest' || 'free ORDER BY geom <-> ' || :'here' || ' LIMIT 50) n', 'after the move');
SELECT lss.track('taxis', carry => '{free}');
SELECT lss.report('taxis', array_agg(id), array_agg(ST_Translate(geom, 0.001, 0))) FROM taxis WHERE tenant < 9 AND geom IS NOT NULL;
INSERT INTO taxis_inbox (id, geom, free) SELECT id, geom, true FROM taxis_live WHERE id % 10 = 3;
SELECT pg_temp.agrees(replace(:'nearest', 'taxis', 'taxis_live') || filter || ' ORDER BY geom <-> ' || :'here' || ' LIMIT 50) n',
                      'pending values, ' || filter) FROM unnest('{free,tenant = 7}'::text[]) AS filter;
SELECT lss.flush('taxis');
SELECT pg_temp.served('after a flush', :'nearest' || 'free ORDER BY geom <-> ' || :'here' || ' LIMIT 50) n', 'free_taxis', 2000);
SELECT lss.untrack('taxis');
ALTER TABLE taxis ALTER geom TYPE geometry(Point, 4326) USING ST_Translate(geom, 0.3, 0);
SELECT pg_temp.served('after a rewrite', :'nearest' || 'tenant = 7 ORDER BY geom <-> ' || :'here' || ' LIMIT 5) n', 'by_tenant', 100);
SELECT is(lss.verify('taxis'), 0::bigint, 'every key is right');
DROP INDEX taxis_iv_idx;
SELECT lss.attach('taxis');
SELECT has_index('taxis', 'taxis_iv_idx', 'neither takes the place of the table''s own B-tree');
SELECT lss.detach('taxis');
SELECT indexes_are('taxis', '{taxis_pkey}'::name[], 'and they go with the key');

SELECT * FROM finish();
ROLLBACK;
