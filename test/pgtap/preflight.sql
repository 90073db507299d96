-- lss.preflight foretells what lss.attach does to a table's users and indexes.
SET client_min_messages = error;
SET jit = off;
CREATE SCHEMA preflight;
SET search_path = preflight, public;
\ir lib/compare.sql
\ir lib/fleet.sql
\set quietly '\\g /dev/null'
SELECT * FROM no_plan();

CREATE TABLE van (id integer, geom geometry(Point, 4326));
CREATE TABLE track (LIKE van);
CREATE TABLE roomy (LIKE van, iv bigint);
CREATE TABLE other (id integer, name text);
CREATE VIEW old_view AS TABLE van;
INSERT INTO van VALUES (1, ST_Point(1, 1, 4326));
CREATE SCHEMA preflight_tenant;
CREATE TABLE preflight_tenant.van (LIKE van);

-- Whether a use that works now is foretold to fail, and whether it does fail on the attached table.
CREATE FUNCTION pg_temp.trial(setup text, use text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  foretold text;
  fails boolean := false;
BEGIN
  EXECUTE setup;
  EXECUTE use;
  foretold := (SELECT count(*) FROM lss.preflight('van') WHERE severity = 'warning');
  PERFORM lss.attach('van');
  -- PL/pgSQL keeps a statement's plan for as long as its function stays the same.
  EXECUTE (SELECT string_agg(format('ALTER ROUTINE %s SET work_mem = 4000', oid::regprocedure), ';') FROM pg_proc
           WHERE pronamespace::regnamespace::text LIKE 'preflight%');
  foretold := foretold || (SELECT count(*) FROM lss.preflight('van') WHERE severity = 'warning');
  BEGIN
    EXECUTE use;
  EXCEPTION WHEN OTHERS THEN fails := true;
  END;
  RAISE SQLSTATE 'UNDO0' USING MESSAGE = foretold || ' ' || fails;
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN RETURN SQLERRM;
END $$;
\set verdict 'CASE WHEN fails THEN ''11 true'' ELSE ''00 false'' END'

SELECT is(pg_temp.trial(format(
  'CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS %L;
   CREATE TRIGGER f AFTER UPDATE ON van REFERENCING NEW TABLE AS moved FOR EACH ROW EXECUTE FUNCTION f()',
  'DECLARE n int; r track; BEGIN ' || body || '; RETURN NULL; END'), 'UPDATE van SET id = id'), :verdict, 'trigger: ' || body)
FROM (VALUES
  (true, 'INSERT INTO track VALUES (NEW.*)'),
  (true, 'IF TG_OP = ''UPDATE'' THEN insert into TRACK select OLD.*; END IF'),
  (true, 'INSERT INTO track (id, geom) SELECT (NEW).* RETURNING id INTO STRICT n'),
  (true, 'INSERT INTO track SELECT * FROM moved'),
  (true, 'INSERT INTO track SELECT m.* FROM moved m JOIN other USING (id)'),
  (true, 'EXECUTE format(''INSERT INTO %I SELECT ($1).*'', ''track'') USING NEW'),
  (true, 'EXECUTE ''INSERT INTO '' || quote_ident(''track'') || '' VALUES ($1.*)'' USING OLD'),
  (true, 'INSERT INTO roomy (id, geom) VALUES (NEW.*)'),
  (false, 'INSERT INTO roomy VALUES (NEW.*)'),
  (false, 'INSERT INTO track VALUES (NEW.id, NEW.geom) /* not NEW.* */'),
  (false, 'INSERT INTO other VALUES (NEW.id, ''INSERT INTO track VALUES (NEW.*)'')'),
  (false, 'INSERT INTO other SELECT count(*), to_jsonb(NEW.*) FROM moved'),
  (false, 'INSERT INTO other SELECT o.* FROM other o, moved'),
  (false, 'SELECT * INTO r FROM van')
) AS cases (fails, body);

SELECT is(pg_temp.trial('CREATE FUNCTION f() RETURNS ' || definition, 'SELECT * FROM f()'), :verdict, definition)
FROM (VALUES
  (true, $$SETOF van LANGUAGE sql AS 'SELECT id, geom FROM van'$$),
  (true, $$SETOF van LANGUAGE sql AS 'SELECT * FROM old_view'$$),
  (true, $$SETOF van LANGUAGE sql BEGIN ATOMIC SELECT * FROM van; END$$),
  (true, $$van LANGUAGE sql AS 'UPDATE van SET id = id RETURNING id, geom'$$),
  (true, $$SETOF van LANGUAGE plpgsql AS 'BEGIN RETURN QUERY SELECT v.id, v.geom FROM van v; END'$$),
  (true, $$TABLE (id int, geom geometry) LANGUAGE sql AS 'SELECT 1; SELECT * FROM preflight.van'$$),
  (true, $$TABLE (a int, b geometry) LANGUAGE plpgsql AS 'BEGIN RETURN QUERY WITH v AS (TABLE van) SELECT * FROM (TABLE v) w; END'$$),
  (true, $$SETOF track LANGUAGE sql AS 'UPDATE van SET id = id RETURNING *'$$),
  (true, $$bigint LANGUAGE sql AS 'SELECT count(*) FROM (TABLE van UNION ALL TABLE track) AS every'$$),
  (true, $$van LANGUAGE sql AS 'SELECT ROW(1, NULL)::van'$$),
  (true, $$void LANGUAGE sql AS 'WITH gone AS (DELETE FROM van WHERE false RETURNING *) INSERT INTO track TABLE gone'$$),
  (true, $$void LANGUAGE sql AS 'INSERT INTO track SELECT * FROM jsonb_populate_record(NULL::van, ''{}'')'$$),
  (false, $$SETOF van LANGUAGE sql AS 'SELECT * FROM van'$$),
  (false, $$SETOF van LANGUAGE sql AS 'SELECT v FROM van v'$$),
  (false, $$SETOF van LANGUAGE sql BEGIN ATOMIC SELECT v FROM van v; END$$),
  (false, $$SETOF van LANGUAGE sql AS 'SELECT v.* FROM van v UNION ALL TABLE van'$$),
  (false, $$TABLE (id int, geom geometry) LANGUAGE sql BEGIN ATOMIC SELECT * FROM van; END$$),
  (false, $$TABLE (id int, geom geometry) LANGUAGE sql AS 'SELECT * FROM old_view'$$),
  (false, $$TABLE (id int, geom geometry) LANGUAGE sql AS 'SELECT * FROM preflight_tenant.van'$$),
  (false, $$SETOF other LANGUAGE sql AS 'WITH van AS (TABLE other) SELECT * FROM van'$$),
  (false, $$SETOF other LANGUAGE sql AS 'SELECT * FROM other WHERE EXISTS (SELECT * FROM van)'$$),
  (false, $$void LANGUAGE sql AS 'INSERT INTO van SELECT * FROM track'$$),
  (false, $$void LANGUAGE sql AS 'INSERT INTO van SELECT * FROM van'$$)
) AS cases (fails, definition);

SELECT is(pg_temp.trial(setup, use), :verdict, setup) FROM (VALUES
  (true, $$CREATE PROCEDURE f(v van) LANGUAGE plpgsql AS 'BEGIN INSERT INTO track SELECT v.*; END'$$, 'CALL f(NULL)'),
  (true, $$CREATE PROCEDURE f() LANGUAGE plpgsql AS
           'DECLARE v van%ROWTYPE; BEGIN INSERT INTO track VALUES (v.*); END'$$, 'CALL f()'),
  (true, $$CREATE PROCEDURE f() LANGUAGE plpgsql AS
           'DECLARE v record; BEGIN <<each>> FOR v IN TABLE van EXCEPT TABLE track LOOP NULL; END LOOP; END'$$, 'CALL f()'),
  (false, $$CREATE PROCEDURE f() LANGUAGE plpgsql AS
           'DECLARE v track; BEGIN SELECT * INTO v FROM van; INSERT INTO track VALUES (v.*); END'$$, 'CALL f()'),
  (false, $$CREATE FUNCTION preflight_tenant.f() RETURNS SETOF track LANGUAGE sql SET search_path = preflight_tenant
            AS 'SELECT * FROM van'$$, 'SELECT preflight_tenant.f()')
) AS cases (fails, setup, use);

BEGIN;
SET LOCAL check_function_bodies = off;
CREATE FUNCTION broken1() RETURNS SETOF van LANGUAGE sql AS 'SELECT FROM FROM';
CREATE FUNCTION broken2() RETURNS SETOF van LANGUAGE plpgsql AS 'BEGIN INSERT INTO ''open';
CREATE FUNCTION broken3() RETURNS SETOF van LANGUAGE plpgsql AS 'EXECUTE; RETURN QUERY; RETURN QUERY EXECUTE USING; SELECT INTO; EXECUTE format(''%'') USING a,';
CREATE FUNCTION broken4() RETURNS SETOF van LANGUAGE sql AS '';
CREATE FUNCTION broken5() RETURNS van LANGUAGE sql BEGIN ATOMIC END;
CREATE FUNCTION broken6() RETURNS van LANGUAGE plpgsql AS 'DECLARE; a; a constant; a b.; BEGIN FOR a IN SELECT; SELECT INTO STRICT';
SELECT count(*) AS found FROM lss.preflight('van') WHERE severity <> 'note' \gset
ROLLBACK;
SELECT is(:found, 0, 'functions that do not parse are passed over');

CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO other VALUES (1, to_jsonb(NEW)); RETURN NULL; END';
CREATE TRIGGER audit AFTER UPDATE ON van FOR EACH ROW EXECUTE FUNCTION audit();
SELECT results_eq($$SELECT severity, kind, object FROM lss.preflight('van')$$,
                  $$VALUES ('note', 'trigger', 'audit()'), ('note', 'fillfactor', 'preflight.van'), ('note', 'gain', 'preflight.van')$$,
                  'an audit trigger only shows the column');
SELECT is(pg_temp.parts('van'), '', 'nothing has been added to the table');

-- Runs statements on a new table t of 1,500 rows, and then the query.
CREATE FUNCTION pg_temp.after(statements text, query text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  CREATE TABLE t (id integer, geom geometry(Point, 3857), "Tenant" integer, free boolean, during int4range);
  PERFORM pg_temp.load('t');
  EXECUTE statements;
  RAISE SQLSTATE 'UNDO0' USING MESSAGE = pg_temp.outcome(query);
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN RETURN SQLERRM;
END $$;
CREATE FUNCTION kinds() RETURNS text LANGUAGE sql AS $$
  SELECT coalesce(string_agg(kind || CASE WHEN remedy ~ 'DROP' THEN ', drop' ELSE '' END, '; '), 'none')
  FROM lss.preflight('t'::text::regclass, 'geom') WHERE severity = 'warning'
$$;

CREATE EXTENSION btree_gist;
SELECT is(pg_temp.after(statements, 'SELECT kinds()'), kind, statements) FROM (VALUES
  ('index replaced, drop', 'CREATE INDEX ON t USING gist (geom)'),
  ('index replaced, drop', 'CREATE INDEX ON t USING spgist (geom)'),
  ('index replaced, drop', 'CREATE INDEX ON t USING gist (geom) INCLUDE (id) WHERE geom IS NOT NULL'),
  ('index replaced, drop', 'TRUNCATE t; CREATE INDEX ON t USING gist ((geom::geography))'),
  ('index replaced, drop', 'TRUNCATE t; CREATE INDEX ON t USING gist ((geom::geography(Point, 4326)))'),
  ('index replaceable, drop', 'CREATE INDEX ON t USING gist (geom) WHERE free'),
  ('index replaceable, drop', 'CREATE INDEX ON t USING gist ("Tenant", geom)'),
  ('index replaceable, drop', 'CREATE INDEX ON t USING gist (geom gist_geometry_ops_nd)'),
  ('index not replaced', 'CREATE INDEX ON t USING gist (ST_Transform(geom, 4326))'),
  ('index not replaced', 'CREATE INDEX ON t USING gist ((ST_Transform(geom, 4326)::geography))'),
  ('index not replaced', 'CREATE INDEX ON t USING gist (during, geom)'),
  ('index not replaced', 'CREATE INDEX ON t USING gist (geom) WHERE ST_X(geom) > 5'),
  ('index not replaced', 'CREATE INDEX ON t USING gist (id) WHERE geom IS NOT NULL'),
  ('index not replaced', 'CREATE INDEX ON t (geom)'),
  ('index not replaced', 'ALTER TABLE t ADD EXCLUDE USING gist (id WITH =, geom WITH &&)'),
  ('index not replaced', 'ALTER TABLE t ADD x float8 GENERATED ALWAYS AS (ST_X(geom)) STORED; CREATE INDEX ON t (x)'),
  ('index not replaced', 'ALTER TABLE t ADD last_seen timestamptz; CREATE INDEX ON t (last_seen)'),
  ('none', 'CREATE INDEX ON t (id); CREATE INDEX ON t USING gist (during)'),
  ('publication', 'CREATE PUBLICATION p FOR TABLE t'),
  ('publication', 'CREATE PUBLICATION p FOR ALL TABLES'),
  ('publication', 'CREATE PUBLICATION p FOR TABLES IN SCHEMA preflight'),
  ('none', 'CREATE PUBLICATION p FOR TABLE t (id, geom, "Tenant", free, during)'),
  ('publication; index replaced, drop; index replaced, drop',
   'DROP TABLE t; CREATE TABLE t (id int, geom geometry) PARTITION BY HASH (id);
    CREATE TABLE t0 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE t1 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    CREATE INDEX ON t USING gist (geom); CREATE INDEX ON t1 USING spgist (geom); CREATE PUBLICATION p FOR TABLE t')
) AS cases (kind, statements);

CREATE PROCEDURE follow(pattern text) LANGUAGE plpgsql AS $$
BEGIN
  CREATE INDEX ON t USING gist (geom, "Tenant") WHERE free AND id > 5;
  PERFORM lss.attach('t', iv_column => 'a key');
  EXECUTE (SELECT substring(remedy FROM pattern) FROM lss.preflight('t') WHERE kind LIKE 'index%');
END $$;
SELECT is(pg_temp.after($$CALL follow('CREATE INDEX [^;]*')$$, 'SELECT kinds()'), 'index replaced, drop',
          'with the B-tree that the remedy names, the index is replaced');
SELECT is(pg_temp.after($$CALL follow('CREATE INDEX.*')$$, 'SELECT kinds()'), 'none', 'the whole remedy leaves no finding');
CREATE FUNCTION plan_of(query text) RETURNS json LANGUAGE plpgsql AS $$
DECLARE plan json;
BEGIN EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan; RETURN plan; END $$;
SELECT matches(pg_temp.after($$UPDATE t SET "Tenant" = id % 50, free = id % 7 = 0; CALL follow('CREATE INDEX.*'); ANALYZE t$$,
  $$SELECT plan_of('SELECT id FROM t WHERE free AND id > 5 AND "Tenant" = 7 ORDER BY geom <-> ST_Point(5, 5, 3857) LIMIT 1')$$),
  'LSS.*t_Tenant_a key_idx', 'and the scan uses its B-tree');

-- What lss.preflight calls an error, lss.attach raises.
CREATE FUNCTION pg_temp.refusal() RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  PERFORM lss.attach('t');
  RETURN 'attached';
EXCEPTION WHEN OTHERS THEN
  RETURN SQLERRM = (SELECT finding FROM lss.preflight('t') WHERE severity = 'error');
END $$;
SELECT is(pg_temp.after(statements, 'SELECT pg_temp.refusal()'), 'true', left(statements, 80)) FROM unnest(ARRAY[
  'ALTER TABLE t ADD iv bigint',
  'CREATE TABLE u () INHERITS (t)',
  (SELECT 'ALTER TABLE t ' || string_agg('ADD c' || i || ' bool', ', ') FROM generate_series(6, 1600) AS i),
  'CREATE TABLE u (old t)',
  'CREATE TYPE pair AS (a t[], b int); CREATE TABLE u (old pair)',
  'CREATE TYPE shape AS (geom geometry); DROP TABLE t; CREATE TABLE t OF shape'
]) AS statements;
SELECT throws_ok('CREATE TABLE u (old other); ALTER TABLE other ADD iv bigint DEFAULT 0', '0A000', NULL,
                 'PostgreSQL would refuse the column too');
SELECT is(pg_temp.after('CREATE VIEW v AS SELECT t FROM t', 'SELECT pg_temp.refusal()'), 'attached', 'a view stores no rows');

-- Statistics count what has been committed.
CREATE TABLE busy (id integer, geom geometry(Point, 3857), note text) WITH (fillfactor = 30);
CREATE INDEX ON busy USING gist (geom);
CREATE VIEW verdict AS SELECT string_agg(concat(severity, ': ', substring(finding FROM 'little \w+|a gain|no gain')), ', ')
  FROM lss.preflight('busy') WHERE kind IN ('gain', 'fillfactor');
SELECT pg_temp.load('busy'), pg_stat_force_next_flush() :quietly
SELECT is((TABLE verdict), 'note: little use', 'a table that has only been loaded');
UPDATE busy SET note = 'x';
SELECT pg_stat_force_next_flush() :quietly
SELECT is((TABLE verdict), 'warning: no gain', 'heap-only updates beside GiST are no moves');
UPDATE busy SET geom = ST_Translate(geom, 1, 0);
ALTER TABLE busy RESET (fillfactor);
SELECT pg_stat_force_next_flush() :quietly
SELECT is((TABLE verdict), 'warning: little room, note: a gain', 'moves gain, given room');

CREATE ROLE preflight_guest;
GRANT USAGE ON SCHEMA preflight TO preflight_guest;
GRANT SELECT ON van TO preflight_guest;
BEGIN READ ONLY;
SET LOCAL ROLE preflight_guest;
SELECT count(*) AS found FROM lss.preflight('van') \gset
COMMIT;
SELECT is(:found, 3, 'a reader may ask, in a read-only transaction');
SELECT throws_ok($$SET LOCAL ROLE preflight_guest; SELECT lss.preflight('busy')$$, '42501', NULL, 'but no stranger');
SELECT throws_ok($$SELECT lss.preflight(NULL)$$, '22004');
SELECT throws_ok($$SELECT lss.preflight('other')$$, '42703');
SELECT throws_ok($$SELECT lss.preflight('old_view')$$, '42809');
SELECT throws_ok($$SELECT lss.preflight('van', iv_column => '')$$, '42602');

SELECT * FROM finish();
DROP SCHEMA preflight, preflight_tenant CASCADE;
DROP ROLE preflight_guest;
