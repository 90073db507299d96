# A million statements in one connection do not grow its memory.
use strict;
use warnings;

use Fleet;
use Test::More;

# The pages of shared buffers that a process touches would count as growth, so RssAnon is compared.
my $node = new_server('main', settings => 'synchronous_commit = off');
# Rows here jump at random, so the worker would widen the cells, and with them every query's work.
create_fleet($node, 'fleet', rows => 2000, attach => ', auto => false');
create_fleet($node, 'other', rows => 200);

# Some 1,000 statements a round. Most use cached plans; the rarer paths come once a round.
sql($node, <<'SQL');
CREATE PROCEDURE work(rounds integer) LANGUAGE plpgsql
AS $$
DECLARE
  p geometry;
BEGIN
  FOR round IN 1..rounds LOOP
    FOR i IN 1..99 LOOP
      p := ST_Point(random() * 1000, random() * 1000, 3857);
      UPDATE fleet SET geom = p WHERE id = (round * 99 + i) % 2000;
      FOR j IN 1..4 LOOP
        PERFORM FROM fleet WHERE geom && p;
        PERFORM FROM fleet WHERE ST_DWithin(geom, p, j);
      END LOOP;
      PERFORM FROM fleet ORDER BY geom <-> p LIMIT 1;
    END LOOP;
    INSERT INTO fleet VALUES (0, p) ON CONFLICT (id) DO UPDATE SET geom = p;
    INSERT INTO fleet VALUES (-1, p);
    DELETE FROM fleet WHERE id = -1;
    EXECUTE 'SELECT FROM fleet WHERE ST_Intersects(geom, $1)' USING ST_Buffer(p, 30);
    EXECUTE 'SELECT FROM fleet WHERE ' || lss.range_where('fleet', ST_Expand(p, 20));
    EXECUTE 'SELECT FROM fleet WHERE ' || lss.knn_where('fleet', p, 3);
    -- What is cached about the table has to be read again.
    GRANT SELECT ON other TO PUBLIC;
    UPDATE other SET geom = p WHERE id = round % 200;
    PERFORM FROM other WHERE geom && p;
    BEGIN
      PERFORM FROM fleet WHERE ST_Intersects(geom, ST_SetSRID(p, 4326));
    EXCEPTION WHEN OTHERS THEN
    END;
    BEGIN
      PERFORM lss.grid(ST_Expand(p, 1), 'a C++ exception');
    EXCEPTION WHEN OTHERS THEN
    END;
    PERFORM lss.iv(p, '10 over BOX(0 0,1000 1000)');
    COMMIT;
    IF round % 20 = 0 THEN
      -- Stands in for VACUUM, which a procedure cannot run.
      CLUSTER fleet USING fleet_pkey;
      COMMIT;
    END IF;
  END LOOP;
END $$;
SQL

my $session = $node->background_psql('postgres');
$session->set_query_timer_restart;
$session->query_safe('SET plan_cache_mode = force_generic_plan; SET enable_seqscan = off');
my $pid = $session->query_safe('SELECT pg_backend_pid()');

sub sizes
{
	my $contexts = $session->query_safe('SELECT sum(total_bytes) / 1024 FROM pg_backend_memory_contexts');
	open my $status, '<', "/proc/$pid/status" or die "cannot read the status of $pid: $!";
	my ($resident) = map { /^RssAnon:\s+(\d+)/ } <$status>;
	return ($contexts, $resident);
}

$session->query_safe('CALL work(40)');
my @before = sizes();
$session->query_safe('CALL work(100)') for 1 .. 10;
my @after = sizes();
note "kB in memory contexts, and resident: @before before, @after after";

# The smallest allocation, lost once in 30 statements, would come to more.
cmp_ok($after[0] - $before[0], '<', 256, 'memory contexts do not grow');
cmp_ok($after[1] - $before[1], '<', 1024, 'nor does the process');
$session->quit;
ok( $node->poll_query_until('postgres',
		"SELECT idx_scan > 900000 FROM pg_stat_user_indexes WHERE indexrelname = 'fleet_iv_idx'"),
	'the queries were LSS scans');
agrees($node, 'fleet', 'and the table is in order');

done_testing();
