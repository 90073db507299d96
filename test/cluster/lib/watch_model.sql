-- Random steps on the tables `a` and `b`, with the events that plain PostGIS gives for each.
-- The view `answer` is the watch's query. Shapes lie on a lattice, so that touches and ties are common.

CREATE FUNCTION somewhere(was geometry, may_be_large boolean) RETURNS geometry LANGUAGE plpgsql AS $$
DECLARE
  dice float8 := random();
  unit float8 := current_setting('model.unit');
  origin geometry := current_setting('model.origin');
  here geometry := ST_Translate(origin, unit * floor(random() * 30), unit * floor(random() * 30));
BEGIN
  RETURN CASE
    WHEN dice < 0.02 THEN NULL
    WHEN dice < 0.04 THEN ST_SetSRID('POINT EMPTY'::geometry, ST_SRID(origin))
    WHEN dice < 0.8 AND NOT ST_IsEmpty(was) THEN ST_Translate(was, unit * (floor(random() * 5) - 2) / 2, unit * (floor(random() * 5) - 2) / 2)
    WHEN NOT may_be_large OR dice < 0.84 THEN here
    WHEN dice < 0.88 THEN ST_MakeLine(here, ST_Translate(here, 8 * unit, 4 * unit))
    WHEN dice < 0.92 THEN ST_Difference(ST_Expand(here, 6 * unit), ST_Expand(here, 2 * unit))
    WHEN dice < 0.96 THEN ST_Multi(ST_Union(ST_Expand(here, 2 * unit), ST_Expand(ST_Translate(here, 3 * unit, 3 * unit), 2 * unit)))
    ELSE ST_Buffer(here, 5 * unit, 3) END;
END $$;

CREATE PROCEDURE fill(count int) LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO a (geom, team) SELECT somewhere(NULL, current_setting('model.large')::boolean), i % 3 FROM generate_series(1, count) AS i;
  INSERT INTO b (geom, team) SELECT somewhere(NULL, true), i % 3 FROM generate_series(1, count / 2) AS i;
END $$;

-- `moves` is a statement that moves the rows of `a` to where the table `given` has them.
CREATE PROCEDURE walk(steps int, moves text) LANGUAGE plpgsql AS $$
DECLARE
  dice float8;
  share float8;
BEGIN
  CREATE TABLE last_answer AS TABLE answer;
  CREATE TABLE expected AS SELECT 0 AS step, 'enter' AS event, * FROM answer;
  FOR step IN 1..steps LOOP
    dice := random();
    share := CASE WHEN random() < 0.3 THEN 1 ELSE 0.1 END;
    IF dice < 0.65 THEN
      CREATE TEMP TABLE given ON COMMIT DROP AS SELECT id, somewhere(geom::geometry, current_setting('model.large')::boolean) AS geom FROM a_now WHERE random() < share;
      EXECUTE moves;
    ELSIF dice < 0.75 THEN
      UPDATE b SET geom = somewhere(geom::geometry, true) WHERE random() < share;
    ELSIF dice < 0.85 THEN
      UPDATE a SET team = floor(random() * 3) WHERE random() < 0.1;
    ELSIF dice < 0.92 THEN
      DELETE FROM a WHERE random() < 0.05;
      DELETE FROM b WHERE random() < 0.05;
    ELSE
      CALL fill(3);
    END IF;
    INSERT INTO expected SELECT step, 'exit', * FROM (TABLE last_answer EXCEPT TABLE answer) AS gone;
    INSERT INTO expected SELECT step, 'enter', * FROM (TABLE answer EXCEPT TABLE last_answer) AS come;
    DELETE FROM last_answer;
    INSERT INTO last_answer TABLE answer;
    COMMIT;
  END LOOP;
END $$;
