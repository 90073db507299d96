# The scan reads B-tree pages itself: it must keep up while they split, empty, and are used again.
use strict;
use warnings;

use Fleet;
use Test::More;

my $node = new_server('main', settings => "synchronous_commit = off\nautovacuum = off");
create_fleet($node, 'fleet', rows => 4000, attach => ", grid => '1000,1 over BOX(0 0,1100 1100)'");

# A swarm fills a few leaves between the standing rows. When it leaves, VACUUM deletes them.
sql($node, <<'SQL');
CREATE EXTENSION amcheck;
CREATE INDEX by_parity ON fleet ((id % 2), iv);
ANALYZE fleet;
CREATE FUNCTION spot(swarm integer, size float8) RETURNS geometry LANGUAGE sql
  RETURN ST_Point(swarm * 200 + random() * size, swarm * 200 + random() * size, 3857);

CREATE FUNCTION swarm(swarm integer) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_advisory_xact_lock(swarm);
  DELETE FROM fleet WHERE id BETWEEN swarm * 10000 AND swarm * 10000 + 9999;
  IF NOT FOUND THEN
    INSERT INTO fleet SELECT swarm * 10000 + i, spot(swarm, 60) FROM generate_series(1, 1500) i;
  END IF;
  UPDATE fleet SET geom = spot(swarm, 150) WHERE id = swarm * 900 + (random() * 800)::integer;
END $$;

-- The cursor pauses between leaves, and the join comes back to leaves that it remembers.
CREATE FUNCTION answer(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  value text;
  seen text[] := '{}';
BEGIN
  FOR value IN EXECUTE query LOOP
    seen := seen || value;
    IF cardinality(seen) % 400 = 1 AND current_setting('lss.enable_scan')::boolean THEN
      PERFORM pg_sleep(0.005);
    END IF;
  END LOOP;
  IF query NOT LIKE '%ORDER BY%' THEN
    seen := ARRAY(SELECT unnest(seen) ORDER BY 1);
  END IF;
  RETURN cardinality(seen) || ' rows, ' || md5(seen::text);
END $$;

CREATE FUNCTION compare(swarm integer, form integer) RETURNS void LANGUAGE plpgsql
  SET enable_seqscan = off SET enable_sort = off SET enable_indexscan = off SET enable_bitmapscan = off
  SET lss.enable_scan = on
AS $$
DECLARE
  query text := format((ARRAY[
    'SELECT id FROM fleet WHERE geom && ST_Expand(%L::geometry, 250)',
    'SELECT geom <-> %L::geometry FROM fleet ORDER BY 1 LIMIT 1500',
    'SELECT (SELECT sum(id) FROM fleet WHERE geom && ST_Expand(%L::geometry, i %% 9 * 5))
     FROM generate_series(1, 20) i, pg_sleep(i %% 2 * 0.001)',
    'SELECT id FROM fleet WHERE id %% 2 = 0 AND geom && ST_Expand(%L::geometry, 250)',
    'SELECT geom <-> %L::geometry FROM fleet WHERE id %% 2 = 1 ORDER BY 1 LIMIT 900'])[form], spot(swarm, 60));
  plan text;
  got text;
  expected text;
BEGIN
  EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
  ASSERT plan LIKE '%"LSS"%', plan;
  ASSERT form < 4 OR plan LIKE '%by_parity%', plan;
  got := answer(query);
  SET LOCAL lss.enable_scan = off;
  expected := answer(query);
  ASSERT got = expected, format('%s: got %s, expected %s', query, got, expected);
END $$;
SQL

$node->pgbench(
	'--no-vacuum --client=5 --transactions=20 --random-seed=1',
	0,
	[qr{processed: 100/100}],
	[qr{\A.*random seed.*\n\z}],
	'readers agree with a plain scan among writers and VACUUM',
	{
		'btree_write@3' => "\\set swarm random(1, 3)\nSELECT swarm(:swarm);",
		'btree_vacuum@2' => 'VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) fleet;',
		'btree_read@4' => "\\set swarm random(1, 3)\n\\set form random(1, 5)\n"
		  . "BEGIN ISOLATION LEVEL REPEATABLE READ;\nSELECT compare(:swarm, :form);\nCOMMIT;"
	});

# The same without luck: under open cursors, leaves first disappear and then split.
my $reader = $node->background_psql('postgres');
my $window = 'SELECT id FROM fleet WHERE geom && ST_MakeEnvelope(0, 0, 700, 700)';
my $nearest = 'SELECT geom <-> ST_Point(230, 230, 3857) FROM fleet ORDER BY 1';
my $again = 'SELECT (SELECT sum(id) FROM fleet WHERE geom && ST_Point(230.5, 230.5 + i * 0))
             FROM generate_series(1, 3) i';
my $fill = 'INSERT INTO fleet SELECT 10000 + i, spot(i % 3 + 1, 60) FROM generate_series(1, 15000) i';
# One cell spans several leaves, and only its last row stays.
my $pile = 'INSERT INTO fleet SELECT i, ST_Point(230.5, 230.5, 3857) FROM generate_series(30000, 40000) i';
sql($node, "DELETE FROM fleet WHERE id > 10000 OR geom && ST_MakeEnvelope(150, 150, 300, 300);
            VACUUM fleet; $fill; $pile;
            DELETE FROM fleet WHERE id BETWEEN 10000 AND 39999");
my @expected = map { sql($node, "SET lss.enable_scan = off; $_") } $window, $nearest, $again;
$reader->query_safe('BEGIN; SET enable_seqscan = off; SET enable_sort = off; SET work_mem = 4096');
like($reader->query_safe("EXPLAIN DECLARE c CURSOR FOR $_"), qr/Custom Scan \(LSS\)/, "LSS serves $_")
  for $window, $nearest, $again;
$reader->query_safe("DECLARE c0 CURSOR FOR $window; DECLARE c1 CURSOR FOR $nearest; DECLARE c2 CURSOR FOR $again");
my @got = map { $reader->query_safe("FETCH 1 FROM c$_") } 0 .. 2;
my (undef, undef, $report) = $node->psql('postgres', 'VACUUM (VERBOSE, INDEX_CLEANUP ON) fleet');
like($report, qr/"fleet_iv_idx": pages: \d+ in total, [1-9]\d* newly deleted/, 'leaves are deleted');
$got[$_] .= "\n" . $reader->query_safe("FETCH 600 FROM c$_") for 0, 1;
$got[2] .= "\n" . $reader->query_safe('FETCH 1 FROM c2');
sql($node, "VACUUM fleet; $fill");
$got[$_] .= "\n" . $reader->query_safe("FETCH ALL FROM c$_") for 0 .. 2;
$reader->quit;
is_deeply([ sort split /\n/, $got[0] ], [ sort split /\n/, $expected[0] ], 'a window has each row once');
is_deeply([ split /\n/, $got[1] ], [ split /\n/, $expected[1] ], 'an ordered scan too, and in order');
is($got[2], $expected[2], 'a rescan finds its way from the leaves that it remembers');

sql($node, "SELECT bt_index_parent_check('fleet_iv_idx', true), bt_index_parent_check('by_parity', true)");
agrees($node, 'fleet', 'the table is in order');

done_testing();
