-- Queries of several forms on the table `things`, for the tests of geography and of three
-- dimensions. Load compare.sql and shapes.sql first.

-- `form` takes two shapes and a distance. `other` is a literal of `type`, on either side.
CREATE FUNCTION pg_temp.call(form text, subject text, other text, type text, distance float8)
RETURNS text LANGUAGE sql AS $$
  SELECT CASE WHEN random() < 0.5 THEN format(form, subject, literal, quote_literal(distance))
              ELSE format(form, literal, subject, quote_literal(distance)) END
  FROM (SELECT CASE WHEN random() < 0.2 THEN '(SELECT %L::%s)' ELSE '%L::%s' END) AS t(pattern),
       format(pattern, other, type) AS literal
$$;

CREATE FUNCTION pg_temp.ids(condition text) RETURNS text LANGUAGE sql AS $$
  SELECT 'SELECT array_agg(id ORDER BY id) FROM things WHERE ' || condition
$$;

CREATE FUNCTION pg_temp.try_nearest(form text, distance text, condition text) RETURNS void
LANGUAGE sql AS $$
  SELECT pg_temp.try(form, format(
    'SELECT array_agg(d) FROM (SELECT %s AS d FROM things WHERE %s ORDER BY 1 OFFSET %s LIMIT %s) t',
    distance, pg_temp.pick(ARRAY['true', 'true', 'id % 5 = 0', condition]),
    pg_temp.pick(ARRAY[0, 0, 7]), pg_temp.pick(ARRAY['1', '10', '100', 'ALL'])))
$$;

-- Both clause builders against what they stand for. `argument` is SQL, and the others are the same
-- in plain PostGIS.
CREATE FUNCTION pg_temp.try_clauses(argument text, meets text, boxes_meet text, distance text)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  k int := pg_temp.pick(ARRAY[1, 5, 40, 1000]);
  distances text := format('SELECT array_agg(d) FROM (SELECT %s AS d FROM things WHERE ', distance);
  plain text;
  clause text;
BEGIN
  FOR plain, clause IN VALUES (meets, 'true'), (boxes_meet, 'false') LOOP
    clause := pg_temp.outcome(format('SELECT lss.range_where(''things'', %s, %s)', argument, clause));
    INSERT INTO trials VALUES ('range_where', clause, pg_temp.oracle(pg_temp.ids(plain)),
                               pg_temp.oracle(pg_temp.ids(clause)));
  END LOOP;
  clause := pg_temp.outcome(format('SELECT lss.knn_where(''things'', %s, %s)', argument, k));
  INSERT INTO trials VALUES ('knn_where', clause,
    pg_temp.oracle(distances || format('true ORDER BY 1 LIMIT %s) t', k)),
    pg_temp.oracle(distances || clause || ') t'));
END $$;
