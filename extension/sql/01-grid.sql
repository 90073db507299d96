GRANT USAGE ON SCHEMA lss TO PUBLIC;

CREATE TYPE lss.grid;

CREATE FUNCTION lss.grid_in(cstring) RETURNS lss.grid
  AS 'MODULE_PATHNAME', 'lss_grid_in' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION lss.grid_out(lss.grid) RETURNS cstring
  AS 'textout' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION lss.grid_recv(internal) RETURNS lss.grid
  AS 'MODULE_PATHNAME', 'lss_grid_recv' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION lss.grid_send(lss.grid) RETURNS bytea
  AS 'textsend' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;

CREATE TYPE lss.grid (
  INPUT = lss.grid_in, OUTPUT = lss.grid_out, RECEIVE = lss.grid_recv, SEND = lss.grid_send,
  INTERNALLENGTH = VARIABLE, STORAGE = extended
);

CREATE FUNCTION lss.grid(world geometry, divisions text) RETURNS lss.grid
  AS 'MODULE_PATHNAME', 'lss_grid' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION lss.grid(geometry, text) IS 'fixed layers over a world, like ''50s,41s,1''';

CREATE FUNCTION lss.iv(geom geometry, grid lss.grid) RETURNS bigint
  AS 'MODULE_PATHNAME', 'lss_iv' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION lss.iv(geometry, lss.grid) IS 'the first cell, bottom up, that holds the box';

CREATE FUNCTION lss.cell(iv bigint, grid lss.grid) RETURNS geometry
  AS 'MODULE_PATHNAME', 'lss_cell' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION lss.cell IS 'the cell that a key stands for';

CREATE FUNCTION lss.ranges(area geometry, grid lss.grid, max_ranges integer DEFAULT 256)
  RETURNS TABLE (lo bigint, hi bigint, inside boolean)
  AS 'MODULE_PATHNAME', 'lss_ranges' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE ROWS 20;
COMMENT ON FUNCTION lss.ranges IS 'the key ranges that can hold rows which meet an area';

CREATE FUNCTION lss.covers(iv bigint, geom geometry, grid lss.grid) RETURNS boolean
  AS 'MODULE_PATHNAME', 'lss_covers' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION lss.covers(bigint, geometry, lss.grid) IS 'whether a key is right for a geometry';
