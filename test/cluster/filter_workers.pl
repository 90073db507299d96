# The position filter's background processes, when they are held up or in short supply.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', settings => 'autovacuum = off');
my $attach = ", grid => '1 over BOX(-55.5 -55.5,1044.5 1044.5)', auto => false";

sub nudge
{
	my ($table, $database) = @_;
	sql($node, "SELECT lss.report('$table', id, ST_Translate(geom, 0.01, 0)) FROM ${table}_live", $database);
	return;
}

sub await
{
	my ($condition, $name, $database) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return ok($node->poll_query_until($database // 'postgres', "SELECT $condition"), $name);
}

for my $table ('slow', 'quick')
{
	create_fleet($node, $table, rows => 10, attach => $attach);
	sql($node, "SELECT lss.track('$table', '100 ms')");
}
sql($node, q{
	CREATE FUNCTION hang() RETURNS trigger LANGUAGE plpgsql AS $$
	BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN NULL; END $$;
	CREATE TRIGGER hang AFTER UPDATE ON slow EXECUTE FUNCTION hang()});
my $locker = $node->background_psql('postgres');
$locker->query_safe('SELECT 1 FROM pg_advisory_lock(1)');
nudge('slow');
my $hanging = "FROM pg_stat_activity WHERE backend_type = 'lss worker' AND wait_event = 'advisory'";
await("EXISTS (SELECT $hanging)", 'a flush hangs in a trigger');
nudge('quick');
await("flushed >= 10 AND pending = 0 FROM lss.tracking('quick')", 'that of another table does not wait for it');
my $pid = sql($node, "SELECT pid $hanging");
sql($node, "SELECT pg_terminate_backend($pid)");
await("EXISTS (SELECT $hanging AND pid <> $pid)", 'a flush whose worker is ended gets another');
$locker->quit;
await("flushed >= 10 AND pending = 0 FROM lss.tracking('slow')", 'and ends when it can');

sql($node, 'CREATE DATABASE original TEMPLATE postgres');
sql($node, "SELECT lss.track('quick', '1 hour')", 'original');
nudge('quick', 'original');
await("EXISTS (SELECT FROM pg_stat_activity WHERE datname = 'original' AND backend_type = 'lss vigil')", 'a vigil');
sql($node, 'ALTER DATABASE original RENAME TO renamed');
await("flushed = 10 FROM lss.tracking('quick')", 'that has to give way leaves nothing pending', 'renamed');

# The launcher and the vigil take the only slots.
$node->append_conf('postgresql.conf', "max_worker_processes = 2\nmax_logical_replication_workers = 0");
$node->restart;
nudge('quick');
await("obstacle LIKE '%max_worker_processes%' FROM lss.tracking('quick')", 'a flush that finds no worker is an obstacle');
nudge('quick');
is(sql($node, "SELECT written, pending FROM lss.tracking('quick')"), '10|0', 'and reports are written from then on');

done_testing();
