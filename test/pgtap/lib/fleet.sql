-- A small attached table, and the checks that it is still in order. Needs compare.sql.

CREATE FUNCTION pg_temp.load(tbl text, first integer DEFAULT 1, n integer DEFAULT 1500) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE format('INSERT INTO %s (id, geom) SELECT i, ST_Point(i * 7919 %% 1009, i * 104729::bigint %% 997, 3857)
                  FROM generate_series(%s, %s) AS i', tbl, first, first + n - 1);
END $$;

CREATE FUNCTION pg_temp.fleet(tbl text, kind text DEFAULT '') RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE format('CREATE %s TABLE %s (id integer PRIMARY KEY, geom geometry(Point, 3857), note text)', kind, tbl);
  PERFORM pg_temp.load(tbl);
  PERFORM lss.attach(tbl::regclass);
END $$;

-- Moves and inserts rows, with stale keys too, and then compares a range and a kNN query around a
-- row with a plain scan. 'ok', or what is wrong.
CREATE FUNCTION pg_temp.health(tbl text, col name DEFAULT 'geom') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  entry lss.indexes := (SELECT i FROM lss.indexes i WHERE i.tbl = health.tbl::regclass AND coalesce(i.col = health.col, true));
  centre geometry;
  reach float8;
  query text;
  expected text;
BEGIN
  IF entry.tbl IS NULL THEN RETURN 'not attached'; END IF;
  IF entry.problem IS NOT NULL THEN RETURN entry.problem; END IF;
  EXECUTE format('SELECT ST_Centroid(ST_Extent(%I)), (ST_XMax(ST_Extent(%1$I)) - ST_XMin(ST_Extent(%1$I))) / 8 FROM %s', col, tbl)
    INTO centre, reach;
  EXECUTE format('SELECT ST_SetSRID($1, max(ST_SRID(%I))) FROM %s', col, tbl) INTO centre USING centre;
  EXECUTE format('UPDATE %s SET %I = ST_Translate(%2$I, $1, -$1) WHERE id %% 3 = 0', tbl, col) USING reach / 3;
  EXECUTE format('INSERT INTO %s (id, %I, %I) SELECT max(id) + 1, $1, min(%3$I) FROM %1$s', tbl, col, entry.iv_column)
    USING centre;
  FOREACH query IN ARRAY ARRAY[
    format('SELECT array_agg(id ORDER BY id) FROM %s WHERE ST_DWithin(%I, %L::geometry, %s)', tbl, col, centre, reach),
    format('SELECT array_agg(d) FROM (SELECT %2$I <-> %3$L::geometry AS d FROM %1$s ORDER BY 1 LIMIT 20) AS nearest', tbl, col, centre)]
  LOOP
    expected := pg_temp.oracle(query);
    IF expected NOT LIKE '{%,%}' THEN RETURN 'the query shows nothing: ' || expected; END IF;
    IF pg_temp.through_lss(query) <> expected THEN RETURN pg_temp.through_lss(query); END IF;
  END LOOP;
  RETURN CASE WHEN lss.verify(tbl::regclass, col) = 0 THEN 'ok' ELSE 'wrong keys' END;
END $$;

-- Whether the rows lie in many cells, and not in the one that holds anything.
CREATE FUNCTION pg_temp.is_spread(tbl text) RETURNS boolean LANGUAGE sql AS $$
  SELECT pg_temp.outcome(format('SELECT count(DISTINCT iv) > 8 AND avg((iv = 0)::int) < 0.1 FROM %s', tbl))::boolean
$$;

-- What a table has besides its primary key and the user's triggers.
CREATE FUNCTION pg_temp.parts(tbl regclass) RETURNS text LANGUAGE sql AS $$
  SELECT concat_ws(' ',
    (SELECT string_agg('column', ' ') FROM pg_attribute WHERE attrelid = tbl AND attname LIKE 'iv%'),
    (SELECT string_agg('constraint', ' ') FROM pg_constraint WHERE conrelid = tbl AND conname LIKE 'lss%'),
    (SELECT string_agg('index', ' ') FROM pg_index WHERE indrelid = tbl AND NOT indisprimary),
    (SELECT string_agg('trigger', ' ') FROM pg_trigger WHERE tgrelid = tbl AND tgfoid = 'lss.keep_key'::regproc))
$$;

-- The extension's rows that belong to no attached column.
CREATE FUNCTION pg_temp.stray_rows() RETURNS bigint LANGUAGE sql SET jit = off AS $$
  SELECT sum(pg_temp.outcome(format(
    'SELECT count(*) FROM %s AS s(relid, attnum) WHERE (relid, attnum)::text <> ALL (%L::text[])',
    oid::regclass, ARRAY(SELECT (conrelid, g.iv)::text FROM pg_constraint c, lss.read_guard(c.oid) g
                         WHERE contype = 'c')))::bigint)
  FROM pg_class WHERE relnamespace = 'lss'::regnamespace AND relkind = 'm'
$$;
