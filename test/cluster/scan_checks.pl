# What the scan has to check in servers with unusual settings or other extensions.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', settings => 'autovacuum = off');
create_fleet($node, 'fleet', attach => ", grid => '10s over BOX(0 0,1100 1100)'");

# The library is loaded only while a connection's first upsert runs.
sql($node, 'UPDATE fleet SET geom = ST_Translate(geom, 20, 20); CREATE TABLE batch AS SELECT id, geom FROM fleet');
my $upsert = 'INSERT INTO fleet AS t TABLE batch ON CONFLICT (id) DO UPDATE SET geom = excluded.geom WHERE t IS DISTINCT FROM excluded';
is(sql($node, "$upsert RETURNING id"), '', "a connection's first upsert takes no repeated row for a change");
is(sql($node, "DO \$\$ BEGIN $upsert; ASSERT NOT found; END \$\$; SELECT 'none'"), 'none', 'nor does one in a function');

SKIP:
{
	skip 'old_snapshot_threshold is gone', 1 if $node->pg_version >= 17;
	$node->append_conf('postgresql.conf', 'old_snapshot_threshold = 0');
	$node->restart;
	sql($node, 'ALTER TABLE fleet SET (fillfactor = 40); VACUUM FULL fleet');
	my $count = 'SELECT count(*) FROM fleet WHERE geom && ST_MakeEnvelope(0, 0, 50, 50)';
	my $reader = $node->background_psql('postgres', on_error_stop => 0);
	$reader->query_safe("SET enable_seqscan = off; BEGIN ISOLATION LEVEL REPEATABLE READ; $count");
	# These updates are heap-only. The threshold of 0 lets versions go that are 5 seconds old.
	sql($node, 'UPDATE fleet SET geom = geom; SELECT pg_sleep(6); VACUUM (INDEX_CLEANUP off) fleet');
	like($reader->query("$count;\n\\echo :SQLSTATE"), qr/^72000$/, 'a snapshot that is too old is refused');
	$reader->quit;
}

SKIP:
{
	skip 'TimescaleDB is not installed', 4
	  if sql($node, "SELECT count(*) FROM pg_available_extensions WHERE name = 'timescaledb'") == 0;
	for my $libraries ('timescaledb', 'lss, timescaledb')
	{
		$node->append_conf('postgresql.conf', "shared_preload_libraries = '$libraries'\ntimescaledb.telemetry_level = off");
		$node->restart;
		sql($node, q{
			SET client_min_messages = error;
			CREATE EXTENSION IF NOT EXISTS timescaledb;
			DROP TABLE IF EXISTS track;
			CREATE TABLE track (id integer, geom geometry(Point, 3857), at timestamptz NOT NULL DEFAULT '2024-01-05');
			SELECT lss.attach('track', grid => '50 over BOX(0 0,1100 1100)'), create_hypertable('track', 'at');
			INSERT INTO track SELECT id, geom FROM fleet;
			ALTER TABLE track SET (timescaledb.compress, timescaledb.compress_segmentby = '');
			SELECT compress_chunk(chunk) FROM show_chunks('track') AS chunk;
			INSERT INTO track VALUES (0, ST_Point(1, 1, 3857));
			ANALYZE track});
		is(sql($node, $_), sql($node, "SET lss.enable_scan = off; $_"), "$libraries: compressed rows are found") for queries('track');
	}
}

done_testing();
