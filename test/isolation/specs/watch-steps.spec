# Transactions that overlap are judged in the order of their commits, and none disturbs another.
# `news` shows the events so far.

setup {
  CREATE TABLE vans (id int PRIMARY KEY, geom geometry);
  CREATE TABLE zones (id int PRIMARY KEY, geom geometry);
  INSERT INTO vans VALUES (1, 'POINT(50 50)'), (2, 'POINT(500 50)');
  INSERT INTO zones VALUES (9, ST_MakeEnvelope(100, 0, 200, 100));
  SELECT lss.attach('vans', grid => '1 over BOX(0 0,1000 1000)');
  SELECT lss.track('vans', '1 hour');
  SELECT lss.watch_within('zone', 'vans', 'zones');
  SELECT lss.watch_within('near', 'vans', 'vans', 10);
}
teardown {
  SET client_min_messages = error;
  DROP TABLE vans, zones CASCADE;
}

session a
step a_begin { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_to_150 { UPDATE vans SET geom = 'POINT(150 50)' WHERE id = 1; }
step a_to_300 { UPDATE vans SET geom = 'POINT(300 50)' WHERE id = 1; }
step a_savepoint { SAVEPOINT here; }
step a_back { ROLLBACK TO here; }
step a_commit { COMMIT; }
step a_abort { ROLLBACK; }

session b
step b_begin { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step b_other_to_300 { UPDATE vans SET geom = 'POINT(305 50)' WHERE id = 2; }
step b_same_to_50 { UPDATE vans SET geom = 'POINT(50 50)' WHERE id = 1; }
step b_report_50 { DO $$ BEGIN PERFORM lss.report('vans', 1, 'POINT(51 50)'); END $$; }
step b_zone_to_300 { UPDATE zones SET geom = ST_Translate(geom, 150, 0); }
step b_commit { COMMIT; }

session c
step c_watch { DO $$ BEGIN PERFORM lss.watch_within('late', 'vans', 'zones'); END $$; }
step c_late { SELECT event, cause, a, b FROM late_events; }
step sync { DO $$ BEGIN PERFORM lss.sync('zone'), lss.sync('near'); END $$; }
step news {
  SELECT 'zone' AS watch, seq, event, a, b FROM zone_events
  UNION ALL SELECT 'near', seq, event, a, b FROM near_events ORDER BY 1, 2;
}

# Two rows come together, though neither writer can see the other's move.
permutation a_begin b_begin a_to_300 b_other_to_300 a_commit b_commit sync news
permutation a_begin b_begin a_to_300 b_zone_to_300 b_commit sync news a_commit sync news

# The zone leaves before the van comes, or after.
permutation a_begin b_begin a_to_150 b_zone_to_300 b_commit a_commit sync news
permutation a_begin b_begin a_to_150 b_zone_to_300 a_commit b_commit sync news

# A write or a report that waits for a row comes after the one that it has waited for.
permutation a_begin a_to_150 b_same_to_50 a_commit sync news
permutation a_begin a_to_150 b_report_50 a_commit sync news

# What is rolled back has no event.
permutation a_begin a_to_150 b_same_to_50 a_abort sync news
permutation a_begin a_savepoint a_to_150 a_back a_to_300 a_commit sync news

# A new watch waits for a writer that its triggers would miss.
permutation a_begin a_to_150 c_watch a_commit c_late
