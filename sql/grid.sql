-- Figure 5 of the paper
SELECT id, lss.iv(geom, grid), ST_AsText(lss.cell(lss.iv(geom, grid), grid))
FROM (VALUES (1, ST_MakeEnvelope(0.2, 0.3, 0.4, 0.4)), (2, ST_MakeEnvelope(0.7, 0.3, 0.9, 0.4)),
             (3, 'LINESTRING(0.6 0.7,0.6 0.9)'), (4, ST_MakeEnvelope(0.4, 0.4, 0.6, 0.6)),
             (5, 'POINT(7 7)'), (6, 'POINT EMPTY'), (7, ST_Point('NaN', 0.1)), (8, NULL)) AS tab(id, geom),
     lss.grid(ST_MakeEnvelope(0, 0, 1, 1), '2,1') AS grid;

-- The text form
SELECT lss.grid(ST_MakeEnvelope(-180, -90, 180, 90, 4326), ' 50S, 41s');
SELECT '8,1 over box(0 0, 0.1 1e3)'::lss.grid;

-- Ranges
\set grid '''4,2,1 over BOX(0 0,4 4)'''
SELECT * FROM lss.ranges(ST_MakeEnvelope(-1, -1, 2.5, 1.5), :grid);
SELECT * FROM lss.ranges(ST_MakeEnvelope(-1, -1, 2.5, 1.5), :grid, max_ranges => 2);
SELECT * FROM lss.ranges('LINESTRING(-1 -1,5 5)', :grid);
SELECT * FROM lss.ranges('POINT(9 9)', :grid);
SELECT * FROM lss.ranges('POINT EMPTY', :grid);
SELECT count(*) <= 256 AS short
FROM lss.ranges(ST_MakeEnvelope(0.001, 0.001, 0.999, 0.999), '1000000000s over BOX(0 0,1 1)');

-- In a generated column
CREATE TABLE generated (geom geometry, iv bigint GENERATED ALWAYS AS (lss.iv(geom, :grid)) STORED);
INSERT INTO generated VALUES ('POINT(3.5 0.5)') RETURNING iv;
DROP TABLE generated;

-- Bad input
SELECT lss.grid(ST_MakeEnvelope(0, 0, 1, 1), '4,x');
\echo :LAST_ERROR_SQLSTATE
SELECT lss.grid(ST_MakeEnvelope(0, 0, 1, 1), '2,4');
SELECT lss.grid(ST_MakeEnvelope(0, 0, 1, 1), '0');
SELECT lss.grid(ST_MakeEnvelope(0, 0, 1, 1), '4294967296');
\echo :LAST_ERROR_SQLSTATE
SELECT lss.grid('POINT(1 1)', '4');
SELECT lss.grid('POLYGON EMPTY', '4');
SELECT lss.iv('SRID=3857;POINT(1 1)', '4 over SRID=4326;BOX(0 0,4 4)');
SELECT * FROM lss.ranges('SRID=3857;POINT(1 1)', '4 over SRID=4326;BOX(0 0,4 4)');
SELECT * FROM lss.ranges('POINT(1 1)', :grid, 0);
SELECT lss.iv('POINT(1 1)', 'auto');
SELECT lss.cell(21, :grid);
