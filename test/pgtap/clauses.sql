-- lss.range_where and lss.knn_where. Their answers on random data are in differential.sql.
BEGIN;
SET LOCAL client_min_messages = warning;
\ir lib/compare.sql
SELECT no_plan();

CREATE TABLE "odd; name" (id int, "the ""place""" geometry(Point, 3857));
INSERT INTO "odd; name" SELECT i, ST_Point(i % 100, i / 100, 3857) FROM generate_series(0, 9999) i;
ALTER TABLE "odd; name" RENAME TO "a'b";
\set tbl '''"a''''b"'''
SELECT lss.attach(:tbl, iv_column => 'k e y', auto => false);

\set from 'SELECT array_agg(id) FROM (SELECT id FROM "a''b" AS "t t" WHERE '
SELECT :'from' || lss.range_where(:tbl, ST_MakeEnvelope(9.5, 9.5, 11.5, 10.5, 3857), alias => 't t') || ' ORDER BY id) r' AS range,
       :'from' || lss.knn_where(:tbl, ST_Point(10.1, 10, 3857), 2, alias => 't t') || ') r' AS knn \gset
SELECT is(pg_temp.outcome(:'range'), '{1010,1011}', 'a range clause, with names that need quoting');
SELECT is(pg_temp.outcome(:'knn'), '{1010,1011}', 'a kNN clause');
SELECT alike(pg_temp.plan(:'range'), '%Index Name: a''b_k e y_idx%', 'the range clause uses the B-tree');
SET LOCAL lss.enable_scan = off;
SELECT alike(pg_temp.plan(:'range'), '%Bitmap Index Scan on "a''b_k e y_idx"%', 'also without the LSS scan');
SELECT alike(pg_temp.plan(:'knn'), '%Index Scan on "a''b_k e y_idx"%', 'and so does the kNN clause');
RESET lss.enable_scan;

SELECT is(cardinality(pg_temp.outcome(:'from' || lss.knn_where(:tbl, ST_Point(1e9, 0, 3857), 2147483647) || ') r')::int[]),
          10000, 'k above the row count gives all rows');
SELECT throws_ok(format('SELECT lss.knn_where(%L, ST_Point(0, 0, 3857), %s)', :tbl, k), '22023', NULL, 'k = ' || k)
  FROM unnest('{0,-1}'::int[]) AS k;
SELECT throws_ok(format('SELECT lss.range_where(%L, ST_Point(0, 0, 4326), %L)', :tbl, exact), '22023', NULL,
                 'an area in another SRID') FROM unnest('{t,f}'::boolean[]) AS exact;
SELECT throws_ok(format('SELECT lss.knn_where(%L, ST_Point(0, 0), 1)', :tbl), '22023', NULL, 'a point without the SRID');
SELECT throws_ok(format('SELECT lss.range_where(%L, NULL::geometry)', :tbl), '22004', NULL, 'a NULL area');

-- A clause stays right however much later it is run.
SELECT lss.detach(:tbl);
SELECT lss.attach(:tbl, iv_column => 'k e y', grid => '1000000s,1 over BOX(-1 -1,100 100)');
SELECT is(pg_temp.outcome(:'range'), '{1010,1011}', 'an old clause on a fixed grid');
SELECT cmp_ok(length(lss.range_where(:tbl, ST_MakeEnvelope(0, 0, 99, 99, 3857))), '<', 3000,
              'the whole world on a fine layer is a short clause');
SELECT :'from' || lss.range_where(:tbl, ST_MakeEnvelope(9.5, 9.5, 11.5, 10.5, 3857)) || ' ORDER BY id) r' AS range \gset
SELECT lss.detach(:tbl);
SELECT lss.attach(:tbl, iv_column => 'k e y', grid => '64,1 over BOX(0 0,100 100)');
SELECT is(pg_temp.outcome(:'range'), '{1010,1011}', 'a clause of one fixed grid on another');

SELECT * FROM finish();
ROLLBACK;
