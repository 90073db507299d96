# Races of the background processes, each stopped at a wait point (src/pg/base/wait_point.h).
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

# A flush gives up waiting for a lock, a wait point's too, after half of deadlock_timeout.
my $node = new_server('main', settings => "autovacuum = off\ndeadlock_timeout = 10min");
my $keeper = $node->background_psql('postgres');

sub hold { $keeper->query_safe("SELECT 1 FROM pg_advisory_lock(7107443, hashtext('$_[0]'))"); return; }
sub release { $keeper->query_safe('SELECT 1 FROM pg_advisory_unlock_all()'); return; }

sub is_stopped
{
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return eventually($node, "count(*) > 0 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted", $_[0]);
}

sub start
{
	my $client = $node->background_psql('postgres', on_error_stop => 0);
	$client->query_until(qr/begun/, "\\echo begun\n$_[0];\n");
	return $client;
}

sql($node, "CREATE TABLE taxis (id integer PRIMARY KEY, geom geometry(Point, 3857), on_duty boolean DEFAULT true);
            INSERT INTO taxis " . rows_sql(1, 2000) . "; ANALYZE taxis;
            SELECT lss.attach('taxis', grid => '1 over BOX(-1 -1,1100 1100)'), lss.track('taxis', '1 hour')");
sub report { return "SELECT lss.report('taxis', 1, ST_Point($_[0], 5, 3857))" }

# The flusher has done its last flush while a report was on its way to the entry.
sql($node, report(1));
hold('report-before-absorb');
my $client = start(report(2));
is_stopped('a report has found the flusher there');
my $pid = sql($node, "SELECT pid FROM pg_stat_activity WHERE backend_type = 'lss flusher'");
my $postmaster = (split /\n/, slurp_file($node->data_dir . '/postmaster.pid'))[0];
# So that it is not started again yet.
kill 'STOP', $postmaster;
kill 'TERM', $pid;
$keeper->query_safe("DO \$\$ BEGIN WHILE EXISTS (SELECT FROM pg_stat_get_activity($pid)) LOOP
                       PERFORM pg_sleep(0.01), pg_stat_clear_snapshot(); END LOOP; END \$\$; SELECT 1");
release();
my $stored = $client->query('SELECT ST_X(geom) FROM taxis WHERE id = 1');
kill 'CONT', $postmaster;
is($stored =~ s/\s//gr, 2, 'it is written, since the gate has closed meanwhile');
$client->quit;

# A serializable transaction begins within a background transaction that is not.
sub skew_is_seen
{
	my ($table, $done, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is_stopped("$name is about to commit");
	my $first = $node->background_psql('postgres', on_error_stop => 0);
	$first->query_safe("BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT on_duty FROM $table WHERE id = 1");
	release();
	eventually($node, $done, 'and has ended');
	$node->psql('postgres', "BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT on_duty FROM $table WHERE id = 1800;
	                         UPDATE $table SET on_duty = false WHERE id = 1; COMMIT");
	$first->query("UPDATE $table SET on_duty = false WHERE id = 1800; COMMIT; SELECT 1");
	$first->quit;
	return is(sql($node, "SELECT count(*) FROM $table WHERE NOT on_duty"), 1, "$name hides no write skew");
}

eventually($node, 'obstacle IS NULL FROM lss.tracked', 'the flusher is back');
hold('flush-before-commit');
sql($node, "SELECT lss.track('taxis', '100 ms');" . report(3));
skew_is_seen('taxis', 'pending = 0 FROM lss.tracked', 'a flush');

hold('move-before-commit');
sql($node, "CREATE TABLE vans (id integer PRIMARY KEY, geom geometry(Point, 3857), on_duty boolean DEFAULT true);
            SELECT lss.attach('vans'); INSERT INTO vans " . rows_sql(1, 2000) . '; ANALYZE vans');
skew_is_seen('vans', "count(*) = 0 FROM pg_stat_activity WHERE backend_type = 'lss worker' AND backend_xid IS NOT NULL", 'a move');

# A move has found no entry, and has yet to update the row. No entry may open on the old cell.
sql($node, "CREATE TABLE boats (id integer PRIMARY KEY, geom geometry(Point, 3857));
            INSERT INTO boats " . rows_sql(1, 2000) . "; SELECT lss.attach('boats', auto => false);
            SELECT lss.track('boats', '1 hour'), lss.configure('boats', write_weight => 0.001)");
hold('key-before-update');
my $mover = start("SELECT count(*) > 0 FROM lss.maintain('boats') WHERE action = 'move rows'");
is_stopped('maintenance is about to give a row another key');
my $locked = sql($node, 'SELECT id FROM boats WHERE xmax <> 0');
$client = start("SELECT lss.report('boats', id, ST_Translate(geom, 0.01, 0)) FROM boats WHERE id = $locked");
eventually($node, "count(*) = 1 FROM pg_locks WHERE locktype = 'transactionid' AND NOT granted", 'a report of that row waits for it');
release();
$_->quit for $mover, $client;
is(sql($node, "SELECT absorbed, written FROM lss.tracking('boats')"), '0|1', 'and is written');

$keeper->quit;
done_testing();
