# A statement on the view that comes while lss.track or lss.untrack waits for the table.

setup {
  CREATE TABLE cars (id int PRIMARY KEY, geom geometry);
  SELECT lss.attach('cars', grid => '10,1 over BOX(0 0,1000 1000)');
  INSERT INTO cars VALUES (1, 'POINT(150 50)');
  SELECT lss.track('cars', '1 hour');
}
teardown { DROP TABLE cars CASCADE; }

session a
step a_report { BEGIN; SELECT lss.report('cars', 1, 'POINT(151 50)'); }
step a_commit { COMMIT; }

session b
step b_track { SELECT lss.track('cars', '2 hours'); }
step b_untrack { SELECT lss.untrack('cars'); }

session c
step c_move { UPDATE cars_live SET geom = ST_Translate(geom, 1, 0) RETURNING ST_X(geom); }
step c_read { DO $$ BEGIN PERFORM FROM cars_live; EXCEPTION WHEN undefined_table THEN END $$; }
step c_look { SELECT ST_X(geom) FROM cars; }

permutation a_report b_track c_move(b_track) a_commit c_look
permutation a_report b_untrack c_read(b_untrack) a_commit c_look
