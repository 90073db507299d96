-- Attach names the indexes that would keep moves from being heap-only updates, and what its column breaks.
CREATE TABLE taxis (
  id integer PRIMARY KEY, lon float8, lat float8, created_at timestamptz, updated_at timestamptz,
  geom geometry GENERATED ALWAYS AS (ST_Point(lon, lat, 4326)) STORED
);
CREATE INDEX taxis_gist ON taxis USING gist (geom);
CREATE INDEX taxis_geography ON taxis USING gist ((geom::geography));
CREATE INDEX taxis_lon ON taxis (lon);
CREATE INDEX taxis_updated ON taxis (updated_at);
CREATE INDEX taxis_created ON taxis (created_at);
CREATE INDEX taxis_some ON taxis USING gist (geom) WHERE id > 9;
CREATE INDEX taxis_mercator ON taxis USING gist (ST_Transform(geom, 3857));
CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO archive VALUES (OLD.*); RETURN NULL; END';
CREATE TRIGGER keep AFTER DELETE ON taxis FOR EACH ROW EXECUTE FUNCTION keep();
SELECT lss.attach('taxis');
DROP TABLE taxis;
DROP FUNCTION keep;
