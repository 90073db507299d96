# A long scan can be cancelled, and leaves no pin, lock or temporary file behind.
use strict;
use warnings;

use Fleet;
use Test::More;

my $node = new_server('main', settings => 'autovacuum = off');
create_fleet($node, 'fleet', rows => 20000);

# Each would run for hours. The first two return no row, so that the scan is where time passes.
my $often = 'SELECT count(*) FROM (SELECT generate_series(1, 1000000000) AS i) AS t, LATERAL';
my %queries = (
	'a window' => "$often (SELECT FROM fleet WHERE geom && ST_MakeEnvelope(0, 0, 900, 900 + i) AND id + i < 0 OFFSET 0) AS s",
	'an ordered scan' => "$often (SELECT FROM fleet WHERE id + i < 0 ORDER BY geom <-> ST_Point(i, 0, 3857) LIMIT 1) AS s",
	'one that spills' => "$often (SELECT FROM fleet ORDER BY geom <-> ST_SetSRID(ST_MakeLine(ST_Point(0, i % 2),
	                      ST_Point(1000, 1000)), 3857) OFFSET 19000) AS s");

my $session = $node->background_psql('postgres', on_error_stop => 0);
$session->query_safe('CREATE EXTENSION pg_buffercache; SET enable_seqscan = off; SET enable_sort = off;
                      SET enable_memoize = off; SET work_mem = 64');
my $check = join ';', queries('fleet');
my $expected = sql($node, "SET lss.enable_scan = off; $check");

for my $name (sort keys %queries)
{
	like($session->query_safe("EXPLAIN $queries{$name}"), qr/Custom Scan \(LSS\)/, "$name: uses LSS");
	for my $milliseconds (30, 70, 150)
	{
		is( $session->query("SET statement_timeout = $milliseconds \\; $queries{$name};\n\\echo :SQLSTATE"),
			'57014', "$name: is cancelled after $milliseconds ms");
		unlike($session->{stderr}, qr/WARNING/, 'without a warning');
		$session->{stderr} = '';
	}
	is( sql($node,
			"SELECT count(*) FROM pg_buffercache WHERE pinning_backends > 0
			 AND relfilenode IN (pg_relation_filenode('fleet'), pg_relation_filenode('fleet_iv_idx'));
			 SELECT count(*) FROM pg_ls_tmpdir()"),
		"0\n0", "$name: leaves no pin and no file");
	is($session->query_safe($check), $expected, "$name: the connection still answers");
}

my $ranges = "SELECT count(*) FROM lss.ranges(ST_Point(1e308, -1e308), '1000000000s,1 over BOX(0 0,1 1)', 1000000)";
is($session->query("SET statement_timeout = 100 \\; $ranges;\n\\echo :SQLSTATE"), '57014', 'lss.ranges is cancelled');
$session->{stderr} = '';

$session->query_safe(move_sql('fleet') . '; VACUUM fleet');
$session->quit;
agrees($node, 'fleet', 'and writes');

done_testing();
