-- Small tracked tables. Row i is at (100 i + 50, 50), in the middle of a cell 100 wide.

CREATE FUNCTION pg_temp.fill(tbl text, id text DEFAULT 'i') RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE format('INSERT INTO %s (id, geom) SELECT %s, ST_Point(100 * i + 50, 50) FROM generate_series(0, 9) AS i', tbl, id);
END $$;

CREATE FUNCTION pg_temp.tracked(tbl text, columns text, id text DEFAULT 'i') RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE format('CREATE TABLE %s (%s)', tbl, columns);
  PERFORM lss.attach(tbl::regclass, 'geom', grid => '10,1 over BOX(0 0,1000 1000)');
  PERFORM pg_temp.fill(tbl, id);
  PERFORM lss.track(tbl::regclass);
END $$;

CREATE FUNCTION pg_temp.report(tbl regclass, ids int[], xs float8[], seconds int[] DEFAULT NULL) RETURNS void
LANGUAGE sql AS $$
  SELECT lss.report(tbl, ids, ARRAY(SELECT ST_Point(x, 50) FROM unnest(xs) AS x),
                    (SELECT array_agg(to_timestamp(s)) FROM unnest(seconds) AS s))
$$;

-- A row's x in the table and in the view.
CREATE FUNCTION pg_temp.at(tbl text, id int) RETURNS text LANGUAGE sql AS $$
  SELECT pg_temp.outcome(format(
    $q$SELECT ST_X(t.geom) || ' ' || ST_X(l.geom) FROM %s t JOIN %1$s_live l USING (id) WHERE id = %s$q$, tbl, id))
$$;

CREATE FUNCTION pg_temp.counters(tbl regclass) RETURNS text LANGUAGE sql AS $$
  SELECT format('%s absorbed, %s written, %s late, %s pending', absorbed, written, late, pending)
  FROM lss.tracking(tbl)
$$;

-- An expression over a row, in the table and in the view.
CREATE FUNCTION pg_temp.both(tbl text, id int, expression text) RETURNS text LANGUAGE sql AS $$
  SELECT pg_temp.outcome(format(
    $q$SELECT (SELECT concat_ws(' ', %3$s) FROM %1$s WHERE id = %2$s) || ' | ' ||
              (SELECT concat_ws(' ', %3$s) FROM %1$s_live WHERE id = %2$s)$q$, tbl, id, expression))
$$;

-- The SQLSTATE that a statement raises, and the report that the error names.
CREATE FUNCTION pg_temp.blame(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  context text;
BEGIN
  EXECUTE statement;
  RETURN 'no error';
EXCEPTION WHEN OTHERS THEN
  GET STACKED DIAGNOSTICS context = PG_EXCEPTION_CONTEXT;
  RETURN concat_ws(' ', SQLSTATE, substring(context FROM 'report for id (\S+)'));
END $$;
