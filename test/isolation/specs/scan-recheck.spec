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
step take_next { SELECT id FROM taxis WHERE free ORDER BY geom <-> 'POINT(0 0)' LIMIT 1 FOR UPDATE SKIP LOCKED; }
step nudge { UPDATE taxis SET geom = ST_Translate(geom, 1, 0) WHERE id = 1; }
step look_far { SELECT id, ST_AsText(geom), lss.verify('taxis') FROM taxis WHERE geom && ST_MakeEnvelope(39990, 890, 40010, 910); }

permutation plans move_away move_a_little hire_near commit
permutation move_away move_a_little delete_near commit
permutation take_nearest take_next commit
# The key is computed again from the row that the first writer left.
permutation move_away nudge commit look_far
