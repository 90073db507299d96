-- Further B-trees on the key, and ORs that need several indexes, against PostGIS with no index.
BEGIN;
SET LOCAL client_min_messages = error;
SET LOCAL enable_hashjoin = off;
SET LOCAL enable_mergejoin = off;
\ir lib/compare.sql
\ir lib/shapes.sql
SELECT no_plan();
DO $$ BEGIN PERFORM setseed(coalesce(nullif(current_setting('test.seed', true), '')::float8, 0.21)); END $$;

-- The long labels make trees of three levels.
CREATE TYPE colour AS ENUM ('red', 'green', 'blue');
CREATE TABLE things (id int PRIMARY KEY, tenant bigint, label text, colour colour, free boolean, geom geometry, home geometry);
INSERT INTO things
  SELECT i, nullif(floor(random() * 6), 5), repeat('x', 300) || pg_temp.pick('{a,B,c,NULL}'::text[]),
         pg_temp.pick(enum_range(NULL::colour)), pg_temp.pick('{t,f,f,f,NULL}'::boolean[]),
         CASE WHEN i % 40 = 0 THEN pg_temp.oddity(0, 1000, 5) ELSE pg_temp.shape(0, 1000, i % 2 * 20) END,
         pg_temp.shape(0, 1000, 0)
  FROM generate_series(1, 2500) i;
SELECT lss.attach('things', 'geom', auto => false), lss.attach('things', 'home', iv_column => 'home_iv', auto => false);
CREATE TABLE probes AS
  SELECT i, nullif(i % 7, 6) AS tenant, pg_temp.shape(0, 1000, 150) AS area FROM generate_series(1, 7) i
  UNION ALL VALUES (8, 1, NULL), (9, 2, 'POINT EMPTY'::geometry);
ANALYZE things, probes;

CREATE FUNCTION pg_temp.area() RETURNS text LANGUAGE sql AS $$
  SELECT format(pg_temp.pick(ARRAY['%L::geometry', '(SELECT %L::geometry)']), ST_Expand(pg_temp.shape(0, 1000, 0), random() * 300))
$$;
CREATE FUNCTION pg_temp.ids(condition text) RETURNS text LANGUAGE sql AS $$
  SELECT 'SELECT array_agg(id ORDER BY id) FROM things t WHERE ' || condition
$$;

-- Each filter is to be served by the index. Rows move after it is built, and change sides.
CREATE TEMP TABLE unused (definition text, query text);
CREATE FUNCTION pg_temp.exercise(definition text, VARIADIC filters text[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  filter text;
  query text;
BEGIN
  EXECUTE 'CREATE INDEX second ON things ' || definition;
  -- With a new id it is not HOT, which would keep this transaction from using the next index.
  UPDATE things SET id = id + 40000, geom = pg_temp.shape(0, 1000, 0), tenant = (tenant + 1) % 5, free = NOT free
    WHERE id % 40 > 0 AND random() < 0.02;
  IF definition LIKE '%lower%' THEN ANALYZE things; END IF;
  FOREACH filter IN ARRAY filters LOOP
    FOREACH query IN ARRAY ARRAY[
      pg_temp.ids(format('%s AND geom && %s', filter, pg_temp.area())),
      pg_temp.ids(format('%s AND geom @ ANY (ARRAY[%s, %s])', filter, pg_temp.area(), pg_temp.area())),
      format('SELECT array_agg(d) FROM (SELECT geom <-> %s AS d FROM things t WHERE %s ORDER BY 1 LIMIT %s) n',
             pg_temp.area(), filter, pg_temp.pick(ARRAY['1', '20', 'ALL'])),
      format('SELECT array_agg((i, id) ORDER BY i, id) FROM probes p LEFT JOIN things t ON geom && area AND %s', filter),
      format('SELECT array_agg(d) FROM probes p, LATERAL (SELECT geom <#> area AS d FROM things t WHERE %s ORDER BY 1 LIMIT 4) n',
             filter)]
    LOOP
      CONTINUE WHEN filter ~ 'p\.' AND query !~ 'probes';
      PERFORM pg_temp.try(definition, query);
      INSERT INTO unused SELECT definition, query WHERE pg_temp.pushed_plan(query) NOT LIKE '%Index Name: second%';
    END LOOP;
  END LOOP;
  DROP INDEX second;
END $$;

DO $$ BEGIN
  PERFORM pg_temp.exercise('(iv) WHERE free', 'free', 'free AND id % 2 = 0');
  PERFORM pg_temp.exercise('(iv) WHERE tenant < 2', 't.tenant = 1', 't.tenant <= 0');
  PERFORM pg_temp.exercise('(tenant, iv)', 't.tenant = 0', '4::smallint = t.tenant', 't.tenant IS NULL', 't.tenant = 9',
    't.tenant = -1', 't.tenant = (SELECT 3)', 't.tenant = (SELECT NULL::int)', 't.tenant = p.tenant');
  PERFORM pg_temp.exercise('(tenant DESC, iv)', 't.tenant = 0', 't.tenant = 4', 't.tenant IS NULL', 'p.tenant = t.tenant');
  PERFORM pg_temp.exercise('(tenant NULLS FIRST, iv, label) INCLUDE (id)', 't.tenant = 2', 't.tenant IS NULL');
  PERFORM pg_temp.exercise('(iv, label) WHERE free', 'free');
  PERFORM pg_temp.exercise('(free, iv)', 'free', 'NOT free', 'free IS TRUE', 'free IS FALSE', 'free = (SELECT true)');
  PERFORM pg_temp.exercise('(label, colour, iv) WITH (deduplicate_items = off)',
    $q$label = repeat('x', 300) || 'B' AND colour = 'green'$q$, $q$label IS NULL AND colour = 'red'$q$,
    $q$colour = 'blue' AND label = (SELECT repeat('x', 300) || 'c')$q$);
  PERFORM pg_temp.exercise('(lower(label), iv) WHERE NOT free', $q$lower(label) = repeat('x', 300) || 'b' AND NOT free$q$);
END $$;
SELECT is_empty('TABLE unused', 'a second B-tree serves the queries that suit it');

-- These hold too few rows for the query, or hold them in another order.
CREATE INDEX unfit_1 ON things (iv) WHERE free AND tenant = 1;
CREATE INDEX unfit_2 ON things (tenant, iv DESC);
CREATE INDEX unfit_3 ON things (tenant, colour, iv);
CREATE INDEX unfit_4 ON things (label COLLATE "POSIX", iv);
CREATE INDEX unfit_5 ON things (tenant, home_iv);
CREATE INDEX unfit_6 ON things (tenant) INCLUDE (iv);
SELECT pg_temp.try('unfit', query)
FROM unnest(ARRAY['free', 'tenant = 1', 'tenant > 1 AND colour = ''red''', 'tenant = id % 5 AND colour = ''red''',
                  'tenant = floor(random())::int AND colour = ''red''', 'label = repeat(''x'', 300) || ''a''']) AS filter,
     pg_temp.ids(filter || ' AND geom && ST_MakeEnvelope(0, 0, 400, 400)') AS query;
SELECT is_empty($$SELECT query FROM trials WHERE form = 'unfit' AND pg_temp.pushed_plan(query) LIKE '%unfit%'$$,
                'and no index serves one that it does not suit');
DROP INDEX unfit_1, unfit_2, unfit_3, unfit_4, unfit_5, unfit_6;

-- The clocks go forward at two, so both local times are the same moment.
SET LOCAL timezone = 'America/New_York';
CREATE TABLE visits AS
  SELECT id, geom, at, at::timestamptz AS moment
  FROM things, LATERAL (SELECT timestamp '2024-03-10 02:30' + id % 3 * interval '1 hour') AS local (at);
SELECT lss.attach('visits', auto => false);
CREATE INDEX ON visits (at, iv);
CREATE INDEX ON visits (moment, iv);
ANALYZE visits;
SELECT is(substring(pg_temp.pushed_plan(query) FROM 'Index Name: visits_(\w+)_idx'), index, filter)
FROM (VALUES ($$at = timestamptz '2024-03-10 03:30'$$, 'iv'), ($$at = timestamp '2024-03-10 03:30'$$, 'at_iv'),
             ($$moment = timestamp '2024-03-10 02:30'$$, 'moment_iv')) AS cases (filter, index),
  format('SELECT array_agg(id ORDER BY id) FROM visits WHERE geom && ST_MakeEnvelope(0, 0, 600, 600) AND %s', filter) AS query,
  pg_temp.try('time zones', query);
RESET timezone;

-- OR
CREATE INDEX ON things (tenant, iv);
CREATE INDEX ON things USING hash (colour);
CREATE INDEX ON things (id) WHERE label IS NULL;
CREATE INDEX ON things USING brin ((id / 100));
DO $$
DECLARE
  form text;
BEGIN
  FOREACH form IN ARRAY ARRAY[
    'geom && %s OR id = 7', 'id IN (40, 80, 120, 7) OR ST_DWithin(home, %s, 20)', 'geom && %s OR id < 900 OR id > 2400',
    'geom && %s OR home && %s', '(geom && %s AND free) OR (id BETWEEN 100 AND 300 AND NOT free) OR geom ~ %s',
    'geom && %s OR colour = ''red''', 'geom && %s OR label IS NULL', 'geom && %s OR id / 100 = 3',
    '(tenant = 1 AND geom && %s) OR id = (SELECT 9)', 'tenant = 2 AND (geom && %s OR id < 200)',
    '((geom && %s OR id < 500) AND free) OR id = 1000', '(geom && %s OR id < 1500) AND (home && %s OR id > 1000)',
    'geom && (SELECT NULL::geometry) OR id = 5 OR id = (SELECT NULL::int)',
    '(geom && %s OR id = 3) AND current_user IS NOT NULL']
  LOOP
    FOR i IN 1..3 LOOP
      PERFORM pg_temp.try(form, pg_temp.ids(format(form, pg_temp.area(), pg_temp.area())));
    END LOOP;
  END LOOP;
  FOREACH form IN ARRAY ARRAY[
    'geom && area OR id = i', 'geom && area OR id = 7', 'geom && ST_MakeEnvelope(0, 0, 99, 99) OR id = i * 40',
    'geom && area OR home && area OR id = ANY (ARRAY[i, i + 1])', '(geom && area AND t.tenant = p.tenant) OR (id = i AND i > 3)',
    't.tenant = p.tenant AND (geom && area OR id IN (i * 50, i * 60, i * 70))',
    'geom && area OR id = (SELECT max(q.i) FROM probes q WHERE q.i < p.i)']
  LOOP
    PERFORM pg_temp.try('join ' || form, 'SELECT array_agg((i, id) ORDER BY i, id) FROM probes p LEFT JOIN things t ON ' || form);
    PERFORM pg_temp.try('subquery ' || form, format('SELECT array_agg((SELECT sum(id) FROM things t WHERE %s) ORDER BY i) FROM probes p', form));
    PERFORM pg_temp.try('exists ' || form, format('SELECT array_agg(i ORDER BY i) FROM probes p WHERE EXISTS (SELECT FROM things t WHERE %s OFFSET 2)', form));
  END LOOP;
END $$;

-- Enough pages for the bitmap to forget which of their rows it has, and rows with old versions.
CREATE TABLE wide (id int PRIMARY KEY, geom geometry, moves int, pad char(420)) WITH (fillfactor = 10);
INSERT INTO wide SELECT i, ST_Point(random() * 100, random() * 100), 0, '' FROM generate_series(1, 1800) i;
SELECT lss.attach('wide', auto => false);
UPDATE wide SET moves = 1 WHERE id % 2 = 0;
UPDATE wide SET geom = ST_Translate(geom, 50, 0) WHERE id % 3 = 0;
SET LOCAL work_mem = '64kB';
SELECT pg_temp.try('small work_mem', 'SELECT array_agg((id, moves) ORDER BY id) FROM wide WHERE geom && ST_MakeEnvelope(0, 0, 50, 50) OR id > 200');
RESET work_mem;

-- Partitions, one of them with its columns in another order, joined one by one.
CREATE TABLE parted (id int, part int, tenant bigint, geom geometry) PARTITION BY LIST (part);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES IN (0);
CREATE TABLE parted_1 (geom geometry, tenant bigint, part int, id int);
ALTER TABLE parted ATTACH PARTITION parted_1 FOR VALUES IN (1);
INSERT INTO parted SELECT id, id % 2, tenant, geom FROM things;
SELECT lss.attach('parted', auto => false);
CREATE INDEX ON parted (id);
CREATE INDEX ON parted (tenant, iv);
CREATE TABLE sites (i int, tenant int, area geometry, part int) PARTITION BY LIST (part);
CREATE TABLE sites_0 PARTITION OF sites FOR VALUES IN (0);
CREATE TABLE sites_1 PARTITION OF sites FOR VALUES IN (1);
INSERT INTO sites SELECT *, i % 2 FROM probes;
ANALYZE parted, sites;
SET LOCAL enable_partitionwise_join = on;
SET LOCAL enable_seqscan = off;
SELECT alike(CASE WHEN query LIKE '% OR %' THEN pg_temp.plan(query) ELSE pg_temp.pushed_plan(query) END,
             format('%%parted_0_%s%%parted_1_%1$s%%', index), what)
FROM (VALUES
  ('SELECT array_agg(id ORDER BY id) FROM parted WHERE geom && ST_MakeEnvelope(0, 0, 200, 200) OR id < 9', 'id_idx', 'an OR on partitions'),
  ('SELECT array_agg(d) FROM (SELECT geom <-> ST_Point(1, 2) AS d FROM parted WHERE tenant = 3 ORDER BY 1 LIMIT 30) n',
   'tenant_iv_idx', 'an order on partitions'),
  ('SELECT array_agg((i, id) ORDER BY i, id) FROM sites s JOIN parted t ON s.part = t.part AND (geom && area OR id = i)',
   'id_idx', 'an OR in a join of partitions'),
  ('SELECT array_agg((i, id) ORDER BY i, id) FROM sites s JOIN parted t ON s.part = t.part AND geom && area AND s.tenant = t.tenant',
   'tenant_iv_idx', 'a leading column in a join of partitions')) AS cases (query, index, what),
  pg_temp.try('partitions', query);
RESET enable_seqscan;

SELECT is(lss.verify('things', 'geom'), 0::bigint, 'every key is right');
SELECT * FROM pg_temp.verdict(190, 0.05);
SELECT * FROM finish();
ROLLBACK;
