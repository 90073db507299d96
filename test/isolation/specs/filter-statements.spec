# Reports and reads in the middle of another connection's statement. Cells are 100 wide. Row i is
# stored at x = 100 i + 50, with 100 i + 51 pending. A statement stops at row 2 while `gate` is shut.

setup {
  CREATE TABLE cars (id int PRIMARY KEY, geom geometry, plate text UNIQUE);
  SELECT lss.attach('cars', grid => '10,1 over BOX(0 0,1000 1000)');
  INSERT INTO cars VALUES (1, 'POINT(150 50)'), (2, 'POINT(250 50)');
  SELECT lss.track('cars', '1 hour');
  CREATE TABLE jobs AS SELECT 1 AS car, 0 AS tries, NULL::float8 AS seen;
  CREATE FUNCTION gate(id int) RETURNS boolean LANGUAGE sql AS
    $$ SELECT id = 1 OR pg_advisory_xact_lock_shared(1)::text = '' $$;
}
setup { DO $$ BEGIN PERFORM lss.report('cars', id, ST_Translate(geom, 1, 0)) FROM cars; END $$; }
teardown { DROP TABLE cars, jobs CASCADE; DROP FUNCTION gate; }

session keeper
step shut { BEGIN; SELECT FROM pg_advisory_xact_lock(1); }
step take_plate { BEGIN; INSERT INTO cars VALUES (3, NULL, 'A'); }
step touch_job { BEGIN; UPDATE jobs SET tries = tries + 1; }
step open { ROLLBACK; }
step commit { COMMIT; }

session writer
setup { SET enable_seqscan = off; }
step update { UPDATE cars SET geom = 'POINT(160 50)' WHERE id < 3 AND gate(id); }
step stay { UPDATE cars SET geom = geom WHERE id < 3 AND gate(id); }
step delete { DELETE FROM cars WHERE id < 3 AND gate(id); }
step merge {
  MERGE INTO cars USING generate_series(1, 2) AS i ON id = i
  WHEN MATCHED AND gate(id) THEN UPDATE SET geom = 'POINT(160 50)';
}
step upsert {
  INSERT INTO cars SELECT i, 'POINT(160 50)' FROM generate_series(1, 2) AS i WHERE gate(i)
  ON CONFLICT (id) DO UPDATE SET geom = excluded.geom;
}
step other_column { UPDATE cars SET plate = id WHERE id < 3 AND gate(id); }
step replate { UPDATE cars SET geom = 'POINT(160 50)', plate = 'A' WHERE id = 1; }
step join_by_key { UPDATE jobs SET seen = ST_X(geom) FROM cars_live WHERE id = car RETURNING seen, tries; }
step join_by_place {
  UPDATE jobs SET seen = ST_X(geom) FROM cars_live WHERE geom && ST_MakeEnvelope(150.5, 0, 199, 99)
  RETURNING seen, tries;
}
step done { }

session reporter
step report { SELECT FROM lss.report('cars', 1, 'POINT(152 50)'); }
step flush { SELECT lss.flush('cars'); }
step look { SELECT ST_X(geom) FROM cars_live WHERE id = 1; }

# A report for a row that the statement has passed waits for it, and wins.
permutation shut update report(update) open done look
permutation shut stay report(stay) open done look
permutation shut delete report(delete) open done look
permutation shut merge report(merge) open done look
permutation shut upsert report(upsert) open done look
# Also while the statement waits at a unique index, for that very row.
permutation take_plate replate report(replate) open done look
# A statement that leaves the geometry alone holds up no report.
permutation shut other_column report open done look

# A join with the view is checked again after a concurrent update, with the position that it read.
permutation touch_job join_by_key commit
permutation touch_job join_by_key flush commit
permutation touch_job join_by_place flush commit
