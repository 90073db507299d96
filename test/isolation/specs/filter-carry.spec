# Carried columns beside other transactions. Cells are 100 wide. `ahead` ties the speed to the
# geometry; the battery stands alone. At the start, a report (151, 1, 91) is pending.

setup {
  CREATE TABLE cars (id int PRIMARY KEY, geom geometry, speed int, battery int, seen timestamptz,
                     ahead float8 GENERATED ALWAYS AS (ST_X(geom) + speed) STORED);
  SELECT lss.attach('cars', grid => '10,1 over BOX(0 0,1000 1000)');
  INSERT INTO cars VALUES (1, 'POINT(150 50)', 0, 90, to_timestamp(0));
  SELECT lss.track('cars', '1 hour', carry => ARRAY['speed', 'battery'], time_column => 'seen');
  CREATE PROCEDURE report(x int, n int) LANGUAGE sql AS
    $$ INSERT INTO cars_inbox VALUES (1, ST_Point(x, 50), n, 90 + n, to_timestamp(n)) $$;
  CREATE PROCEDURE hold(point text) LANGUAGE sql AS $$ SELECT pg_advisory_lock(7107443, hashtext(point)) $$;
  CREATE VIEW both_rows AS
    SELECT concat_ws(' ', ST_X(t.geom), t.speed, t.ahead, t.battery) AS stored,
           concat_ws(' ', ST_X(l.geom), l.speed, l.ahead, l.battery) AS live FROM cars t, cars_live l;
}
setup { CALL report(151, 1); }
teardown { DROP TABLE cars CASCADE; DROP ROUTINE report, hold; }

session writer
step begin { BEGIN; }
step set_battery { UPDATE cars SET battery = 5; }
step set_speed { UPDATE cars SET speed = 7; }
step leave_at_3 { CALL report(750, 3); }
step flush { SELECT lss.flush('cars'); }
step commit { COMMIT; }
step rollback { ROLLBACK; }

session device
step report_2 { CALL report(152, 2); }
step report_4 { CALL report(154, 4); }
step report_battery { INSERT INTO cars_inbox (id, battery) VALUES (1, 50); }
step report_move { INSERT INTO cars_inbox (id, geom, speed) VALUES (1, 'POINT(153 50)', 3); }

session keeper
step hold_flush { CALL hold('flush-after-copy'); }
step hold_take_along { CALL hold('take-along-before-update'); }
step release { DO $$ BEGIN PERFORM pg_advisory_unlock_all(); END $$; }
step look { TABLE both_rows; }

session reader
step snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; TABLE both_rows; }
step look_again { TABLE both_rows; COMMIT; }

# An UPDATE of one column ends that column alone, and only once it commits.
permutation begin set_battery look commit look report_move flush look
permutation begin set_battery rollback look flush look
# A report waits for it, and then wins.
permutation begin set_battery report_battery commit look
# An older snapshot keeps the value that was pending for its version of the row.
permutation snapshot set_battery report_move look look_again
# So it does when a flush has stored a value that the next report leaves out.
permutation snapshot flush report_move look look_again
# A flush that is rolled back leaves such a value pending.
permutation begin flush report_move rollback look flush look
permutation begin hold_flush flush report_move release rollback look flush look
# An UPDATE of the speed stores the pending geometry with it. A report in between waits, and is not lost.
permutation hold_take_along set_speed report_2 release look
permutation begin set_speed look rollback look
# A report that has waited for a row is compared with the time that it finds there.
permutation begin leave_at_3 report_2 commit look
permutation begin leave_at_3 report_2 rollback look
permutation begin leave_at_3 report_4 commit look
