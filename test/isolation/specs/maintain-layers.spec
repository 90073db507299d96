# Readers and writers that began before a layer was added, or before one was dropped.
#
# `add` gives the table its first layer. `replace` and `drop` exchange that for another. Every count
# is that of the reader's snapshot: 121 rows, and one more once `arrive` has committed.

setup {
  CREATE TABLE boats (id int PRIMARY KEY, geom geometry(Point));
  DO $$ BEGIN PERFORM lss.attach('boats', auto => false); END $$;
  INSERT INTO boats SELECT i, ST_Point(i % 40, i / 40) FROM generate_series(0, 1599) i;
  ANALYZE boats;
  CREATE TABLE saved (clause text);
  CREATE FUNCTION by_clause() RETURNS bigint LANGUAGE plpgsql AS $$
  DECLARE found bigint;
  BEGIN
    EXECUTE 'SELECT count(*) FROM boats WHERE ' || (TABLE saved) INTO found;
    RETURN found;
  END $$;
}
teardown { DROP TABLE boats, saved; DROP FUNCTION by_clause; }

session reader
setup {
  SET enable_seqscan = off;
  SET plan_cache_mode = force_generic_plan;
  PREPARE near (geometry) AS SELECT count(*) FROM boats WHERE geom && $1;
}
step snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step plan { EXPLAIN (COSTS OFF) EXECUTE near(NULL); }
step look { EXECUTE near(ST_MakeEnvelope(10, 10, 20, 20)); }
step nearest { SELECT id FROM boats ORDER BY geom <-> 'POINT(15.4 15.4)' LIMIT 1; }
step save { INSERT INTO saved SELECT lss.range_where('boats', ST_MakeEnvelope(10, 10, 20, 20)); }
step old_clause { SELECT by_clause(); }
step touch { UPDATE boats SET geom = geom WHERE id = 5; }
step done { COMMIT; }
teardown { DEALLOCATE near; }

session writer
step arrive { BEGIN; UPDATE boats SET geom = 'POINT(15.5 15.5)' WHERE id = 0; }
step stay { UPDATE boats SET geom = geom WHERE id = 1; }
step commit { COMMIT; }

session keeper
step lean { DO $$ BEGIN PERFORM lss.configure('boats', write_weight => 10); END $$; }
step begin { BEGIN; }
step add { SELECT action, rows FROM lss.maintain('boats'); }
step replace { SELECT action, rows FROM lss.maintain('boats'); }
step drop { SELECT action, rows FROM lss.maintain('boats'); }
step again { SELECT action, rows FROM lss.maintain('boats'); }
step rollback { ROLLBACK; }
step stats { SELECT phase, rows, lss.verify('boats') FROM lss.stats('boats'); }

# An old snapshot, a cached plan and an old clause, across an added and a dropped layer.
permutation plan save snapshot look add arrive commit look nearest old_clause done look nearest old_clause
permutation add lean save snapshot look replace arrive commit drop look nearest old_clause done look nearest old_clause stats

# A slow writer is passed over, and its row is found and moved later.
permutation save arrive add look commit look old_clause again look stats
permutation add lean save arrive replace drop commit look nearest old_clause again again look old_clause stats

# Maintenance that is rolled back leaves no trace. Readers do not wait for it; writers of its rows do.
permutation add lean begin replace look stay rollback look stats

# A REPEATABLE READ writer notices a move as it would any other update.
permutation snapshot look add touch done
