-- The README's example
CREATE TABLE fleet (id integer PRIMARY KEY, geom geometry(Point, 3857)) WITH (fillfactor = 80);
INSERT INTO fleet SELECT i, ST_Point(i % 100 * 100, i / 100 * 100, 3857) FROM generate_series(0, 9999) i;
SELECT lss.attach('fleet', auto => false);
SELECT tbl, col, iv_column, index, grid FROM lss.indexes;

-- The first query of a new connection
\c
EXPLAIN (COSTS OFF) SELECT id FROM fleet WHERE ST_DWithin(geom, ST_Point(500, 500, 3857), 120) AND id <> 505;

UPDATE fleet SET geom = ST_Point(510, 520, 3857) WHERE id = 9999;
SELECT id FROM fleet WHERE ST_DWithin(geom, ST_Point(500, 500, 3857), 120) ORDER BY id;
EXPLAIN (COSTS OFF) SELECT id FROM fleet ORDER BY geom <-> ST_Point(511, 519, 3857) LIMIT 3;
SELECT id FROM fleet ORDER BY geom <-> ST_Point(511, 519, 3857) LIMIT 3;

-- The clause builders
SELECT lss.range_where('fleet', ST_MakeEnvelope(450, 450, 650, 550, 3857), alias => 'f') AS near,
       lss.knn_where('fleet', ST_Point(511, 519, 3857), 3) AS nearest \gset
SELECT id FROM fleet f WHERE :near ORDER BY id;
SELECT id FROM fleet WHERE :nearest;

SELECT lss.verify('fleet');
SELECT lss.detach('fleet');
SELECT count(*) FROM lss.indexes;
DROP TABLE fleet;
