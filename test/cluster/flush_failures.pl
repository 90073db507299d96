# A row whose flush fails holds up no other row or table, and the log and lss.tracked tell of it.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', settings => "autovacuum = off\nmax_prepared_transactions = 2");
my $flusher = "FROM pg_stat_activity WHERE backend_type = 'lss flusher'";
my $refused = "obstacle LIKE '%raises an error%'";

# A tracked table whose trigger runs `body`, if there is one.
sub track
{
	my ($table, $rows, $lag, $body) = @_;
	my $trigger = !defined $body ? '' : "
		CREATE FUNCTION $table() RETURNS trigger LANGUAGE plpgsql AS \$\$ BEGIN $body; RETURN NULL; END \$\$;
		CREATE TRIGGER on_move AFTER UPDATE OF geom ON $table FOR EACH ROW EXECUTE FUNCTION $table()";
	sql($node, "CREATE TABLE $table (id integer PRIMARY KEY, geom geometry(Point, 3857), note integer);
	            INSERT INTO $table " . rows_sql(1, $rows) . ";
	            SELECT lss.attach('$table', grid => '1 over BOX(-1 -1,1100 1100)'), lss.track('$table', '$lag'); $trigger");
	return;
}

sub report { return "SELECT lss.report('$_[0]', array_agg(id), array_agg(ST_Translate(geom, 0.01, 0))) FROM $_[0]_live" }

# Every object moves within its cell. Returns what the table has to become.
sub nudge
{
	my ($table) = @_;
	sql($node, report($table));
	return contents($node, "${table}_live");
}

sub comes_to
{
	my ($table, $condition, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return eventually($node, "$condition FROM lss.tracking('$table')", $name);
}

sub log_since { return slurp_file($node->logfile, $_[0]) }

# Errors that usually pass, but do not.
for my $code ('query_canceled', 'configuration_limit_exceeded')
{
	track($code, 200, '100 ms', "IF NEW.id = 100 THEN RAISE $code USING MESSAGE = 'always $code'; END IF");
	nudge($code);
	comes_to($code, "flushed = 199 AND pending = 1 AND $refused", "$code for one row leaves only that row, as an obstacle");
	like(($node->psql('postgres', report($code) . ' WHERE id = 100'))[2], qr/always $code/, 'its next report gets the error');
	sql($node, "DROP TABLE $code CASCADE");
	like(log_since(0), qr/WARNING: +lss could not flush a position: always $code/, 'and so does the log');
}

# The trigger of many rows waits for a lock, and has an advisory lock meanwhile.
sql($node, 'CREATE TABLE tally AS SELECT id, 0 AS moves FROM generate_series(1, 1000) AS id; ALTER TABLE tally ADD PRIMARY KEY (id)');
my $count = 'UPDATE tally SET moves = moves + 1 WHERE id = NEW.id';
my $hold = 'BEGIN; UPDATE tally SET moves = 0 WHERE id <= 400';
track('counted', 1000, '100 ms', "PERFORM pg_advisory_lock(7); $count; PERFORM pg_advisory_unlock(7)");
my $holder = $node->background_psql('postgres', on_error_stop => 0);
$holder->query_safe("$hold; SELECT 1");
nudge('counted');
comes_to('counted', "flushed = 600 AND pending = 400 AND $refused", 'rows that wait for a lock hold up no others');
sql($node, report('counted') . ' WHERE id > 400');
comes_to('counted', 'flushed = 1200 AND pending = 400', 'nor their later reports');
like(log_since(0), qr/could not flush a position: its update has to wait for a lock/, 'the log has the reason');
$holder->query_safe('COMMIT; SELECT 1');
comes_to('counted', 'pending = 0 AND obstacle IS NULL', 'they follow when the lock is gone');
is(sql($node, "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'"), 0, 'a cancelled trigger leaves no advisory lock');

# The flusher cannot finish before it leaves.
sql($node, "SELECT lss.track('counted', '1 hour')");
my $expected = nudge('counted');
$holder->query_safe("$hold; SELECT 1");
sql($node, "SELECT pg_terminate_backend(pid, 180000) $flusher");
$holder->query_safe('COMMIT; SELECT 1');
comes_to('counted', 'pending = 0 AND obstacle IS NULL', 'what a terminated flusher has left does not wait for max_lag');
is(contents($node, 'counted'), $expected, 'and is stored');

# A trigger turns slow amid a transaction of many rows, and only late in it needs a user's lock.
sql($node, 'CREATE SEQUENCE calls; CREATE SEQUENCE slow_row');
track('uneven', 300, '100 ms', q{
	DECLARE place integer := length(set_config('test.rows', concat(current_setting('test.rows', true), 'x'), true)); BEGIN
	  IF nextval('calls') > 100 AND place = 1 AND NOT (SELECT is_called FROM slow_row) THEN
	    PERFORM setval('slow_row', NEW.id), set_config('test.slow', 'on', true);
	  END IF;
	  IF current_setting('test.slow', true) = 'on' AND place <= 3 THEN
	    PERFORM pg_sleep(0.25);
	    IF place = 3 THEN UPDATE tally SET moves = 1 WHERE id = 1; END IF;
	  END IF;
	END});
$holder->query_safe("$hold; SELECT 1");
is( $holder->query(
		report('uneven') . q{ \gset
		DO $$ BEGIN WHILE NOT (SELECT is_called FROM slow_row) LOOP PERFORM pg_sleep(0.005); END LOOP; END $$;
		UPDATE uneven SET note = 1 WHERE id = (SELECT last_value FROM slow_row); COMMIT;
		\echo :LAST_ERROR_SQLSTATE}) =~ s/\s//gr,
	'00000', 'a user who waits for a slow part is told of no deadlock');
comes_to('uneven', 'pending = 0', 'and the flush follows');

# PostgreSQL fails a serializable writer of what a prepared pivot has read, and only as it commits.
track('pivotal', 100, '100 ms');
sql($node, "BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT moves FROM tally WHERE id = 1; CREATE TABLE other (); PREPARE TRANSACTION 'first'");
sql($node, "BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM pivotal; UPDATE tally SET moves = 0 WHERE id = 1; PREPARE TRANSACTION 'pivot'");
nudge('pivotal');
comes_to('pivotal', $refused, 'a flush that cannot commit is an obstacle');
is(sql($node, "SELECT flushed, pending FROM lss.tracking('pivotal')"), '0|100', 'and counts no row as flushed');
sql($node, "COMMIT PREPARED 'first'; COMMIT PREPARED 'pivot'");
comes_to('pivotal', 'flushed = 100 AND pending = 0 AND obstacle IS NULL', 'until it can');
$holder->quit;

# A shutdown, with triggers that wait, that retry when they are cancelled, and that have a parallel plan.
track('stubborn', 1, '1 hour', "LOOP BEGIN $count; EXIT; EXCEPTION WHEN OTHERS OR query_canceled THEN NULL; END; END LOOP");
track('parallel', 10, '1 hour', 'PERFORM count(*) FROM tally');
sql($node, 'ALTER FUNCTION parallel() SET parallel_setup_cost = 0 SET parallel_tuple_cost = 0
            SET min_parallel_table_scan_size = 0 SET max_parallel_workers_per_gather = 2');
nudge($_) for 'counted', 'stubborn';
$expected = nudge('parallel');
sql($node, "$hold; PREPARE TRANSACTION 'held'");
my $offset = -s $node->logfile;
$node->restart;
sql($node, "ROLLBACK PREPARED 'held'");
is(join(', ', log_since($offset) =~ /dropped (\d+ pending positions of "\w+") at shutdown/g),
	'400 pending positions of "counted", 1 pending positions of "stubborn"', 'a shutdown drops only the rows that have to wait');
is(contents($node, 'parallel'), $expected, 'a trigger needs no parallel worker');

# A smart shutdown lasts for as long as clients stay, and a flusher that leaves meanwhile comes back.
$expected = nudge('parallel');
$holder = $node->background_psql('postgres', on_error_stop => 0);
$holder->query_safe('BEGIN; UPDATE parallel SET note = 1; SELECT 1');
$offset = -s $node->logfile;
kill 'TERM', (split /\n/, slurp_file($node->data_dir . '/postmaster.pid'))[0];
$node->wait_for_log(qr/received smart shutdown request/, $offset);
$holder->query_safe(qq{SELECT pg_terminate_backend(pid, 180000) $flusher; COMMIT;
	DO \$\$ BEGIN WHILE (SELECT pending > 0 FROM lss.tracking('parallel')) LOOP PERFORM pg_sleep(0.05); END LOOP; END \$\$});
$node->restart;
$holder->quit;
unlike(log_since($offset), qr/has dropped/, 'a flusher that is terminated during a smart shutdown tells of no loss');
is(contents($node, 'parallel'), $expected, 'and there is none');

done_testing();
