-- Random courses in the table `a`, and courses or fixed shapes in `b`. The view `answer` is the watch's query
-- at the time `moment()`, with positions by ST_LocateAlong. A unit is `model.unit`.

CREATE FUNCTION moment() RETURNS timestamptz LANGUAGE sql STABLE RETURN to_timestamp(current_setting('model.clock')::float8);

CREATE FUNCTION position_now(course geometry) RETURNS geometry LANGUAGE sql STABLE RETURN
  ST_Force2D(ST_GeometryN(ST_LocateAlong(course, greatest(extract(epoch FROM moment())::float8, ST_M(ST_StartPoint(course)))), 1));

CREATE FUNCTION any_place() RETURNS geometry LANGUAGE sql RETURN (
  SELECT ST_Point(CASE WHEN ST_SRID(p) = 4326 AND ST_X(p) > 180 THEN ST_X(p) - 360 ELSE ST_X(p) END, ST_Y(p), ST_SRID(p))
  FROM ST_Translate(current_setting('model.origin')::geometry,
    current_setting('model.unit')::float8 * 30 * random(), current_setting('model.unit')::float8 * 30 * random()) AS p);

CREATE FUNCTION any_course() RETURNS geometry LANGUAGE sql RETURN
  lss.course(any_place(), CASE WHEN random() < 0.8 THEN random() * current_setting('model.speed')::float8 END, 360 * random(),
    moment() + (3 - 5 * random()) * interval '1 s', (10 + 40 * random()) * interval '1 s');

CREATE FUNCTION any_shape(may_have_arcs boolean) RETURNS geometry LANGUAGE plpgsql AS $$
DECLARE
  dice float8 := random();
  unit float8 := current_setting('model.unit');
  here geometry := any_place();
BEGIN
  RETURN CASE
    WHEN dice < 0.15 THEN here
    WHEN dice < 0.35 THEN ST_MakeLine(ARRAY[here, ST_Translate(here, 8 * unit, 4 * unit), ST_Translate(here, 0, 6 * unit)])
    WHEN dice < 0.55 THEN ST_Difference(ST_Expand(here, 6 * unit), ST_Expand(here, 2 * unit))
    WHEN dice < 0.7 THEN ST_Collect(ST_Expand(here, 2 * unit), ST_Expand(ST_Translate(here, 5 * unit, 5 * unit), 2 * unit))
    WHEN dice < 0.8 AND may_have_arcs THEN ST_SetSRID(ST_LineToCurve(ST_Buffer(here, 4 * unit)), ST_SRID(here))
    ELSE ST_Buffer(here, 5 * unit, 3) END;
END $$;

-- Counts in `wrong` the pairs that differ from the answer after each second.
CREATE PROCEDURE fly(seconds int, anything_of_b text, INOUT wrong bigint DEFAULT 0) LANGUAGE plpgsql AS $$
BEGIN
  FOR second IN 1..seconds LOOP
    UPDATE a SET geom = any_course() WHERE random() < 0.05;
    EXECUTE format('UPDATE b SET geom = %s WHERE random() < 0.05', anything_of_b);
    COMMIT;
    PERFORM set_config('model.clock', (current_setting('model.clock')::float8 + 1)::text, false);
    PERFORM lss.sync('w', moment());
    wrong := wrong + (SELECT count(*) FROM answer FULL JOIN w USING (a, b) WHERE answer.a IS NULL OR w.a IS NULL);
  END LOOP;
END $$;
