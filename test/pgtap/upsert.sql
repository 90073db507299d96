-- The key does not make an upsert take a repeated row for a changed one.
BEGIN;
SET LOCAL client_min_messages = error;
SELECT no_plan();
SELECT setseed(0.3) \g /dev/null

CREATE TABLE batch AS SELECT i AS id, ST_Point(random() * 5000, random() * 5000) AS geom FROM generate_series(1, 2000) i;
CREATE FUNCTION pg_temp.affected(statement text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
  count int;
BEGIN
  EXECUTE statement;
  GET DIAGNOSTICS count = ROW_COUNT;
  RETURN count;
END $$;

-- After a short move, many rows have kept a cell that a new row would not get.
CREATE FUNCTION pg_temp.check(tbl text, guard text, what text, key text DEFAULT 'id') RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
  upsert text := format('INSERT INTO %s AS t (id, geom) TABLE batch ON CONFLICT (%s) DO UPDATE SET geom = excluded.geom WHERE %s', tbl, key, guard);
BEGIN
  UPDATE batch SET geom = ST_Translate(geom, 20, 20);
  RETURN NEXT is(pg_temp.affected(upsert), 2000, what || ': rows that have moved are updated');
  RETURN NEXT is(pg_temp.affected(upsert), 0, what || ': repeated ones are not');
  RETURN NEXT is(pg_temp.affected(format('WITH u AS (%s RETURNING 1) SELECT FROM u', upsert)), 0, what || ': nor in a WITH clause');
  RETURN NEXT is(lss.verify(tbl::regclass), 0::bigint, what || ': the keys are right');
END $$;

CREATE TABLE plain (id int PRIMARY KEY, geom geometry(Point), changed boolean);
CREATE TABLE parted (id int PRIMARY KEY, geom geometry(Point)) PARTITION BY HASH (id);
CREATE TABLE even PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE odd (geom geometry(Point), id int NOT NULL);
ALTER TABLE parted ATTACH PARTITION odd FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO plain TABLE batch;
INSERT INTO parted TABLE batch;
SELECT lss.attach('plain', auto => false), lss.attach('parted', auto => false) \g /dev/null

SELECT pg_temp.check('plain', 't.* IS DISTINCT FROM excluded.*', 'whole rows');
SELECT pg_temp.check('plain', 'ROW(t.*) IS DISTINCT FROM ROW(excluded.*)', 'expanded rows');
SELECT pg_temp.check('plain', 'to_jsonb(t) <> to_jsonb(excluded)', 'rows as JSON');
SELECT pg_temp.check('parted', 't IS DISTINCT FROM excluded', 'partitions');
CREATE TABLE named (id int, geom geometry(Point), name text GENERATED ALWAYS AS ('car ' || id::text) STORED UNIQUE);
INSERT INTO named TABLE batch;
SELECT lss.attach('named', auto => false) \g /dev/null
SELECT pg_temp.check('named', 't IS DISTINCT FROM excluded', 'a generated key', 'name');
CREATE FUNCTION let_through() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NEW; END $$;
CREATE TRIGGER pass BEFORE INSERT OR UPDATE ON plain FOR EACH ROW EXECUTE FUNCTION let_through();
SELECT pg_temp.check('plain', 't.* IS DISTINCT FROM excluded.*', 'beside a trigger');
INSERT INTO plain AS t (id, geom) TABLE batch ON CONFLICT (id) DO UPDATE SET changed = t.* IS DISTINCT FROM excluded.*;
SELECT is(count(*) FILTER (WHERE NOT changed), 2000::bigint, 'a comparison in SET sees no change either') FROM plain;

INSERT INTO plain (id, geom) SELECT -id, geom FROM batch;
SELECT cmp_ok(count(*), '>', 100::bigint, 'kept keys do differ from fresh ones')
FROM plain kept JOIN plain fresh ON fresh.id = -kept.id WHERE kept.id > 0 AND kept.iv <> fresh.iv;

SELECT finish();
ROLLBACK;
