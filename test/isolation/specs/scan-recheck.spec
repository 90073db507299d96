# Rows that move while a scan wants to lock or change them.

setup {
  CREATE TABLE taxis (id int PRIMARY KEY, geom geometry(Point), free boolean DEFAULT true);
  INSERT INTO taxis SELECT i, ST_Point(i * 10, 0) FROM generate_series(1, 5000) i;
  DO $$ BEGIN PERFORM lss.attach('taxis', grid => '1000s over BOX(0 -25000,50000 25000)'); END $$;
  ANALYZE taxis;
}
teardown { DROP TABLE taxis; }

session mover
setup { BEGIN; }
step move_away { UPDATE taxis SET geom = 'POINT(40000 900)' WHERE id = 1; }
step move_a_little { UPDATE taxis SET geom = 'POINT(21 1)' WHERE id = 2; }
step take_nearest { SELECT id FROM taxis WHERE free ORDER BY geom <-> 'POINT(0 0)' LIMIT 1 FOR UPDATE SKIP LOCKED; }
step renumber { UPDATE taxis SET id = -id WHERE id = 900; }
step hire_first { UPDATE taxis SET free = false WHERE id = 1; }
step commit { COMMIT; }

session dispatcher
step plans {
  EXPLAIN (COSTS OFF) UPDATE taxis SET free = false WHERE ST_DWithin(geom, 'POINT(0 0)', 35);
  EXPLAIN (COSTS OFF) SELECT id FROM taxis WHERE free ORDER BY geom <-> 'POINT(0 0)' LIMIT 1 FOR UPDATE SKIP LOCKED;
}
step hire_near { UPDATE taxis SET free = false WHERE ST_DWithin(geom, 'POINT(0 0)', 35) RETURNING id, ST_AsText(geom); }
step delete_near {
  DELETE FROM taxis USING (VALUES ('POINT(10 0)'::geometry), ('POINT(20 0)')) AS v(at)
  WHERE ST_DWithin(geom, at, 3) RETURNING id;
}
step hire_near_or_named {
  UPDATE taxis SET free = false WHERE ST_DWithin(geom, 'POINT(0 0)', 35) OR id IN (900, 901) RETURNING id, ST_AsText(geom);
}
step hire_in_any {
  UPDATE taxis SET free = false WHERE geom && ANY (ARRAY(SELECT ST_Expand(ST_Point(x, 0), 2) FROM generate_series(10, 30, 10) x))
  RETURNING id, ST_AsText(geom);
}
step index_free { CREATE INDEX by_free ON taxis (free, iv); UPDATE taxis SET free = id % 2 = 1 AND id < 500; ANALYZE taxis; }
step wait_for_nearest { SELECT id FROM taxis WHERE free ORDER BY geom <-> 'POINT(0 0)' LIMIT 1 FOR UPDATE; }
step further_plans {
  EXPLAIN (COSTS OFF) UPDATE taxis SET free = false WHERE ST_DWithin(geom, 'POINT(0 0)', 35) OR id IN (900, 901);
  EXPLAIN (COSTS OFF) SELECT id FROM taxis WHERE free ORDER BY geom <-> 'POINT(0 0)' LIMIT 1 FOR UPDATE;
}
step take_next { SELECT id FROM taxis WHERE free ORDER BY geom <-> 'POINT(0 0)' LIMIT 1 FOR UPDATE SKIP LOCKED; }
step nudge { UPDATE taxis SET geom = ST_Translate(geom, 1, 0) WHERE id = 1; }
step look_far { SELECT id, ST_AsText(geom), lss.verify('taxis') FROM taxis WHERE geom && ST_MakeEnvelope(39990, 890, 40010, 910); }

permutation plans move_away move_a_little hire_near commit
permutation move_away move_a_little delete_near commit
permutation take_nearest take_next commit
# The key is computed again from the row that the first writer left.
permutation move_away nudge commit look_far
# A row that no longer meets its arm of an OR, its element of an array, or the index's first column.
permutation move_away move_a_little renumber hire_near_or_named commit
permutation move_away move_a_little hire_in_any commit
permutation index_free further_plans hire_first wait_for_nearest commit
