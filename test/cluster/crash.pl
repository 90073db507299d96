# Crashes, connections that end, and sessions that overlap with lss.attach.
use strict;
use warnings;

use Fleet;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;

# At this level attach writes no WAL for the rows, and relies on the files being synced at commit.
my $node = new_server('main',
	settings => "wal_level = minimal\nmax_wal_senders = 0\nwal_skip_threshold = 0\nrestart_after_crash = on");

# Kills a backend; the server then ends all others and recovers.
sub kill_backend
{
	my ($pid) = @_;
	my $offset = -s $node->logfile;
	kill 'KILL', $pid;
	$node->wait_for_log(qr/ready to accept connections/, $offset);
	return;
}

my $strays = 'SELECT count(*) FROM lss.layout_store WHERE relid NOT IN (SELECT oid FROM pg_class)';

for my $threshold ('0', '1GB')
{
	my $table = "attached_\L$threshold";
	create_fleet($node, $table, attach => undef);
	my $before = contents($node, $table);
	sql($node, "CHECKPOINT; SET wal_skip_threshold = '$threshold'; SELECT lss.attach('$table')");
	$node->stop('immediate');
	$node->start;
	is(contents($node, $table), $before, "a crash just after attach keeps the rows (threshold $threshold)");
	agrees($node, $table, 'and the answers');
	is_spread($node, $table, 'and the keys');
}

create_fleet($node, 'fleet');
create_fleet($node, 'scratch', kind => 'UNLOGGED');
create_fleet($node, 'pending', attach => undef);
my $pending = contents($node, 'pending');
my $session = $node->background_psql('postgres');
$session->query_safe("CREATE TEMP TABLE brief AS SELECT id, geom FROM fleet; SELECT lss.attach('brief')");
$session->query_safe("BEGIN; SELECT lss.attach('pending')");

my $script = PostgreSQL::Test::Utils::tempdir . '/moves.sql';
append_to_file($script, <<'SQL');
\set id random(1, 4980)
\set dx random(-30, 30)
UPDATE fleet SET geom = ST_Translate(geom, :dx, -(:dx)) WHERE id = :id;
SQL
my $writers = IPC::Run::start([ qw(pgbench -n -c 3 -T 170 -f), $script, $node->connstr('postgres') ], '>&', \my $log);
my $start = sql($node, 'SELECT txid_current()');
$node->poll_query_until('postgres', "SELECT txid_current() > $start + 3000") or die "no writes: $log";
kill_backend(sql($node, "SELECT min(pid) FROM pg_stat_activity WHERE application_name = 'pgbench' OR query LIKE 'UPDATE fleet%'"));
$writers->finish;
$session->{run}->kill_kill;

is(sql($node, 'SELECT count(*) FROM fleet'), '5000', 'kill -9 during writes loses no row');
agrees($node, 'fleet', 'and no answer');
is(sql($node, "CREATE EXTENSION amcheck; SELECT count(bt_index_check('fleet_iv_idx', true))"),
	'1', 'the index has every row');

is(contents($node, 'pending'), $pending, 'an attach that was not committed leaves the rows');
is(sql($node, "SELECT count(*) FROM pg_attribute WHERE attrelid = 'pending'::regclass AND attnum > 0"),
	'2', 'and no column');

sql($node, 'INSERT INTO scratch ' . rows_sql(1, 5000) . '; ANALYZE scratch');
agrees($node, 'scratch', 'an unlogged table starts again');

# Autovacuum would drop the crashed connection's table, without the library or event triggers.
my $schema = sql($node, "SELECT relnamespace::regnamespace FROM pg_class WHERE relname = 'brief'");
sql($node, "ALTER EVENT TRIGGER lss_on_drop DISABLE; DROP TABLE $schema.brief;
            ALTER EVENT TRIGGER lss_on_drop ENABLE ALWAYS");
is(sql($node, $strays), '1', 'a temporary table that went unseen leaves its layout');

my $reader = $node->background_psql('postgres');
$reader->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
my @queries = queries('pending');
my @answers = map { sql($node, $_) } @queries;
sql($node, move_sql('pending') . '; DELETE FROM pending WHERE id % 5 = 0');
$session = $node->background_psql('postgres');
$session->query_safe("BEGIN; SELECT lss.attach('pending'); LOCK fleet");
is(sql($node, "SET lock_timeout = '5s'; SELECT count(*) FROM lss.indexes WHERE tbl::text = 'fleet'"),
	'1', 'lss.indexes waits for no lock');
sql($node, "SET lock_timeout = '5s'; CREATE TABLE other (a integer CHECK (a > 0)); ALTER TABLE other ALTER a TYPE bigint; DROP TABLE other");
$session->query_safe('COMMIT');
is(sql($node, $strays), '0', 'which the next attach removes');
for my $i (0 .. $#queries)
{
	like($reader->query_safe("EXPLAIN $queries[$i]"), qr/Custom Scan \(LSS\)/, 'a snapshot older than attach uses the scan');
	is($reader->query_safe($queries[$i]), $answers[$i], 'and sees its own rows');
}
$reader->quit;

$session->query_safe("CREATE TEMP TABLE brief AS SELECT id, geom FROM fleet; SELECT lss.attach('brief')");
my $brief = $session->query_safe("SELECT 'brief'::regclass::oid");
is(sql($node, "SELECT count(*) FROM lss.layout_store WHERE relid = $brief"), '1', 'a temporary table has a layout');
$session->quit;
$node->poll_query_until('postgres', "SELECT count(*) = 0 FROM pg_class WHERE oid = $brief") or die;
is(sql($node, $strays), '0', 'until its connection ends');

done_testing();
