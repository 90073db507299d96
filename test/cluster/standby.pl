# Queries on a hot standby while the primary changes its layers, and after promotion.
use strict;
use warnings;

use Fleet;
use IPC::Run;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $primary = new_server('primary', allows_streaming => 1);
create_fleet($primary, 'fleet', attach => undef);
$primary->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->append_conf('postgresql.conf', "hot_standby_feedback = on\nwal_receiver_status_interval = 1s");
$standby->start;

sql($primary, "SELECT lss.attach('fleet', auto => false)");
create_fleet($primary, 'scratch', kind => 'UNLOGGED', rows => 500);
sql($primary, "CREATE TABLE mixed (id integer, geom geometry(Point, 3857)) PARTITION BY RANGE (id);
               CREATE TABLE kept PARTITION OF mixed FOR VALUES FROM (1) TO (501);
               CREATE UNLOGGED TABLE passing PARTITION OF mixed DEFAULT;
               INSERT INTO mixed " . rows_sql(1, 1000) . "; SELECT lss.attach('mixed', auto => false)");
$primary->wait_for_catchup($standby);
agrees($standby, 'fleet', 'attach reaches the standby');
is_spread($standby, 'fleet', 'with its keys');

# A snapshot and cached plans from before any change.
my @queries = queries('fleet');
my @answers = map { sql($standby, $_) } @queries;
my $old = $standby->background_psql('postgres');
$old->set_query_timer_restart;
$old->query_safe("BEGIN ISOLATION LEVEL REPEATABLE READ; PREPARE q0 AS $queries[0]; PREPARE q1 AS $queries[1]; EXECUTE q0; EXECUTE q1");
$primary->poll_query_until('postgres', 'SELECT backend_xmin IS NOT NULL FROM pg_stat_replication') or die;

# Each transaction compares the scan with a plain one, and divides by zero if they differ.
my $script = PostgreSQL::Test::Utils::tempdir . '/compare.sql';
my $window = 'SELECT count(*) + coalesce(sum(id), 0) AS n FROM fleet WHERE geom && ST_MakeEnvelope(:x, 400, :x + 150, 800)';
my $nearest = 'SELECT sum(round(d * 1000)::bigint) AS n FROM (SELECT geom <-> ST_Point(:x, 600, 3857) AS d FROM fleet ORDER BY 1 LIMIT 30) AS t';
append_to_file($script, <<"SQL");
\\set x random(0, 900)
BEGIN ISOLATION LEVEL REPEATABLE READ;
SET LOCAL enable_seqscan = off;
$window \\gset window_
$nearest \\gset nearest_
SET LOCAL lss.enable_scan = off;
SELECT 1 / (($window) = :window_n AND ($nearest) = :nearest_n)::int;
COMMIT;
SQL
my $readers = IPC::Run::start([ qw(pgbench -n -c 2 -T 170 -R 100 -f), $script, $standby->connstr('postgres') ], '>&', \my $log);
END { local $?; $readers->kill_kill if $readers }

my $layers = "SELECT string_agg(DISTINCT layer::text, ' ') FROM lss.cells('fleet')";
sub settle
{
	my ($node) = @_;
	for (1 .. 30) { return if sql($node, "SELECT count(*) FROM lss.maintain('fleet')") == 0 }
	die 'maintenance does not settle';
}

# The fleet shrinks around the queries' centre, and spreads again.
my %seen = (sql($standby, $layers) => 1);
for my $factor (0.02, 50, 0.3)
{
	sql($primary, "UPDATE fleet SET geom = ST_Scale(geom, ST_Point($factor, $factor), ST_Point(400, 600))");
	settle($primary);
	sql($primary, 'VACUUM (TRUNCATE off, ANALYZE) fleet');
	$primary->wait_for_catchup($standby);
	$seen{ sql($standby, $layers) } = 1;
	is(contents($standby, 'fleet'), contents($primary, 'fleet'), "scaled by $factor: the same rows");
	agrees($standby, 'fleet', "scaled by $factor: the standby answers") if $factor > 1;
}
cmp_ok(scalar keys %seen, '>=', 3, 'the layers did change');
for my $q (0, 1)
{
	like($old->query_safe("EXPLAIN EXECUTE q$q"), qr/Custom Scan \(LSS\)/, 'an old snapshot uses the scan');
	is($old->query_safe("EXECUTE q$q"), $answers[$q], 'and sees its own rows');
}
$old->quit;

$readers->pump_nb;
ok($readers->pumpable && ($log // '') !~ /error/i, 'readers never saw a difference') or diag $log;
$readers->kill_kill;
ok($standby->poll_query_until('postgres', "SELECT idx_scan > 50 FROM pg_stat_user_indexes WHERE indexrelname = 'fleet_iv_idx'"),
	'in many LSS scans');

for my $query ('TABLE lss.indexes', 'TABLE lss.layers', 'TABLE lss.log', 'TABLE lss.health', "SELECT lss.stats('fleet')",
	"SELECT lss.range_where('fleet', ST_Point(1, 1, 3857))", "SELECT lss.knn_where('fleet', ST_Point(1, 1, 3857), 3)")
{
	like(sql($standby, $query), qr/fleet/, "on the standby: $query");
}
is(sql($standby, "SELECT DISTINCT tbl FROM lss.layers WHERE tbl::text IN ('kept', 'passing')"), 'kept', 'an unlogged partition has no layers there');
is(sql($standby, "SELECT sum(rows) FROM lss.stats('mixed')"), 500, 'and no rows');
like(sql($standby, "SELECT lss.range_where('mixed', ST_Point(1, 1, 3857))"), qr/mixed/, 'and is no obstacle to a clause');
for my $call ("attach('fleet')", "detach('fleet')", "maintain('fleet')", "stats('scratch')")
{
	my (undef, undef, $error) = $standby->psql('postgres', "SELECT lss.$call");
	like($error, qr/read-only transaction|during recovery|on a standby/, "but not lss.$call");
}

$primary->stop;
$standby->promote;
my $before = sql($standby, $layers);
sql($standby, 'UPDATE fleet SET geom = ST_Scale(geom, ST_Point(8, 8), ST_Point(400, 600)); INSERT INTO fleet ' . rows_sql(6001, 6500));
sql($standby, 'ANALYZE fleet');
agrees($standby, 'fleet', 'after promotion it takes writes');
settle($standby);
isnt(sql($standby, $layers), $before, 'and changes its layers');
agrees($standby, 'fleet', 'with the right answers');

done_testing();
