# Each transaction sees a zone empty and sends a drone to the other's. Both cannot commit, whether
# the drone is new, comes from another cell, or moves within its cell and so touches no index.

setup {
  CREATE TABLE drones (id int PRIMARY KEY, geom geometry(Point)) WITH (fillfactor = 50);
  INSERT INTO drones SELECT i, ST_Point(i * 10 + 5, 50) FROM generate_series(0, 4999) i;
  DO $$ BEGIN PERFORM lss.attach('drones', grid => '500 over BOX(0 0,50000 50000)'); END $$;
  ANALYZE drones;
}
teardown { DROP TABLE drones; }

session west
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step plan { EXPLAIN (COSTS OFF) SELECT count(*) FROM drones WHERE geom && 'POINT(1050 80)'::geometry; }
step west_looks { SELECT count(*) FROM drones WHERE geom && 'POINT(1050 80)'::geometry; }
step west_has_workers {
  SET LOCAL parallel_setup_cost = 0;
  SET LOCAL parallel_tuple_cost = 0;
  SET LOCAL cpu_index_tuple_cost = 1;
  SET LOCAL enable_seqscan = off;
  SET LOCAL min_parallel_table_scan_size = 0;
  SET LOCAL parallel_leader_participation = off;
}
step west_nearest { SELECT id FROM drones ORDER BY geom <-> 'POINT(1051 80)' LIMIT 1; }
step west_inserts { INSERT INTO drones VALUES (-1, 'POINT(40050 80)'); }
step west_flies { UPDATE drones SET geom = 'POINT(40050 80)' WHERE id = 2000; }
step west_nudges { UPDATE drones SET geom = 'POINT(40050 80)' WHERE id = 4005; }
step west_nudges_elsewhere { UPDATE drones SET geom = 'POINT(20050 80)' WHERE id = 2005; }
step west_commits { COMMIT; }

session east
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step east_looks { SELECT count(*) FROM drones WHERE geom && 'POINT(40050 80)'::geometry; }
step east_inserts { INSERT INTO drones VALUES (-2, 'POINT(1050 80)'); }
step east_nudges { UPDATE drones SET geom = 'POINT(1050 80)' WHERE id = 105; }
step east_commits { COMMIT; }

permutation plan west_looks east_looks west_inserts east_inserts west_commits east_commits
permutation west_nearest east_looks west_flies east_inserts west_commits east_commits
permutation west_looks east_looks west_nudges east_nudges west_commits east_commits
# What parallel workers have read counts too.
permutation west_has_workers plan west_looks east_looks west_inserts east_inserts west_commits east_commits
permutation west_has_workers west_looks east_looks west_nudges east_nudges west_commits east_commits
# No cycle, no failure.
permutation west_looks east_looks west_nudges_elsewhere east_nudges west_commits east_commits
