-- Random planar geometries. Call setseed first.

CREATE FUNCTION pg_temp.pick(choices anyarray) RETURNS anyelement LANGUAGE sql AS $$
  SELECT choices[1 + floor(random() * cardinality(choices))::int]
$$;

-- Within `spread` of (origin, origin). Half the coordinates lie on a binary lattice, where cell
-- borders are, or a hair off it.
CREATE FUNCTION pg_temp.coordinate(origin float8, spread float8) RETURNS float8 LANGUAGE sql AS $$
  SELECT CASE WHEN random() < 0.5 THEN x
              ELSE round(x / step) * step * pg_temp.pick(ARRAY[1, 1, 1 + 3e-8, 1 - 3e-8]::float8[]) END
  FROM (SELECT origin + (2 * random() - 1) * spread AS x,
               2 ^ (floor(ln(spread) / ln(2)) - 4) AS step OFFSET 0) AS drawn
$$;

-- A valid geometry that every predicate accepts.
CREATE FUNCTION pg_temp.shape(origin float8, spread float8, size float8) RETURNS geometry
LANGUAGE plpgsql AS $$
DECLARE
  x float8 := pg_temp.coordinate(origin, spread);
  y float8 := pg_temp.coordinate(origin, spread);
  w float8 := size * (0.05 + random()) * CASE WHEN random() < 0.03 THEN 20 ELSE 1 END;
  h float8 := w * (0.3 + random());
  p geometry := ST_Point(x, y);
  shape geometry;
BEGIN
  IF size = 0 THEN RETURN p; END IF;
  shape := CASE floor(random() * 12)
    WHEN 0 THEN ST_Multi(p)
    WHEN 1 THEN ST_Collect(p, ST_Point(x + w, y - h))
    WHEN 2 THEN ST_MakeLine(p, ST_Point(x + w, y + h))
    WHEN 3 THEN ST_MakeLine(ARRAY[p, ST_Point(x + w, y), ST_Point(x, y + h)])
    WHEN 4 THEN ST_MakeEnvelope(x, y, x + w, y + h)
    WHEN 5 THEN ST_MakeEnvelope(x - w, y - h, x, y)
    WHEN 6 THEN ST_Buffer(p, w, 3)
    WHEN 7 THEN ST_MakePolygon(ST_MakeLine(ARRAY[p, ST_Point(x + w, y), ST_Point(x + w / 4, y + h / 4),
                                                 ST_Point(x, y + h), p]))
    WHEN 8 THEN ST_MakePolygon(ST_Boundary(ST_Expand(p, w)), ARRAY[ST_Boundary(ST_Expand(p, w / 2))])
    WHEN 9 THEN ST_Collect(ST_Expand(p, w / 3), ST_Expand(ST_Point(x + w, y + w), w / 3))
    WHEN 10 THEN ST_MakePoint(x, y, w)
    ELSE p END;
  RETURN CASE WHEN random() < 0.1 THEN postgis_dropbbox(shape) ELSE shape END;
END $$;

-- Legal values that have no box, a misleading one, or a type that some predicates refuse.
CREATE FUNCTION pg_temp.oddity(origin float8, spread float8, size float8) RETURNS geometry
LANGUAGE plpgsql AS $$
DECLARE
  x float8 := pg_temp.coordinate(origin, spread);
  y float8 := pg_temp.coordinate(origin, spread);
  p geometry := ST_Point(x, y);
  arc geometry := format('CIRCULARSTRING(%s %s,%s %s,%s %s)', x, y, x + size / 9, y + size, x + size, y);
BEGIN
  RETURN pg_temp.pick(ARRAY[
    NULL, 'POINT EMPTY', 'POLYGON EMPTY', 'GEOMETRYCOLLECTION(POINT EMPTY)',
    ST_Point('NaN', y), ST_Point(x, 'NaN'), ST_Point('Infinity', y), ST_Point(x, '-Infinity'),
    ST_Point(1e300, y), ST_Point(x, 1e30),
    ST_MakeLine(ARRAY[p, ST_Point(x + size, y), ST_Point('NaN', 'NaN'), ST_Point(origin, origin),
                      ST_Point(origin + size, origin)]),
    arc, postgis_dropbbox(arc), ST_Collect(p, ST_Expand(p, size)),
    ST_Segmentize(ST_Boundary(ST_Buffer(p, size)), size / 150)
  ]::geometry[]);
END $$;
