# Moves by hand do not hide a write skew. Each of two transactions sees the other's boat on duty, and
# takes its own off.

setup {
  CREATE TABLE boats (id int PRIMARY KEY, geom geometry(Point), on_duty boolean);
  DO $$ BEGIN PERFORM lss.attach('boats', auto => false); END $$;
  INSERT INTO boats SELECT i, ST_Point(i % 40, i / 40), i IN (1, 1500) FROM generate_series(0, 1599) i;
  ANALYZE boats;
}
teardown { DROP TABLE boats; }

session first
step first_read { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT on_duty FROM boats WHERE id = 1; }
step first_write { UPDATE boats SET on_duty = false WHERE id = 1500; }
step first_commit { COMMIT; }

session second
step second {
  BEGIN ISOLATION LEVEL SERIALIZABLE;
  SELECT on_duty FROM boats WHERE id = 1500;
  UPDATE boats SET on_duty = false WHERE id = 1;
  COMMIT;
}

session keeper
step begin { BEGIN; }
step maintain { SELECT action, rows FROM lss.maintain('boats'); }
step commit { COMMIT; }
step count { SELECT count(*) AS on_duty FROM boats WHERE on_duty; }

permutation first_read maintain second first_write first_commit count maintain
permutation begin maintain first_read commit second first_write first_commit count
