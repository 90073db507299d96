-- Attach names the indexes that would keep moves from being heap-only updates.
CREATE TABLE taxis (
  id integer PRIMARY KEY, lon float8, lat float8, created_at timestamptz, updated_at timestamptz,
  geom geometry GENERATED ALWAYS AS (ST_Point(lon, lat, 4326)) STORED
);
CREATE INDEX taxis_gist ON taxis USING gist (geom);
CREATE INDEX taxis_geography ON taxis USING gist ((geom::geography));
CREATE INDEX taxis_lon ON taxis (lon);
CREATE INDEX taxis_updated ON taxis (updated_at);
CREATE INDEX taxis_created ON taxis (created_at);
SELECT lss.attach('taxis');
DROP TABLE taxis;
