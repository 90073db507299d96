# A writer that still has the old layout puts a row on a layer that has since been dropped.

setup {
  CREATE TABLE boats (id int PRIMARY KEY, geom geometry(Point));
  INSERT INTO boats SELECT i, ST_Point(i % 40, i / 40) FROM generate_series(0, 1599) i;
  DO $$ BEGIN
    PERFORM lss.attach('boats', auto => false);
    PERFORM lss.configure('boats', write_weight => 10);
  END $$;
}
teardown { DROP TABLE boats; }

session writer
step insert {
  INSERT INTO boats SELECT -i, ST_Point(15.5, 15.5) FROM generate_series(1, 2) i
  WHERE i = 1 OR pg_advisory_xact_lock(1)::text = '';
}

session keeper
setup { SET enable_seqscan = off; }
step hold { SELECT pg_advisory_lock(1); }
step maintain { SELECT action, rows FROM lss.maintain('boats'); }
step release { SELECT pg_advisory_unlock(1); }
step look { SELECT count(*) FROM boats WHERE geom && ST_MakeEnvelope(10, 10, 20, 20); }
step stats { SELECT phase, rows FROM lss.stats('boats'); }

permutation hold insert maintain maintain release look stats maintain maintain look stats
