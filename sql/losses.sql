-- A statement that drops a part of an attachment is warned of, and what is left stays listed.
\set SHOW_CONTEXT never
CREATE TABLE vans (id integer PRIMARY KEY, geom geometry(Point, 4326) CHECK (geom IS NOT NULL), note text);
CREATE VIEW listed AS SELECT tbl, i.col, iv_column, index, problems FROM lss.indexes i JOIN lss.health USING (tbl);
SELECT lss.attach('vans');
DROP INDEX CONCURRENTLY vans_iv_idx;
\set VERBOSITY terse
DROP TRIGGER "~lss_iv" ON vans;
SELECT lss.attach('vans');
ALTER TABLE vans DROP CONSTRAINT lss_iv;
TABLE listed;
DROP INDEX vans_iv_idx;
COMMENT ON COLUMN vans.iv IS NULL;
TABLE listed;
ALTER TABLE vans DROP iv;
TABLE listed;
SELECT lss.attach('vans');
ALTER TABLE vans DROP iv;
TABLE listed;

-- A partitioned table is warned of once.
CREATE TABLE parted (id integer, geom geometry) PARTITION BY LIST (id);
CREATE TABLE part1 PARTITION OF parted FOR VALUES IN (1);
CREATE TABLE part2 PARTITION OF parted FOR VALUES IN (2);
SELECT lss.attach('parted'), lss.attach('vans');
DROP INDEX parted_iv_idx;

-- None of these is a loss.
ALTER TABLE parted DETACH PARTITION part2;
DROP TABLE parted, part2;
ALTER TABLE vans DROP CONSTRAINT vans_geom_check, DROP note;
ALTER TABLE vans ALTER geom TYPE geometry;
ALTER TABLE vans DROP CONSTRAINT lss_iv, ADD CONSTRAINT lss_iv CHECK (lss.guard(iv, geom, 'auto'));
REINDEX TABLE CONCURRENTLY vans;
CREATE INDEX spare ON vans (iv);
DROP INDEX vans_iv_idx;
ALTER TABLE vans DROP CONSTRAINT lss_iv, DROP nothing;
ALTER TABLE vans DROP CONSTRAINT vans_pkey;
SELECT lss.detach('vans');
SELECT lss.attach('vans');
ALTER TABLE vans DROP geom;
TABLE listed;

-- A connection that has not loaded the library yet.
ALTER TABLE vans ADD geom geometry;
SELECT lss.attach('vans');
\connect
DROP INDEX vans_iv_idx;
DROP VIEW listed;
DROP TABLE vans;
