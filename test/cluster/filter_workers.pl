# A report is absorbed only while its flush is provided for: the background processes when they are
# held up, stopped or in short supply.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', settings => "autovacuum = off\nmax_prepared_transactions = 1\nmax_logical_replication_workers = 0");
my $flusher = "FROM pg_stat_activity WHERE backend_type = 'lss flusher'";

sub track
{
	my ($table, $lag, $database) = @_;
	sql($node, "CREATE TABLE $table (id integer PRIMARY KEY, geom geometry(Point, 3857), note integer);
	            INSERT INTO $table " . rows_sql(1, 100) . ";
	            SELECT lss.attach('$table', grid => '1 over BOX(-55.5 -55.5,1044.5 1044.5)'), lss.track('$table', '$lag')", $database);
	return;
}

# Every object moves within its cell. Returns what the table has to become.
sub nudge
{
	my ($table, $database) = @_;
	sql($node, "SELECT lss.report('$table', array_agg(id), array_agg(ST_Translate(geom, 0.01, 0))) FROM ${table}_live", $database);
	return contents($node, "${table}_live", $database);
}

sub status
{
	my ($columns, $table, $database) = @_;
	return sql($node, "SELECT $columns FROM lss.tracking('$table')", $database);
}

sub log_since { return slurp_file($node->logfile, $_[0]) }

# A trigger that hangs.
track($_, '100 ms') for 'slow', 'quick';
sql($node, q{
	CREATE FUNCTION hang() RETURNS trigger LANGUAGE plpgsql AS $$
	BEGIN WHILE EXISTS (SELECT FROM pg_ls_dir('.') AS file WHERE file = 'closed')
	            AND current_setting('application_name') = '' LOOP PERFORM pg_sleep(0.05); END LOOP; RETURN NULL; END $$;
	CREATE TRIGGER hang AFTER UPDATE ON slow EXECUTE FUNCTION hang()});
my $closed = $node->data_dir . '/closed';
append_to_file($closed, '');
my $expected = nudge('slow');
my $hanging = "FROM pg_stat_activity WHERE backend_type LIKE 'lss %' AND wait_event = 'PgSleep'";
eventually($node, "EXISTS (SELECT $hanging)", 'a flush hangs in a trigger');
nudge('quick');
eventually($node, "flushed = 100 AND pending = 0 FROM lss.tracking('quick')", 'that of another table does not wait for it');
eventually($node, "obstacle LIKE '%flush is stuck%' FROM lss.tracking('slow')", 'in time it is an obstacle');
sql($node, "SELECT lss.report('slow', id, geom) FROM slow_live WHERE id NOT IN (SELECT id FROM slow WHERE xmax <> 0) LIMIT 1");
is(status('written', 'slow'), 1, 'and reports are written');
my $offset = -s $node->logfile;
my $pid = $node->poll_query_until('postgres', "SELECT count(*) > 0 $hanging") && sql($node, "SELECT pid $flusher");
sql($node, "SELECT pg_terminate_backend($pid)");
eventually($node, "EXISTS (SELECT $flusher AND pid <> $pid)", 'a flusher that is terminated comes back');
like(log_since($offset), qr/has left 99 pending positions of "slow"/, 'and has told what it left');
unlink $closed;
eventually($node, "pending = 0 AND obstacle IS NULL FROM lss.tracking('slow')", 'the flush ends when it can');
is(contents($node, 'slow'), $expected, 'with nothing lost');
sql($node, 'DROP TABLE slow CASCADE');

# Signals, with no report after them.
sql($node, "SELECT lss.track('quick', '2 s')");
for my $function ('pg_cancel_backend', 'pg_terminate_backend')
{
	$expected = nudge('quick');
	eventually($node, "count(*) = 2 FROM pg_stat_activity WHERE backend_type IN ('lss launcher', 'lss flusher')", 'both processes run');
	sql($node, "SELECT $function(pid) FROM pg_stat_activity WHERE backend_type LIKE 'lss %'");
	eventually($node, "pending = 0 FROM lss.tracking('quick')", "$function does not stop the flush");
	is(contents($node, 'quick'), $expected, 'and loses nothing');
}
sql($node, "CREATE TABLE later (id integer, geom geometry(Point, 3857)); SELECT lss.attach('later');
            SELECT lss.configure('later', examine_interval => '2 s'); INSERT INTO later " . rows_sql(1, 500));
eventually($node, "bool_or(pg_terminate_backend(pid)) FROM pg_stat_activity WHERE backend_type = 'lss launcher'", 'the launcher is terminated');
eventually($node, 'bool_and(iv <> 0) FROM later', 'and comes back for the maintenance that was due');

# A database that takes no connections for a while.
eventually($node, "obstacle IS NULL FROM lss.tracking('quick')", 'the flusher is back');
my $inside = $node->background_psql('postgres');
$expected = nudge('quick');
sql($node, 'ALTER DATABASE postgres ALLOW_CONNECTIONS false', 'template1');
sql($node, "SELECT pg_terminate_backend(pid) $flusher", 'template1');
$inside->query_safe(q{DO $$ BEGIN WHILE (SELECT pending > 0 OR obstacle IS NOT NULL FROM lss.tracking('quick')) LOOP
                        PERFORM pg_sleep(0.05); END LOOP; END $$; SELECT 1});
$inside->quit;
sql($node, 'ALTER DATABASE postgres ALLOW_CONNECTIONS true', 'template1');
is(contents($node, 'quick'), $expected, 'a closed database is flushed');

# Commands that want a database to themselves.
sql($node, "SELECT lss.track('quick', '1 hour'); DROP TABLE later");
$expected = nudge('quick');
sql($node, 'CREATE DATABASE original TEMPLATE postgres');
is(contents($node, 'quick', 'original'), $expected, 'a copy of a database has its pending positions');
$expected = nudge('quick', 'original');
sql($node, 'ALTER DATABASE original RENAME TO renamed');
is(contents($node, 'quick', 'renamed'), $expected, 'a flusher that gives way leaves nothing pending');
nudge('quick', 'renamed');
sql($node, 'DROP DATABASE renamed (FORCE)');

# More databases than flushers. Of 6 worker slots, lss takes 3 for them.
my @databases = map { "db$_" } 1 .. 5;
sql($node, "CREATE DATABASE $_ TEMPLATE postgres") for @databases;
$node->append_conf('postgresql.conf', 'max_worker_processes = 6');
$node->restart;
my %expected = map { $_ => nudge('quick', $_) } @databases;
is(join(' ', map { status('pending', 'quick', $_) } @databases), '100 100 100 0 0', 'three databases absorb, and the others write');
like(status('obstacle', 'quick', 'db5'), qr/other databases have all the worker slots/, 'and say why');
sql($node, "SELECT lss.flush('quick')", 'db1');
eventually($node, "obstacle IS NULL FROM lss.tracking('quick')", 'an idle flusher makes room', 'db5');
$expected{db5} = nudge('quick', 'db5');
is(status('pending', 'quick', 'db5'), 100, 'for one that is wanted');
$offset = -s $node->logfile;
$node->restart;
is(contents($node, 'quick', $_), $expected{$_}, "a shutdown loses nothing in $_") for @databases;
unlike(log_since($offset), qr/WARNING/, 'and warns of nothing');

# What is dropped all the same.
nudge('quick');
sql($node, "BEGIN; UPDATE quick SET note = 1 WHERE id <= 10; PREPARE TRANSACTION 'held'");
$offset = -s $node->logfile;
$node->restart;
sql($node, "COMMIT PREPARED 'held'");
like(log_since($offset), qr/WARNING: +lss has dropped 10 pending positions of "quick" at shutdown/,
	'rows that a prepared transaction holds are counted');
nudge('quick', 'db1');
sql($node, 'SET client_min_messages = warning; DROP EXTENSION lss CASCADE', 'db1');
$node->restart;
like(log_since($offset), qr/WARNING: +lss has dropped 100 pending positions of "quick"\n.*no longer tracked/,
	'and so are those of a dropped extension');

# A row that cannot be flushed takes no further report unseen.
sql($node, q{SELECT lss.track('quick', '100 ms');
	CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'not this one'; END $$;
	CREATE TRIGGER refuse AFTER UPDATE ON quick FOR EACH ROW WHEN (NEW.id = 7) EXECUTE FUNCTION refuse()});
$expected = nudge('quick');
eventually($node, "pending = 1 AND obstacle LIKE '%raises an error%' FROM lss.tracking('quick')", 'a refused flush is an obstacle');
like(($node->psql('postgres', "SELECT lss.report('quick', id, geom) FROM quick WHERE id = 7"))[2],
	qr/not this one/, "the object's next report gets the error");
sql($node, 'DROP TRIGGER refuse ON quick');
eventually($node, "pending = 0 AND obstacle IS NULL FROM lss.tracking('quick')", 'until the cause is gone');

# A parallel query has the only slot at the time of a report.
$node->append_conf('postgresql.conf', "max_worker_processes = 1\ndefault_transaction_isolation = serializable\n"
	  . "default_transaction_read_only = on\ndefault_transaction_deferrable = on");
$node->restart;
local $ENV{PGOPTIONS} = '-c default_transaction_read_only=off';
my $force = $node->pg_version >= 16 ? 'debug_parallel_query' : 'force_parallel_mode';
my $parallel = $node->background_psql('postgres', on_error_stop => 0);
$parallel->query_until(qr/begun/, "SET $force = on;\n\\echo begun\nSELECT pg_sleep(180);\n");
eventually($node, "count(*) = 1 FROM pg_stat_activity WHERE backend_type = 'parallel worker'", 'a parallel query takes the slot');
is(nudge('quick'), contents($node, 'quick'), 'reports are written meanwhile');
like(status('obstacle', 'quick'), qr/no worker slot is free/, 'with the reason');
sql($node, "SELECT pg_cancel_backend(leader_pid) FROM pg_stat_activity WHERE backend_type = 'parallel worker'");
eventually($node, "obstacle IS NULL FROM lss.tracking('quick')", 'which goes when the slot is free');
$parallel->query('BEGIN; CREATE TABLE unrelated (); SELECT 1');
$expected = nudge('quick');
eventually($node, "absorbed = 100 AND pending = 0 FROM lss.tracking('quick')",
	'one slot is enough, whatever the defaults for transactions');
$parallel->quit;

$node->append_conf('postgresql.conf', 'max_worker_processes = 4');
$node->restart;
my $writer = $node->background_psql('postgres');
$writer->query_safe("BEGIN; CREATE TABLE unrelated (); SELECT 1");
sql($node, "CREATE TABLE later (id integer, geom geometry(Point, 3857)); SELECT lss.attach('later'); INSERT INTO later " . rows_sql(1, 2000));
eventually($node, "count(*) > 0 FROM lss.log", 'the launcher waits for no serializable writer either');
$writer->quit;

done_testing();
