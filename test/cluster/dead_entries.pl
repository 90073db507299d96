# A scan marks the index entries of rows that nobody can see, so that later scans skip them.
use strict;
use warnings;

use Fleet;
use Test::More;

my $node = new_server('main', settings => "autovacuum = off\nenable_seqscan = off\nenable_sort = off\nenable_bitmapscan = off");
my $depot = 'ST_Point(500, 500, 3857)';
my $window = "ST_DWithin(geom, $depot, 20)";
my $nearest = "ORDER BY geom <-> $depot LIMIT 10";

# How many entries the query gets from the index.
sub entries
{
	my ($index, $query) = @_;
	my $count = "SELECT pg_stat_get_xact_tuples_returned('$index'::regclass)";
	my ($before, $after) = split /\n/, sql($node, "BEGIN; $count; SELECT count(*) FROM ($query) q \\gset\n $count; COMMIT");
	return $after - $before;
}

sub come_and_go
{
	sql($node, "INSERT INTO fleet SELECT i, ST_Translate($depot, random(), random()), 1 FROM generate_series(10001, 15000) i;
	            DELETE FROM fleet WHERE id > 10000");
}

sql($node, 'CREATE EXTENSION amcheck');
for my $case (
	[ 'a window', '', 'fleet_iv_idx', "WHERE $window" ],
	[ 'an order', '', 'fleet_iv_idx', $nearest ],
	[ 'an unlogged table', 'UNLOGGED', 'fleet_iv_idx', "WHERE $window" ],
	[ 'a leading column', '', 'by_tenant', "WHERE tenant = 1 $nearest" ])
{
	my ($what, $kind, $index, $rest) = @$case;
	my $query = "SELECT id FROM fleet $rest";
	sql($node, <<"SQL");
CREATE $kind TABLE fleet (id integer, geom geometry(Point, 3857), tenant integer);
INSERT INTO fleet @{[ rows_sql(1, 3000) ]};
UPDATE fleet SET tenant = id % 10;
SELECT lss.attach('fleet', auto => false);
CREATE INDEX by_tenant ON fleet (tenant, iv);
ANALYZE fleet;
SQL
	my $expected = sql($node, "SELECT array_agg(id ORDER BY id) FROM ($query) q");
	come_and_go();
	cmp_ok(entries($index, $query), '>', 5000, "$what: the first scan meets the dead rows");
	cmp_ok(entries($index, $query), '<', 600, "$what: the second does not");
	is(sql($node, "SELECT array_agg(id ORDER BY id) FROM ($query) q"), $expected, "$what: the answer is as before");
	sql($node, "SELECT bt_index_parent_check('$index', true); DROP TABLE fleet");
}

create_fleet($node, 'fleet', rows => 3000, attach => ', auto => false');
my $count = "SELECT count(*) FROM fleet WHERE $window AND id > 10000";
my $arrive = "INSERT INTO fleet (id, geom) SELECT i, $depot FROM generate_series(10001, 12000) i";
my $other = $node->background_psql('postgres');

sql($node, $arrive);
is($other->query_safe("BEGIN ISOLATION LEVEL REPEATABLE READ; $count"), 2000, 'an old snapshot sees rows');
sql($node, 'DELETE FROM fleet WHERE id > 10000');
is(sql($node, $count), 0, 'that a new one does not');
is($other->query_safe("$count; COMMIT"), 2000, 'and goes on seeing them');

# The cursor has met a dead row, and marks entries only when it is closed. By then a new row with the
# same key has taken its place.
sql($node, 'VACUUM (TRUNCATE OFF) fleet');
my $lone = "INSERT INTO fleet (id, geom) VALUES (10001, $depot) RETURNING ctid, iv";
my $first = sql($node, $lone);
sql($node, 'DELETE FROM fleet WHERE id > 10000');
$other->query_safe("BEGIN; DECLARE c CURSOR FOR SELECT id FROM fleet ORDER BY geom <-> $depot; MOVE 20 IN c");
sql($node, 'VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) fleet');
is(sql($node, $lone), $first, 'a new row has the place and the key of a dead one');
$other->query_safe('CLOSE c; COMMIT');
is(sql($node, $count), 1, 'and its entry is not marked');
$other->quit;

done_testing();
