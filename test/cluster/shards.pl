# A coordinator with two postgres_fdw shards, by the recipe of docs/scaling-out.md.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

my $coordinator = new_server('coordinator', extensions => 'CREATE EXTENSION postgis; CREATE EXTENSION postgres_fdw');
my @shards = map {
	new_server("shard$_", settings => "session_preload_libraries = auto_explain\nauto_explain.log_min_duration = 0")
} 0, 1;

sql($coordinator, 'CREATE TABLE fleet (id integer, geom geometry(Point, 3857)) PARTITION BY HASH (id)');
for my $i (0, 1)
{
	create_fleet($shards[$i], 'fleet', rows => 0, attach => undef);
	sql($coordinator, <<"SQL");
CREATE SERVER shard$i FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
  host '@{[ $shards[$i]->host ]}', port '@{[ $shards[$i]->port ]}', dbname 'postgres',
  extensions 'postgis', async_capable 'true', batch_size '1000');
CREATE USER MAPPING FOR CURRENT_USER SERVER shard$i;
CREATE FOREIGN TABLE fleet$i PARTITION OF fleet FOR VALUES WITH (MODULUS 2, REMAINDER $i)
  SERVER shard$i OPTIONS (table_name 'fleet');
SQL
}
sql($coordinator, 'CREATE TABLE plain (id integer, geom geometry(Point, 3857))');

sub write_both
{
	my ($statement) = @_;
	sql($coordinator, $statement =~ s/%T/$_/gr) for qw(fleet plain);
	return;
}

# The coordinator's answers are those of a local table without an index, from LSS scans on the shards.
sub check_queries
{
	my ($how) = @_;
	my @plain = queries('plain');
	my @sharded = queries('fleet');
	my @wanted = (qr/Index Cond: .*st_intersects/i, qr/Order By: .*<->/);
	for my $q (0, 1)
	{
		my @offsets = map { -s $_->logfile } @shards;
		my $expected = sql($coordinator, $plain[$q]);
		like($expected, qr/,/, "$how: query $q has rows");
		is(sql($coordinator, $sharded[$q]), $expected, "$how: its answer is right");
		like(slurp_file($shards[$_]->logfile, $offsets[$_]), qr/Custom Scan \(LSS\).*\n.*\n.*$wanted[$q]/,
			"$how: shard $_ ran it as an LSS scan") for 0, 1;
	}
	return;
}

write_both('INSERT INTO %T ' . rows_sql(1, 20000));
# A row that the worker moved during an update would fail it with 40001, as any other writer would.
sql($_, "SELECT lss.attach('fleet', auto => false); ANALYZE fleet") for @shards;
write_both(move_sql('%T') . '; INSERT INTO %T ' . rows_sql(20001, 21000) . '; DELETE FROM %T WHERE id % 11 = 0; ANALYZE %T');
check_queries('plain coordinator');
is_spread($shards[0], 'fleet', 'rows written through the coordinator get cells');

# A table with local partitions too is attached on the coordinator as well.
my (undef, undef, $warnings) = $coordinator->psql('postgres', <<"SQL", on_error_die => 1);
CREATE EXTENSION lss;
ALTER TABLE fleet RENAME TO remote;
CREATE TABLE fleet (LIKE remote) PARTITION BY RANGE (id);
ALTER TABLE fleet ATTACH PARTITION remote FOR VALUES FROM (0) TO (30000);
CREATE TABLE local PARTITION OF fleet FOR VALUES FROM (30000) TO (MAXVALUE);
SELECT lss.attach('fleet');
SQL
like($warnings, qr/foreign partition "fleet0" gets the column "iv"/, 'attach names the foreign partitions');
write_both('INSERT INTO %T ' . rows_sql(29500, 35000) . ';' . move_sql('%T') . ' AND id > 20000; ANALYZE %T');
check_queries('attached coordinator');
agrees($coordinator, 'local', 'the local partition answers');
agrees($shards[1], 'fleet', 'and so does a shard by itself');

# The form without a trigger or a catalog: a generated column over a fixed grid.
my $grid = q{'30s,5,1 over SRID=3857;BOX(0 0,1000 1000)'};
my $area = 'ST_MakeEnvelope(300, 500, 420, 640, 3857)';
sql($coordinator, <<"SQL");
CREATE TABLE keyed (id integer, geom geometry(Point, 3857),
                    iv bigint GENERATED ALWAYS AS (lss.iv(geom, $grid)) STORED);
CREATE INDEX ON keyed (iv);
INSERT INTO keyed @{[ rows_sql(1, 20000) ]};
@{[ move_sql('keyed') ]};
ANALYZE keyed;
SQL
my $by_ranges = "SELECT array_agg(id ORDER BY id) FROM lss.ranges($area, $grid) AS r
                 JOIN keyed ON iv BETWEEN r.lo AND r.hi WHERE r.inside OR ST_Intersects(geom, $area)";
my $expected = sql($coordinator, "SELECT array_agg(id ORDER BY id) FROM keyed WHERE ST_Intersects(geom, $area)");
like($expected, qr/,/, 'generated column: the query has rows');
is(sql($coordinator, $by_ranges), $expected, 'generated column: lss.ranges finds them');
like(sql($coordinator, "EXPLAIN $by_ranges"), qr/keyed_iv_idx/, 'generated column: through the B-tree');

done_testing();
