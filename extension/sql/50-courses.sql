-- Not strict: a NULL speed or heading stands still.
CREATE FUNCTION lss.course(
    point geometry, speed float8, heading float8, at timestamptz, horizon interval, climb float8 DEFAULT 0)
  RETURNS geometry AS 'MODULE_PATHNAME', 'lss_course' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 50;
COMMENT ON FUNCTION lss.course IS 'where a point that keeps its speed and heading will be, as a LINESTRING M';

CREATE FUNCTION lss.position_at(course geometry, at timestamptz) RETURNS geometry
  AS 'MODULE_PATHNAME', 'lss_position_at' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION lss.position_at IS 'the point of a course at a time; NULL after its end';
