# The position filter's bargain: what a crash, a shutdown, a standby and a dump see.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes 'usleep';

my $node = new_server('main', allows_streaming => 1, settings => "restart_after_crash = on\nautovacuum = off");
create_fleet($node, 'fleet', attach => ", grid => '10,1 over BOX(-55.5 -55.5,1044.5 1044.5)'");
sql($node, "SELECT lss.track('fleet', '1 hour')");

# Every object moves, and stays in its cell.
sub nudge
{
	my ($server, $database) = @_;
	sql($server, "SELECT lss.report('fleet', array_agg(id), array_agg(ST_Translate(geom, 0.01, 0))) FROM fleet_live", $database);
	return contents($server, 'fleet_live', $database);
}

my $flusher = "EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'lss flusher')";
my $stored = contents($node, 'fleet');
isnt(nudge($node), $stored, 'another connection sees reports in the view');
is(contents($node, 'fleet'), $stored, 'but not in the table');
is( sql($node, "BEGIN; SELECT FROM lss.report('fleet', 1, (SELECT geom FROM fleet_live WHERE id = 1));
                SELECT pg_current_xact_id_if_assigned() IS NULL"),
	't', 'an absorbed report writes nothing');
my $live = contents($node, 'fleet_live');
sql($node, 'VACUUM FULL fleet');
is(contents($node, 'fleet_live'), $live, 'VACUUM FULL keeps positions');

$node->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->start;
is(contents($standby, 'fleet_live'), $stored, 'a standby shows the stored positions');
like(($standby->psql('postgres', "SELECT lss.report('fleet', 1, 'POINT(1 1)')"))[2], qr/during recovery/, 'and takes no reports');
sql($node, "SELECT lss.flush('fleet')");
$node->wait_for_catchup($standby);
is(contents($standby, 'fleet_live'), $live, 'a flush reaches it');
$standby->promote;
isnt(nudge($standby), $live, 'once promoted it takes reports');
is(contents($standby, 'fleet'), $live, 'and absorbs them');
$standby->stop('immediate');

sql($node, "SELECT lss.report('fleet', 3, 'POINT(500 500)')");
is( sql($node, "BEGIN; SELECT FROM lss.report('fleet', 3, 'POINT(501 500)');
                SELECT pg_stat_get_xact_numscans('fleet_pkey'::regclass)"),
	0, 'a committed change of cell leaves the entry open to all');

nudge($node);
sql($node, "UPDATE fleet SET geom = 'POINT(1 2)' WHERE id = 1; SELECT lss.report('fleet', 2, 'POINT(3 4)')");
$stored = contents($node, 'fleet');
eventually($node, $flusher, 'a process waits for a shutdown');
my $offset = -s $node->logfile;
kill 'KILL', sql($node, "SELECT pid FROM pg_stat_activity WHERE backend_type = 'lss flusher'");
$node->wait_for_log(qr/ready to accept connections/, $offset);
is(contents($node, 'fleet_live'), $stored, 'kill -9 falls back to what was committed');
agrees($node, 'fleet', 'with the index right');

for my $mode ('fast', 'smart')
{
	$live = nudge($node);
	isnt(contents($node, 'fleet'), $live, 'tracking goes on after a restart');
	eventually($node, $flusher, 'and so does the flusher');
	$node->stop($mode);
	$node->start;
	is(contents($node, 'fleet'), $live, "a $mode shutdown flushes");
}

# The server signals its processes twice, and its synchronous standby may be away.
$live = nudge($node);
eventually($node, $flusher, 'a flusher again');
sql($node, "ALTER SYSTEM SET synchronous_standby_names = 'away'; SELECT pg_reload_conf()");
eventually($node, "current_setting('synchronous_standby_names') = 'away'", 'with no standby to confirm a commit');
my $pid = sql($node, "SELECT pid FROM pg_stat_activity WHERE backend_type = 'lss flusher'");
for (1 .. 20) { kill 'TERM', $pid; usleep(2000) }
eventually($node, "NOT EXISTS (SELECT FROM pg_stat_activity WHERE pid = $pid)", 'the flusher ends');
is(contents($node, 'fleet'), $live, 'and has flushed, however often it was told to');
sql($node, 'ALTER SYSTEM RESET synchronous_standby_names');
$node->restart;

nudge($node);
sql($node, 'CREATE DATABASE restored');
my $dump = $node->basedir . '/dump';
$node->command_ok([ 'pg_dump', '-Fc', '-f', $dump, 'postgres' ], 'pg_dump');
$node->command_ok([ 'pg_restore', '--exit-on-error', '-d', 'restored', $dump ], 'pg_restore');
is(contents($node, 'fleet_live', 'restored'), $live, 'a dump has the stored positions');
nudge($node, 'restored');
is(sql($node, 'SELECT live_view, max_lag, pending FROM lss.tracked', 'restored'), 'fleet_live|01:00:00|5000', 'and the tracking');
eventually($node, "EXISTS (SELECT FROM pg_stat_activity WHERE datname = 'restored' AND backend_type = 'lss flusher')", 'with its own flusher');
is($node->psql('postgres', 'DROP DATABASE restored'), 0, 'which gives way to DROP DATABASE');

# The background flush.
sql($node, q{
	CREATE ROLE keeper; ALTER TABLE fleet OWNER TO keeper;
	CREATE TABLE audit (who name DEFAULT current_user); GRANT INSERT ON audit TO keeper;
	CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS $$
	BEGIN
	  IF NEW.id = 7 THEN RAISE 'not this one'; END IF;
	  INSERT INTO audit DEFAULT VALUES;
	  RETURN NEW;
	END $$;
	SELECT lss.track('fleet', '500 ms');
	CREATE CONSTRAINT TRIGGER audit AFTER UPDATE ON fleet INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION audit()});
my $locker = $node->background_psql('postgres');
$locker->query_safe('BEGIN; SELECT 1 FROM fleet WHERE id = 9 FOR UPDATE');
nudge($node);
my $behind = 'ARRAY(SELECT id FROM fleet t JOIN fleet_live l USING (id) WHERE t.geom IS DISTINCT FROM l.geom ORDER BY id)';
eventually($node, "$behind = '{7,9}'", 'the table catches up by itself, but for a refused and a locked row');
is(sql($node, 'SELECT who, count(*) FROM audit GROUP BY who'), 'keeper|4998', 'triggers fire once, as the owner');
like(slurp_file($node->logfile), qr/could not flush a position: not this one/, 'the refusal is logged');
$locker->quit;
sql($node, 'DROP TRIGGER audit ON fleet');
eventually($node, "$behind = '{}'", 'those follow when they can');
eventually($node, 'bytes = 0 FROM lss.tracked', 'and idle objects give their memory back');

# Replacing a trigger does not wait for readers. The memory of theirs must not go to another table.
for my $table ('former', 'other')
{
	create_fleet($node, $table, rows => 50, attach => ", grid => '1 over BOX(0 0,1100 1100)'");
	sql($node, "SELECT lss.track('$table', '100 ms')");
}
my $reader = $node->background_psql('postgres');
sql($node, "SELECT lss.report('former', id, geom) FROM former");
$reader->query_safe('BEGIN; DECLARE c CURSOR FOR SELECT count(*) FROM former_live WHERE ST_X(geom) = 0.5');
sql($node, "SELECT lss.report('former', id, geom) FROM former;
            CREATE OR REPLACE TRIGGER lss_track AFTER UPDATE ON former FOR EACH ROW EXECUTE FUNCTION audit()");
usleep(1_000_000);
sql($node, "SELECT lss.report('other', id, 'POINT(0.5 0.5)') FROM other");
is($reader->query_safe('FETCH c'), '0', 'a reader outlasts the tracking of its table');
$reader->quit;
sql($node, 'DROP TABLE former, other CASCADE');

sql($node, "SELECT lss.track('fleet', '1 hour'); ALTER DATABASE postgres SET lss.filter_memory = '256kB'");
my $expected = contents($node, '(SELECT id, ST_Translate(geom, 0.01, 0) AS geom FROM fleet) AS moved');
is(nudge($node), $expected, 'with too little memory no report is lost');
is(sql($node, 'SELECT pending BETWEEN 500 AND 1024 AND bytes <= 256 * 1024 FROM lss.tracked'), 't', 'and the cap holds');
like(sql($node, 'SELECT obstacle FROM lss.tracked'), qr/lss.filter_memory is used up/, 'the obstacle names it');
is(sql($node, "SET lss.filter_memory = '1GB'; SELECT obstacle FROM lss.tracked"), '', 'until it is raised');

$node->append_conf('postgresql.conf', "max_worker_processes = 0\nmax_logical_replication_workers = 0");
$node->restart;
is(nudge($node), contents($node, 'fleet'), 'with no worker to flush them, reports are written');

done_testing();
