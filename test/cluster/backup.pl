# pg_dump, pg_restore and pg_upgrade, with PostGIS in a schema of its own.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $extensions = 'CREATE SCHEMA "Gis"; CREATE EXTENSION postgis SCHEMA "Gis"; CREATE EXTENSION lss';
my $settings = q{search_path = 'public, "Gis"'};
my $node = new_server('source', extensions => $extensions, settings => $settings);
$ENV{PGPORT} = $node->port;
sql($node, 'CREATE DATABASE empty TEMPLATE postgres', 'template1');

my $odd = q{"odd ""; name"};
create_fleet($node, 'fleet');
create_fleet($node, $odd, attach => q{, iv_column => 'k"ey''', auto => false});
create_fleet($node, 'fixed', attach => q{, grid => lss.grid(ST_MakeEnvelope(0, 0, 1000, 1000, 3857), '30s,5')});
sql($node, <<"SQL");
CREATE FUNCTION nudge() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
CREATE TABLE parted (id integer, geom geometry(Point, 3857)) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF parted FOR VALUES FROM (MINVALUE) TO (4000);
CREATE TABLE high (geom geometry(Point, 3857), id integer);
ALTER TABLE parted ATTACH PARTITION high DEFAULT;
INSERT INTO parted @{[ rows_sql(1, 8000) ]};
SELECT lss.attach('parted');
CREATE TRIGGER "~~late" BEFORE UPDATE ON high FOR EACH ROW EXECUTE FUNCTION nudge();
CREATE TABLE copy (LIKE fleet INCLUDING ALL);
CREATE TABLE child () INHERITS (copy);
SELECT lss.attach('child');
INSERT INTO child TABLE fleet;
ANALYZE parted, child;
ALTER TABLE fixed ADD gone int, ADD "spe'ed" real, ADD seen timestamptz;
ALTER TABLE fixed DROP gone;
SELECT lss.track('fixed', '1 hour', carry => ARRAY['spe''ed'], time_column => 'seen');
SQL
my @tables = ('fleet', $odd, 'fixed', 'parted', 'child');
my %contents = map { $_ => contents($node, $_) } @tables;
my $catalog = 'SELECT * FROM lss.indexes ORDER BY tbl::text';
my $attached = sql($node, $catalog);
is(sql($node, 'SELECT count(*), count(problem) FROM lss.indexes'), '8|0', 'all are attached');

sub check_tables
{
	my ($server, $database, $how, @names) = @_;
	for my $table (@names)
	{
		is(contents($server, $table, $database), $contents{$table}, "$how: $table has its rows");
		sql($server,
			move_sql($table) . "; INSERT INTO $table (id, geom) " . rows_sql(9001, 9100) . "; ANALYZE $table",
			$database);
		agrees($server, $table, "$how: $table answers after writes", $database);
	}
	is_spread($server, 'fleet', "$how: moved rows keep to their layers", $database);
	return;
}

sub check_database
{
	my ($server, $database, $how) = @_;
	is(sql($server, $catalog, $database), $attached, "$how: the same attachments");
	is( sql($server, q{
			INSERT INTO fixed_inbox (id, "spe'ed", seen) VALUES (1, 5, now()), (1, 6, '2000-01-01');
			SELECT "spe'ed", inbox, problems, obstacle FROM fixed_live, lss.tracked WHERE id = 1}, $database),
		'5|fixed_inbox|{}|', "$how: an inbox takes reports");
	return check_tables($server, $database, $how, @tables);
}

# Also fails on a warning.
sub quietly
{
	my ($name, @command) = @_;
	return command_checks_all(\@command, 0, [], [qr/^$/], $name);
}

my $dir = PostgreSQL::Test::Utils::tempdir;
my @psql = qw(psql -Xq -v ON_ERROR_STOP=1);

quietly('plain dump', 'pg_dump', '-f', "$dir/plain.sql", 'postgres');
sql($node, 'CREATE DATABASE plain');
quietly('plain restore', @psql, '-f', "$dir/plain.sql", 'plain');
check_database($node, 'plain', 'plain');

quietly('parallel dump', qw(pg_dump -Fd -j3 -f), "$dir/parallel", 'postgres');
sql($node, 'CREATE DATABASE parallel');
quietly('parallel restore', qw(pg_restore -j3 -d parallel), "$dir/parallel");
check_database($node, 'parallel', 'parallel');

quietly('dump of one table', qw(pg_dump -t fleet -f), "$dir/one.sql", 'postgres');
quietly('restore of one table', @psql, '-f', "$dir/one.sql", 'empty');
check_tables($node, 'empty', 'one table', 'fleet');
ok($node->poll_query_until('empty', 'SELECT count(*) = 0 FROM fleet WHERE iv = 0'),
	'the worker finds cells for rows that were added after the restore');

quietly('dump with --clean', qw(pg_dump --clean -t fleet -f), "$dir/clean.sql", 'postgres');
quietly('restore over the table', @psql, '-1', '-f', "$dir/clean.sql", 'empty');
check_tables($node, 'empty', 'clean', 'fleet');
quietly('restore over the database', qw(pg_restore --clean --if-exists -d parallel), "$dir/parallel");
is(sql($node, $catalog, 'parallel'), $attached, 'clean: the same attachments');
check_tables($node, 'parallel', 'clean database', 'parted');

sql($node, 'TRUNCATE fleet', 'empty');
quietly('restore of rows alone', qw(pg_restore --data-only --disable-triggers -t fleet -d empty), "$dir/parallel");
is(sql($node, 'SELECT count(*), count(problem) FROM lss.indexes', 'empty'), '1|0', 'the trigger fires always again');
check_tables($node, 'empty', 'rows alone', 'fleet');

sql($node, "DROP DATABASE $_") for qw(plain parallel empty);
my $layouts = 'SELECT relid::regclass, iv, layout FROM lss.layout_store ORDER BY relid::regclass::text';
my $before = sql($node, $layouts);
like($before, qr/^fleet\|/m, 'a layout is stored');
$node->stop;
my $new = PostgreSQL::Test::Cluster->new('upgraded');
$new->init(extra => [ '--locale=C', '--encoding=UTF8' ]);
$new->append_conf('postgresql.conf', "$settings\njit = off");
my ($bin) = grep { -x "$_/pg_upgrade" } split /:/, $ENV{PATH};
chdir $dir;
command_ok(
	[
		'pg_upgrade', '--no-sync', '-b', $bin, '-B', $bin, '-d', $node->data_dir, '-D', $new->data_dir,
		'-s', $new->host, '-p', $node->port, '-P', $new->port
	],
	'pg_upgrade');
chdir $ENV{TESTDIR};
$new->start;
is(sql($new, $layouts), $before, 'pg_upgrade keeps the layouts');
check_database($new, 'postgres', 'pg_upgrade');
sql($new, 'DROP TABLE fleet');
is(sql($new, 'SELECT count(*) FROM lss.layout_store WHERE relid NOT IN (SELECT oid FROM pg_class)'),
	'0', 'and the event triggers');

done_testing();
