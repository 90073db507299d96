# A watch's events are those of plain PostGIS after every step. The work is in lib/watch_model.sql.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', settings => "synchronous_commit = off\nclient_min_messages = warning");
sql($node, slurp_file('test/cluster/lib/watch_model.sql'));
my $seed = 0;

sub agrees_with_postgis
{
	my ($name, $watch, $answer, %options) = @_;
	%options = (type => 'geometry', origin => 'SRID=3857;POINT(1000 1000)', unit => 1, large => 'false', key => 'serial',
		prepare => '', a_now => 'a', moves => 'UPDATE a SET geom = given.geom FROM given WHERE a.id = given.id', %options);
	my $columns = "id $options{key} PRIMARY KEY, geom $options{type}, team int";
	my $partitions = $options{partitioned} ? 'PARTITION BY HASH (id);' . join '', map { "CREATE TABLE a$_ PARTITION OF a FOR VALUES WITH (MODULUS 2, REMAINDER $_);" } 0, 1 : '';
	$seed += 0.01;
	sql($node, "
		SET model.origin = '$options{origin}'; SET model.unit = $options{unit}; SET model.large = $options{large}; SELECT setseed($seed);
		DROP TABLE IF EXISTS a, b, last_answer, expected CASCADE;
		CREATE TABLE b ($columns); CREATE TABLE a ($columns) $partitions;
		CALL fill(44); $options{prepare};
		CREATE VIEW a_now AS TABLE $options{a_now}; CREATE VIEW answer (a, b) AS $answer;
		SELECT lss.$watch; SELECT lss.sync('w');
		CALL walk(60, \$\$$options{moves}\$\$); SELECT lss.sync('w')");
	my $story = "SELECT a, b, string_agg(event, ' ' ORDER BY %s) FROM %s GROUP BY a, b ORDER BY a, b";
	is(sql($node, sprintf $story, 'seq', 'w_events'), sql($node, sprintf $story, 'step', 'expected'), "$name: the events");
	note sql($node, 'SELECT count(*) FROM w_events');
	is(sql($node, 'SELECT a, b FROM w ORDER BY a, b'), sql($node, 'TABLE answer ORDER BY a, b'), "$name: the pairs");
	is(sql($node, "SELECT count(*) > 20, count(*) = max(seq), count(*) FILTER (WHERE cause = 'resync'), (SELECT problem FROM lss.watches) FROM w_events"),
		't|t|0|', "$name: there are enough, with no gap and no problem");
	return;
}

sub within
{
	my ($b, $condition) = @_;
	return "SELECT a.id, b.id FROM a_now a, $b b WHERE $condition";
}

sub nearest
{
	my ($b, $k, $condition, $cast) = @_;
	$cast //= '';
	return "SELECT a.id, n.id FROM a_now a, LATERAL (SELECT id FROM $b b WHERE NOT ST_IsEmpty(a.geom::geometry) AND NOT ST_IsEmpty(b.geom::geometry)
	        AND $condition ORDER BY a.geom$cast <-> b.geom$cast, id LIMIT $k) n";
}

my %lonlat = (origin => 'SRID=4326;POINT(13 60)', unit => 0.001);
my %globe = (%lonlat, type => 'geography', origin => 'SRID=4326;POINT(179.9 -20)');
my $zones = "watch_within('w', 'a', 'b'";
my $meets = within('b', 'ST_Intersects(a.geom, b.geom)');

agrees_with_postgis('fences', "$zones)", $meets);
agrees_with_postgis('regions', "$zones, 1.5, same => '{team}')", within('b', 'ST_DWithin(a.geom, b.geom, 1.5) AND a.team = b.team'), large => 'true');
agrees_with_postgis('partitions', "$zones, a_where => 'team > 0')", "$meets AND a.team > 0", partitioned => 1);
agrees_with_postgis('close pairs', "watch_within('w', 'a', 'a', 2.5)", within('a_now', 'ST_DWithin(a.geom, b.geom, 2.5) AND a.id < b.id'),
	key => "text COLLATE \"C\" DEFAULT md5(random()::text)");
agrees_with_postgis('degrees', "$zones)", $meets, %lonlat);
agrees_with_postgis('metres', "$zones, 100)", within('b', 'ST_DWithin(a.geom::geography, b.geom::geography, 100)'), %lonlat);
agrees_with_postgis('geography', "$zones)", $meets, %globe, large => 'true');
agrees_with_postgis('nearest', "watch_nearest('w', 'a', 'b', 2, 9, b_where => 'team < 2')", nearest('b', 2, 'team < 2 AND ST_DWithin(a.geom, b.geom, 9)'));
agrees_with_postgis('neighbours', "watch_nearest('w', 'a', 'a', 3)", nearest('a_now', 3, 'b.id <> a.id'), key => 'uuid DEFAULT md5(random()::text)::uuid');
agrees_with_postgis('nearest on the globe', "watch_nearest('w', 'a', 'b', 2)", nearest('b', 2, 'true', '::geography'), %lonlat);

my %tracked = (a_now => 'a_live', prepare => "SELECT lss.attach('a', grid => '3 over BOX(990 990,1040 1040)'), lss.track('a', '100 ms', carry => '{team}')");
agrees_with_postgis('reports', "$zones, a_where => 'team > 0')", "$meets AND a.team > 0", %tracked, moves => 'INSERT INTO a_inbox TABLE given');
agrees_with_postgis('convoys of reports', "watch_within('w', 'a', 'a', 2.5)", within('a_now', 'ST_DWithin(a.geom, b.geom, 2.5) AND a.id < b.id'),
	%tracked, moves => "SELECT lss.report('a', array_agg(id), array_agg(geom)) FROM given");
is(sql($node, 'SELECT least(absorbed, written) > 20 FROM lss.tracked'), 't', 'reports were both absorbed and written');

unlike(slurp_file($node->logfile), qr/WARNING|ERROR|terminated by signal/, 'the log is clean');
done_testing();
