-- Runs a query as PostGIS does with no index, and through the LSS scan.

-- The query returns one value. An error is an outcome too.
CREATE FUNCTION pg_temp.outcome(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  result text;
BEGIN
  EXECUTE query INTO result;
  RETURN coalesce(result, 'NULL');
EXCEPTION WHEN OTHERS THEN
  RETURN 'ERROR: ' || SQLERRM;
END $$;

CREATE FUNCTION pg_temp.plan(query text, options text DEFAULT 'COSTS OFF') RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
  line text;
  lines text[];
BEGIN
  FOR line IN EXECUTE format('EXPLAIN (%s) %s', options, query) LOOP
    lines := lines || line;
  END LOOP;
  RETURN array_to_string(lines, E'\n');
END $$;

CREATE FUNCTION pg_temp.oracle(query text) RETURNS text LANGUAGE sql
  SET lss.enable_scan = off SET enable_indexscan = off SET enable_bitmapscan = off SET jit = off
  SET max_parallel_workers_per_gather = 0
  AS 'SELECT pg_temp.outcome(query)';

-- The tables are small, so the planner needs a push. An OR with another index needs bitmap scans.
CREATE FUNCTION pg_temp.pushed(query text, run boolean) RETURNS text LANGUAGE plpgsql
  SET enable_seqscan = off SET enable_sort = off SET enable_indexscan = off
  SET enable_bitmapscan = off SET jit = off AS $$
DECLARE
  plan text := pg_temp.plan(query);
BEGIN
  IF plan NOT LIKE '%Custom Scan (LSS)%' THEN
    SET LOCAL enable_bitmapscan = on;
    plan := pg_temp.plan(query);
  END IF;
  RETURN CASE WHEN NOT run THEN plan WHEN plan LIKE '%Custom Scan (LSS)%' THEN pg_temp.outcome(query)
              ELSE 'not planned as an LSS scan' END;
END $$;
CREATE FUNCTION pg_temp.through_lss(query text) RETURNS text LANGUAGE sql AS 'SELECT pg_temp.pushed(query, true)';
CREATE FUNCTION pg_temp.pushed_plan(query text) RETURNS text LANGUAGE sql AS 'SELECT pg_temp.pushed(query, false)';

CREATE TEMP TABLE trials (form text, query text, expected text, got text);

CREATE FUNCTION pg_temp.try(form text, query text) RETURNS void LANGUAGE sql AS $$
  INSERT INTO trials VALUES (form, query, pg_temp.oracle(query), pg_temp.through_lss(query))
$$;

-- PostGIS can raise for an odd row that no index would look at, so an error of the oracle binds
-- only if it is about the query.
CREATE TEMP VIEW differences AS
  SELECT form, query, left(expected, 300) AS expected, left(got, 300) AS got FROM trials
  WHERE expected <> got AND (expected NOT LIKE 'ERROR%' OR expected ~ 'mixed SRID|less than zero');

-- Forms of query that never returned a row, and so have shown nothing.
CREATE TEMP VIEW idle_forms AS
  SELECT form FROM trials GROUP BY form HAVING bool_and(expected = 'NULL' OR expected LIKE 'ERROR%');

-- The assertions with which a differential test ends.
CREATE FUNCTION pg_temp.verdict(least_queries bigint, most_errors numeric) RETURNS SETOF text
LANGUAGE plpgsql AS $$
BEGIN
  RETURN NEXT is_empty('TABLE differences LIMIT 10', 'no query has another answer through LSS');
  RETURN NEXT is_empty('SELECT query FROM trials WHERE got LIKE ''not planned%''', 'every query used the LSS scan');
  RETURN NEXT is_empty('TABLE idle_forms', 'every form of query returned rows');
  RETURN NEXT cmp_ok(count(*), '>', least_queries, 'there were many queries') FROM trials;
  RETURN NEXT cmp_ok(avg((expected LIKE 'ERROR%')::int), '<', most_errors, 'and PostGIS answered most') FROM trials;
END $$;
