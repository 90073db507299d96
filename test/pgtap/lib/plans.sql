-- Assertions about a query under the planner's present settings. Load compare.sql first.

CREATE FUNCTION pg_temp.agrees(query text, what text) RETURNS SETOF text LANGUAGE sql AS $$
  SELECT alike(pg_temp.plan(query), '%Custom Scan (LSS)%', what || ': uses LSS')
  UNION ALL SELECT is(pg_temp.outcome(query), pg_temp.oracle(query), what || ': same answer')
  UNION ALL SELECT doesnt_match(pg_temp.outcome(query), '^(NULL|ERROR)', what || ': has an answer')
$$;
CREATE FUNCTION pg_temp.counted(query text, counter text) RETURNS int LANGUAGE sql AS $$
  SELECT substring(pg_temp.plan(query, 'ANALYZE') FROM counter || ': (\d+)')::int
$$;
