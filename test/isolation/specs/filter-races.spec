# Races of the position filter and the scan, each stopped at a wait point (src/pg/base/wait_point.h).
# Cells are 100 wide. The row is stored at x = 150, and has no entry yet.

setup {
  CREATE TABLE cars (id int PRIMARY KEY, geom geometry);
  SELECT lss.attach('cars', grid => '10,1 over BOX(0 0,1000 1000)');
  INSERT INTO cars VALUES (1, 'POINT(150 50)');
  SELECT lss.track('cars', '1 hour');
  CREATE PROCEDURE report(x int, second int DEFAULT NULL) LANGUAGE sql AS
    $$ SELECT lss.report('cars', 1, ST_Point(x, 50), to_timestamp(second)) $$;
  CREATE PROCEDURE hold(point text) LANGUAGE sql AS $$ SELECT pg_advisory_lock(7107443, hashtext(point)) $$;
}
teardown { DROP TABLE cars CASCADE; DROP ROUTINE report, hold; }

# A connection passes the points that it holds itself.
session keeper
step hold_loader { CALL hold('loader-before-open'); }
step hold_write { CALL hold('report-before-write'); }
step hold_flush { CALL hold('flush-after-copy'); }
step hold_scan { CALL hold('scan-before-heap'); }
step release { DO $$ BEGIN PERFORM pg_advisory_unlock_all(); END $$; }
step with_statements { CREATE RULE r AS ON DELETE TO cars DO ALSO NOTHING; }
step leave { UPDATE cars SET geom = 'POINT(750 50)'; }
step report_153 { CALL report(153); }
step report_at_6 { CALL report(156, 6); }
step vacuum { VACUUM cars; }
step look {
  SELECT ST_AsText(t.geom) AS stored, ST_AsText(l.geom) AS live, lss.covers(l.iv, l.geom, grid)
  FROM cars t, cars_live l, lss.indexes WHERE tbl = 'cars'::regclass;
}

session racer
setup { SET enable_seqscan = off; }
step report_152 { CALL report(152); }
step leave_at_5 { CALL report(750, 5); }
step flush { SELECT lss.flush('cars'); }
step scan { SELECT ST_X(geom) FROM cars_live WHERE geom && ST_MakeEnvelope(0, 0, 999, 99); }

# The row leaves its cell after the loader has read it. The entry must not open on the old cell.
permutation hold_loader report_152 leave release look
# A later report is absorbed while an earlier one is on its way to the table.
permutation report_152 hold_write leave_at_5 report_at_6 release look
# A report replaces the position that a flush has copied. It must stay pending.
permutation report_152 hold_flush flush report_153 release look flush look
permutation with_statements report_152 hold_flush flush report_153 release look flush look
# The row changes cell between the index and the heap. The scan has it once, as it was.
permutation report_152 hold_scan scan leave vacuum release
