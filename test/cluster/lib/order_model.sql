-- Work for row_order_stress.pl. Whatever moves a row also counts the move, in the row and in a
-- ledger, and the row's place and note follow from that count. So a lost update shows.

-- Steps of 40, in a world that wraps around. Cells are 62.5 wide.
CREATE FUNCTION place(id int, moves int) RETURNS geometry IMMUTABLE RETURN ST_Point(
  mod((1e6 + id * 7919 % 1009 + moves * 40 * cos(id))::numeric, 1000),
  mod((1e6 + id * 10477 % 997 + moves * 40 * sin(id))::numeric, 1000), 3857);
-- Rows grow and shrink, and a few are toasted.
CREATE FUNCTION note(id int, moves int) RETURNS text IMMUTABLE
  RETURN repeat(md5(id || ' ' || moves), CASE WHEN (id + moves) % 200 = 0 THEN 100 ELSE 1 + (id + moves) % 4 END);

CREATE TABLE ledger (id int);

CREATE VIEW faults AS
  SELECT id, copies, moves, noted
  FROM generate_series(1, 8000) AS id
  FULL JOIN (SELECT id, count(*) AS copies, min(moves) AS moves,
                    bool_and(geom = place(id, moves) AND note = note(id, moves)) AS whole
             FROM fleet GROUP BY id) AS found USING (id)
  FULL JOIN (SELECT id, count(*) AS noted FROM ledger GROUP BY id) AS model USING (id)
  WHERE (copies = 1 AND whole AND moves = coalesce(noted, 0)) IS NOT TRUE;

-- Half of the work is on a few rows, so that clients meet.
CREATE FUNCTION any_id() RETURNS int
  RETURN 1 + floor(random() * CASE WHEN random() < 0.5 THEN 12 ELSE 7990 END);

CREATE PROCEDURE write(way text, target int DEFAULT any_id()) LANGUAGE plpgsql AS $$
DECLARE
  gone fleet;
BEGIN
  CASE way
  WHEN 'update' THEN
    UPDATE fleet SET moves = moves + 1, geom = place(id, moves + 1), note = note(id, moves + 1) WHERE id = target;
  WHEN 'upsert' THEN
    INSERT INTO fleet AS f (id) VALUES (target) ON CONFLICT (id) DO UPDATE
      SET moves = f.moves + 1, geom = place(f.id, f.moves + 1), note = note(f.id, f.moves + 1);
  WHEN 'merge' THEN
    MERGE INTO fleet USING (SELECT) AS once ON id = target
      WHEN MATCHED THEN UPDATE SET moves = moves + 1, geom = place(id, moves + 1), note = note(id, moves + 1);
  WHEN 'replace' THEN
    DELETE FROM fleet WHERE id = target RETURNING * INTO gone;
    INSERT INTO fleet SELECT target, place(target, gone.moves + 1), gone.moves + 1, note(target, gone.moves + 1) WHERE FOUND;
  END CASE;
  INSERT INTO ledger SELECT target WHERE FOUND;
END $$;

CREATE PROCEDURE move_several(first int DEFAULT any_id()) LANGUAGE sql AS $$
  WITH moved AS (
    UPDATE fleet SET moves = moves + 1, geom = place(id, moves + 1), note = note(id, moves + 1)
    WHERE id = ANY (ARRAY(SELECT id FROM fleet WHERE id BETWEEN first AND first + 10 ORDER BY id FOR UPDATE))
    RETURNING id)
  INSERT INTO ledger TABLE moved
$$;

-- One update fails before it is written, and one is rolled back afterwards.
CREATE PROCEDURE stumble(target int DEFAULT any_id()) LANGUAGE plpgsql AS $$
BEGIN
  BEGIN
    UPDATE fleet SET moves = -1, geom = place(id, moves + 1) WHERE id = target;
  EXCEPTION WHEN check_violation THEN
  END;
  BEGIN
    CALL write('update', target);
    RAISE no_data_found;
  EXCEPTION WHEN no_data_found THEN
  END;
  CALL write('update', target);
END $$;

-- As a foreign key does.
CREATE PROCEDURE share(target int DEFAULT any_id()) LANGUAGE plpgsql AS $$
BEGIN
  PERFORM FROM fleet WHERE id = target FOR KEY SHARE;
  PERFORM pg_sleep(0.002);
END $$;

-- A scan that is divided among workers gives the rows of a plain one, in the same snapshot.
CREATE FUNCTION look() RETURNS void LANGUAGE plpgsql STABLE
  SET parallel_setup_cost = 0 SET parallel_tuple_cost = 0 SET min_parallel_table_scan_size = 0 AS $$
DECLARE
  query text := 'SELECT count(*) || '' '' || sum(hashint4(id) # moves) FROM fleet WHERE ';
  got text;
  expected text;
BEGIN
  EXECUTE query || 'geom && ST_MakeEnvelope(-1, -1, 1001, 1001, 3857)' INTO got;
  EXECUTE query || 'true' INTO expected;
  ASSERT got = expected AND got LIKE '8000 %', format('got %s, expected %s', got, expected);
END $$;
