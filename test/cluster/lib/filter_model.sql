-- Random work on a tracked table `fleet`, and a model of what its live view has to show.
--
-- Objects 1 to 40 are moved by one connection at a time, so the model knows exactly where each is.
-- Objects 101 to 110 are reported by all at once, with times: the latest has to win. Flushes,
-- updates of another column, maintenance and readers take no turns at all.

CREATE UNLOGGED TABLE model AS SELECT id, geom FROM fleet;
CREATE UNIQUE INDEX ON model (id);
CREATE SEQUENCE clock;
CREATE SEQUENCE swings;
CREATE UNLOGGED TABLE timed (id int, tick bigint, geom geometry);
CREATE INDEX ON timed (geom);

CREATE FUNCTION near(geom geometry) RETURNS geometry LANGUAGE sql AS $$
  SELECT CASE WHEN geom IS NULL OR random() < 0.1 THEN ST_Point(random() * 1000, random() * 1000, 3857)
              ELSE ST_Translate(geom, random() * 4 - 2, random() * 4 - 2) END
$$;

CREATE PROCEDURE take_turn() LANGUAGE plpgsql AS $$
DECLARE
  object int := 1 + floor(random() * 40);
  dice float8 := random();
  was geometry;
  will_be geometry;
  shown geometry;
BEGIN
  PERFORM pg_advisory_lock(object);
  SELECT geom INTO was FROM model WHERE id = object;
  will_be := near(was);
  IF dice < 0.4 THEN
    PERFORM lss.report('fleet', object, will_be);
  ELSIF dice < 0.45 AND was IS NOT NULL THEN
    WITH noted AS (UPDATE fleet SET note = dice WHERE id = object)
    SELECT will_be INTO shown FROM lss.report('fleet', object, will_be);
  ELSIF dice < 0.5 AND was IS NOT NULL THEN
    WITH moved AS (UPDATE fleet SET geom = near(was) WHERE id = object)
    SELECT will_be INTO shown FROM lss.report('fleet', object, will_be);
  ELSIF dice < 0.55 AND was IS NOT NULL THEN
    MERGE INTO fleet USING (VALUES (dice < 0.52)) AS given (moves) ON id = object
    WHEN MATCHED AND moves THEN UPDATE SET geom = will_be
    WHEN MATCHED THEN UPDATE SET note = dice;
    IF dice >= 0.52 THEN will_be := was; END IF;
  ELSIF dice < 0.6 THEN
    -- The last is late, and the one before it has no time.
    PERFORM lss.report('fleet', ARRAY[object, object, object], ARRAY[near(was), will_be, near(was)],
                       ARRAY[to_timestamp(nextval('clock') + 0.5), NULL, to_timestamp(currval('clock'))]);
  ELSIF dice < 0.7 THEN
    PERFORM lss.report('fleet', ARRAY[object, object], ARRAY[near(NULL), will_be]);
  ELSIF dice < 0.76 AND was IS NOT NULL THEN
    UPDATE fleet SET geom = geom WHERE id = object RETURNING geom INTO will_be;
  ELSIF dice < 0.82 THEN
    DELETE FROM fleet WHERE id = object;
    IF random() < 0.5 THEN will_be := NULL; ELSE INSERT INTO fleet VALUES (object, will_be); END IF;
  ELSIF dice < 0.9 THEN
    UPDATE fleet SET geom = near(NULL) WHERE id = object RETURNING geom INTO shown;
    PERFORM lss.report('fleet', object, near(shown));
    IF random() < 0.5 THEN DELETE FROM fleet WHERE id = object; END IF;
    ROLLBACK;
    will_be := was;
  ELSE
    UPDATE fleet SET geom = will_be WHERE id = object;
    will_be := near(will_be);
    PERFORM lss.report('fleet', object, will_be);
    BEGIN
      UPDATE fleet SET geom = near(NULL) WHERE id = object RETURNING geom INTO shown;
      PERFORM lss.report('fleet', object, near(shown));
      RAISE division_by_zero;
    EXCEPTION WHEN division_by_zero THEN NULL;
    END;
  END IF;
  UPDATE model SET geom = will_be WHERE id = object;
  COMMIT;
  SELECT geom INTO shown FROM fleet_live WHERE id = object;
  ASSERT shown IS NOT DISTINCT FROM will_be,
    format('object %s, dice %s: shown at %s, not %s', object, dice, ST_AsText(shown), ST_AsText(will_be));
  ASSERT will_be IS NULL OR object IN (SELECT id FROM fleet_live WHERE geom && will_be),
    format('object %s, dice %s: not found by its position', object, dice);
  PERFORM pg_advisory_unlock(object);
END $$;

CREATE PROCEDURE race() LANGUAGE plpgsql AS $$
DECLARE
  ids int[];
  geoms geometry[];
  now bigint := nextval('clock');
BEGIN
  SELECT array_agg(id), array_agg(near(geom)) INTO ids, geoms
  FROM (SELECT * FROM fleet_live WHERE id BETWEEN 101 AND 110 ORDER BY random() LIMIT 4) AS some_rows;
  IF random() < 0.2 THEN PERFORM pg_sleep(0.002); END IF;
  PERFORM lss.report('fleet', ids, geoms, array_fill(to_timestamp(now), ARRAY[4]));
  INSERT INTO timed SELECT id, now, geom FROM unnest(ids, geoms) AS r (id, geom);
  COMMIT;
  -- A query that others overtake may fall back to the stored position, but to no other old one.
  ASSERT NOT EXISTS (SELECT FROM fleet_live l JOIN fleet f USING (id) JOIN timed t USING (id)
                     WHERE id = ANY (ids) AND t.geom = l.geom AND t.tick < now AND f.geom IS DISTINCT FROM l.geom),
    'a late report has won';
END $$;

-- Objects 51 to 55 are passed by long statements, each of which then tells that it has. A report that
-- is made after that must outlast the statement. The sequences are seen at once by all.
CREATE SEQUENCE passed MINVALUE 0 START 0;
CREATE PROCEDURE pass_slowly() LANGUAGE plpgsql AS $$
DECLARE
  object int := 51 + floor(random() * 5);
BEGIN
  IF NOT pg_try_advisory_lock(-1) THEN RETURN; END IF;
  PERFORM pg_advisory_lock(object);
  WITH moved AS (UPDATE fleet SET geom = near(geom) WHERE id = object RETURNING id, geom),
       told AS (SELECT id, geom, setval('passed', id), pg_sleep(0.003), setval('passed', 0) FROM moved)
  UPDATE model SET geom = told.geom FROM told WHERE model.id = told.id;
  COMMIT;
  -- Waits for whoever has seen that.
  PERFORM pg_advisory_lock(-2), pg_advisory_unlock(-2), pg_advisory_unlock(object), pg_advisory_unlock(-1);
END $$;

CREATE SEQUENCE overtakings;
CREATE PROCEDURE overtake() LANGUAGE plpgsql AS $$
DECLARE
  object int;
  will_be geometry;
BEGIN
  IF NOT pg_try_advisory_lock(-2) THEN RETURN; END IF;
  SELECT last_value INTO object FROM passed;
  IF object > 0 THEN
    SELECT ST_Translate(geom, 0.01, 0) INTO will_be FROM fleet_live WHERE id = object;
    PERFORM lss.report('fleet', object, will_be), nextval('overtakings');
    UPDATE model SET geom = will_be WHERE id = object AND pg_sleep(0.005)::text = '';
    COMMIT;
    ASSERT (SELECT geom = will_be FROM fleet_live WHERE id = object), 'a report is lost to an earlier UPDATE';
    -- So that the next statement finds its entry open.
    PERFORM lss.report('fleet', object, will_be);
  END IF;
  COMMIT;
  PERFORM pg_advisory_unlock(-2);
END $$;

CREATE PROCEDURE meddle() LANGUAGE plpgsql AS $$
DECLARE
  object int := CASE WHEN random() < 0.7 THEN 1 + floor(random() * 40) ELSE 101 + floor(random() * 10) END;
BEGIN
  IF random() < 0.2 THEN
    PERFORM lss.flush('fleet', CASE WHEN random() < 0.5 THEN 3 END);
  ELSE
    UPDATE fleet SET note = random() WHERE id = object;
  END IF;
  PERFORM pg_sleep(0.001);
  IF random() < 0.3 THEN ROLLBACK; END IF;
END $$;

-- The filter, the order and the output of a query see one position of a row, inside its cell.
CREATE PROCEDURE look() LANGUAGE plpgsql AS $$
DECLARE
  centre geometry := (SELECT geom FROM fleet WHERE id = 105);
  grid lss.grid := (SELECT grid FROM lss.indexes);
BEGIN
  ASSERT (SELECT bool_and(lss.covers(iv, geom, grid)) FROM fleet_live WHERE id <= 110), 'outside its cell';
  ASSERT (SELECT count(*) FROM fleet_live WHERE ST_DWithin(geom, centre, 1e6)) = (SELECT count(geom) FROM fleet),
    'a row is missing';
  ASSERT (SELECT array_agg(d) = array_agg(d ORDER BY d)
          FROM (SELECT ST_Distance(geom, centre) AS d FROM fleet_live ORDER BY geom <-> centre LIMIT 50) AS n),
    'out of order';
END $$;

CREATE VIEW expected AS
  SELECT DISTINCT ON (id) id, geom FROM (SELECT id, 0 AS tick, geom FROM model UNION ALL TABLE timed) AS every
  WHERE geom IS NOT NULL ORDER BY id, tick DESC;

-- Swings the layers between large and small cells.
CREATE PROCEDURE relayer() LANGUAGE plpgsql AS $$
BEGIN
  IF NOT pg_try_advisory_lock(0) THEN RETURN; END IF;
  IF NOT EXISTS (SELECT FROM lss.maintain('fleet')) THEN
    COMMIT;
    PERFORM lss.configure('fleet', write_weight => CASE nextval('swings') % 2 WHEN 0 THEN 0.01 ELSE 1000 END);
  END IF;
  COMMIT;
  PERFORM pg_advisory_unlock(0);
END $$;
