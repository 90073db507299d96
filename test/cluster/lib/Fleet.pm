# Servers with an attached table of points, and the check that its answers are right.
package Fleet;

use strict;
use warnings;

use Exporter 'import';
use PostgreSQL::Test::Cluster;
use Test::More;

our @EXPORT = qw(new_server sql eventually create_fleet rows_sql move_sql queries agrees is_spread contents);

# new_server(NAME, settings => TEXT, extensions => SQL, options of init...)
sub new_server
{
	my ($name, %options) = @_;
	my $settings = delete $options{settings} // '';
	my $extensions = delete $options{extensions} // 'CREATE EXTENSION lss CASCADE';
	my $node = PostgreSQL::Test::Cluster->new($name);
	$node->init(extra => [ '--locale=C', '--encoding=UTF8' ], %options);
	$node->append_conf('postgresql.conf', "log_statement = none\nshared_buffers = 32MB\njit = off\n$settings");
	$node->start;
	sql($node, $extensions);
	return $node;
}

sub sql
{
	my ($node, $sql, $database) = @_;
	return $node->safe_psql($database // 'postgres', $sql);
}

# One test: `SELECT condition` comes to give true.
sub eventually
{
	my ($node, $condition, $name, $database) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return ok($node->poll_query_until($database // 'postgres', "SELECT $condition"), $name);
}

# A query for rows (id, geom), scattered over 1,000 x 1,000.
sub rows_sql
{
	my ($first, $last) = @_;
	return "SELECT i, ST_Point(i * 7919::bigint % 1009, i * 104729::bigint % 997, 3857)
	        FROM generate_series($first, $last) AS i";
}

# Moves a third of the rows, most of them out of their cells.
sub move_sql
{
	my ($table) = @_;
	return "UPDATE $table SET geom = ST_Translate(geom, id % 90 - 45, 30) WHERE id % 3 = 0";
}

# create_fleet(NODE, TABLE, rows => N, kind => 'UNLOGGED', attach => further arguments or undef)
sub create_fleet
{
	my ($node, $table, %options) = @_;
	%options = (rows => 5000, kind => '', attach => '', %options);
	my $attach = defined $options{attach} ? "SELECT lss.attach('$table' $options{attach})" : '';
	sql($node,
		"CREATE $options{kind} TABLE $table (id integer PRIMARY KEY, geom geometry(Point, 3857));
		 INSERT INTO $table " . rows_sql(1, $options{rows}) . "; ANALYZE $table; $attach");
	return;
}

# A range query and a kNN query, each with one line of output.
sub queries
{
	my ($table) = @_;
	my $point = 'ST_Point(400.3, 600.7, 3857)';
	return (
		"SELECT array_agg(id ORDER BY id) FROM $table WHERE ST_Intersects(geom, ST_Expand($point, 70))",
		"SELECT array_agg(d) FROM (SELECT geom <-> $point AS d FROM $table ORDER BY 1 LIMIT 20) AS t");
}

# One test: in a new connection and in one snapshot, the planner chooses the LSS scan by itself, it
# gives the rows of a plain scan, and every key is right.
sub agrees
{
	my ($node, $table, $name, $database) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my @queries = queries($table);
	my $all = join '', map { "$_;\n" } @queries;
	my $literal = $table =~ s/'/''/gr;
	my $output = sql(
		$node, "BEGIN ISOLATION LEVEL REPEATABLE READ;\n"
		  . join('', map { "EXPLAIN $_;\n\\echo ---\n" } @queries)
		  . "$all\\echo ---\nSET LOCAL lss.enable_scan = off;\n"
		  . "$all\\echo ---\nSELECT lss.verify('$literal'); COMMIT",
		$database);
	my ($range_plan, $knn_plan, $got, $expected, $wrong) = split /\n---\n/, $output;
	my @faults;
	push @faults, "no LSS scan:\n$_" for grep { !/Custom Scan \(LSS\)/ } $range_plan, $knn_plan;
	push @faults, "too few rows to tell: $expected" if $expected !~ /^\{.*,.*\}\n\{.*,.*\}$/;
	push @faults, "got $got\nexpected $expected" if $got ne $expected;
	push @faults, "$wrong wrong keys" if $wrong ne '0';
	return is(join("\n", @faults), '', $name);
}

# One test: the rows lie in many cells, and not in the one that holds anything.
sub is_spread
{
	my ($node, $table, $name, $database) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(
		sql($node, "SELECT count(DISTINCT iv) > 8 AND avg((iv = 0)::int) < 0.1 FROM $table", $database),
		't', $name);
}

# The number of rows and a digest of them, without their keys.
sub contents
{
	my ($node, $table, $database) = @_;
	return sql($node,
		"SELECT count(*), md5(string_agg(id || geom::text, '' ORDER BY id)) FROM $table", $database);
}

1;
