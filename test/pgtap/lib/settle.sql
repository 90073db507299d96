-- Whether a few calls of lss.maintain leave nothing to do, and every key right.
CREATE FUNCTION pg_temp.settle(tbl regclass) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  FOR attempt IN 1..4 LOOP
    IF NOT EXISTS (SELECT FROM lss.maintain(tbl)) THEN RETURN lss.verify(tbl) = 0; END IF;
  END LOOP;
  RETURN false;
END $$;

-- That of the finest layer.
CREATE FUNCTION pg_temp.cell_size(tbl regclass) RETURNS float8 LANGUAGE sql AS $$
  SELECT min(cell_size) FROM lss.layers l WHERE l.tbl = cell_size.tbl
$$;
