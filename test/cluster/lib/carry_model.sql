-- More work for filter_model.sql, on a `fleet` that carries speed, battery and seen.
--
-- Each column of objects 201 to 212 is set by one connection at a time, while others set the rest of
-- the row. Objects 221 to 225 get whole reports from all at once, with times.

CREATE UNLOGGED TABLE columns_model AS
  SELECT id, name, to_jsonb(f) - 'geom' || jsonb_build_object('geom', geom::text) ->> name AS value
  FROM fleet f, unnest('{geom,speed,battery}'::text[]) AS name WHERE id BETWEEN 201 AND 212;
CREATE UNIQUE INDEX ON columns_model (id, name);

CREATE FUNCTION next_value(name text, was text) RETURNS text LANGUAGE sql AS $$
  SELECT CASE WHEN name = 'geom' THEN near(was::geometry)::text ELSE floor(random() * 1e6)::text END
$$;

-- Sets one, two or three columns of an object, in one of the ways that there are.
CREATE PROCEDURE set_columns() LANGUAGE plpgsql AS $$
DECLARE
  object int := 201 + floor(random() * 12);
  dice float8 := random();
  names text[];
  olds text[];
  news text[];
  list text;
  report text;
  write text;
  mistake text;
  shown text[];
BEGIN
  names := ARRAY(SELECT name FROM unnest('{geom,speed,battery}'::text[]) AS name
                 WHERE CASE WHEN random() < 0.5 THEN pg_try_advisory_lock(object, hashtext(name)) END ORDER BY name);
  IF names = '{}' THEN RETURN; END IF;
  list := array_to_string(names, ', ');
  SELECT array_agg(value ORDER BY name), array_agg(next_value(name, value) ORDER BY name),
         format('UPDATE fleet SET %s WHERE id = %s', string_agg(format('%s = %L', name, next_value(name, value)), ', '), object)
  INTO olds, news, mistake FROM columns_model WHERE id = object AND name = ANY (names);
  SELECT format('INSERT INTO fleet_inbox (id, %s) VALUES (%s, %s)', list, object, string_agg(quote_literal(value), ', ')),
         string_agg(format('%s = %L', name, value), ', ')
  INTO report, write FROM unnest(names, news) AS given (name, value);

  IF dice < 0.55 THEN
    EXECUTE report;
  ELSIF dice < 0.7 THEN
    EXECUTE format('UPDATE fleet SET %s WHERE id = %s', write, object);
  ELSIF dice < 0.75 THEN
    EXECUTE format('MERGE INTO fleet USING (VALUES (%s)) AS given (object) ON id = object
                    WHEN MATCHED AND object < 0 THEN UPDATE SET geom = NULL, speed = 0, battery = 0
                    WHEN MATCHED THEN UPDATE SET %s', object, write);
  ELSIF dice < 0.8 THEN
    EXECUTE format('WITH first AS (%s) %s', mistake, report);
  ELSIF dice < 0.85 THEN
    EXECUTE mistake;
    EXECUTE report;
  ELSIF dice < 0.92 THEN
    EXECUTE mistake;
    PERFORM pg_sleep(0.001);
    ROLLBACK;
    news := olds;
  ELSE
    EXECUTE report;
    BEGIN
      EXECUTE mistake;
      RAISE division_by_zero;
    EXCEPTION WHEN division_by_zero THEN NULL;
    END;
  END IF;
  UPDATE columns_model m SET value = given.value FROM unnest(names, news) AS given (name, value)
  WHERE m.id = object AND m.name = given.name;
  COMMIT;
  -- A query that others overtake may fall back to the stored values, so it locks the row.
  PERFORM FROM fleet WHERE id = object FOR SHARE;
  EXECUTE format('SELECT ARRAY[%s::text] FROM fleet_live WHERE id = %s', array_to_string(names, '::text, '), object) INTO shown;
  ASSERT shown = news, format('object %s, dice %s: %s is %s, not %s', object, dice, list, shown, news);
  COMMIT;
  PERFORM pg_advisory_unlock(object, hashtext(name)) FROM unnest(names) AS name;
END $$;

CREATE UNLOGGED TABLE whole_reports (id int, geom geometry, tick int);
CREATE PROCEDURE race_whole() LANGUAGE plpgsql AS $$
DECLARE
  now int := nextval('clock');
BEGIN
  IF random() < 0.2 THEN PERFORM pg_sleep(0.002); END IF;
  WITH sent AS (
    INSERT INTO fleet_inbox (id, geom, speed, battery, seen)
    SELECT id, near(geom), now, now, to_timestamp(now) FROM fleet_live WHERE id BETWEEN 221 AND 225 ORDER BY random() LIMIT 3
    RETURNING id, geom)
  INSERT INTO whole_reports SELECT id, geom, now FROM sent;
  COMMIT;
  ASSERT NOT EXISTS (SELECT FROM fleet_live WHERE id BETWEEN 221 AND 225
                     AND (speed <> battery OR to_timestamp(speed) <> seen)), 'a row mixes two reports';
  ASSERT NOT EXISTS (SELECT FROM fleet_live WHERE id > 200 AND id < 226 AND ahead <> ahead(geom, speed, battery)),
    'a generated column does not follow from its row';
END $$;

CREATE PROCEDURE meddle_carried() LANGUAGE plpgsql AS $$
DECLARE
  object int := CASE WHEN random() < 0.7 THEN 201 + floor(random() * 12) ELSE 221 + floor(random() * 5) END;
BEGIN
  UPDATE fleet SET note = random() WHERE id = object;
  PERFORM pg_sleep(0.001);
  IF random() < 0.3 THEN ROLLBACK; END IF;
END $$;

CREATE VIEW expected_columns AS
  SELECT id, (min(value) FILTER (WHERE name = 'geom'))::geometry AS geom, (min(value) FILTER (WHERE name = 'speed'))::int AS speed,
         (min(value) FILTER (WHERE name = 'battery'))::int AS battery
  FROM columns_model GROUP BY id
  UNION ALL (SELECT DISTINCT ON (id) id, geom, tick, tick FROM whole_reports ORDER BY id, tick DESC);
