# Citus with two workers, by the recipe of docs/scaling-out.md. Skipped where Citus is not installed.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;
use Watch qw(refuses);

my ($libraries) = run_command([ 'pg_config', '--pkglibdir' ]);
plan skip_all => 'Citus is not installed' unless -e "$ENV{LSS_SERVER_DIR}/root$libraries/citus.so";

# The nodes reach each other through their Unix sockets. Layers change only when the test says so.
my ($coordinator, @workers) = my @nodes = map {
	new_server($_, extensions => 'CREATE EXTENSION citus', settings => "
		shared_preload_libraries = citus
		citus.enable_statistics_collection = off
		citus.shard_count = 4
		wal_level = logical
		max_connections = 100
		lss.auto_maintain = off")
} qw(coordinator worker1 worker2);
sub address { return "'" . $_[0]->host . "', " . $_[0]->port }
for my $node (@nodes)
{
	sql($node, "ALTER SYSTEM SET citus.local_hostname = '@{[ $node->host ]}'; SELECT pg_reload_conf()");
}
sql($coordinator, 'SELECT citus_set_coordinator_host(' . address($coordinator) . ');'
	  . join('', map { 'SELECT citus_add_node(' . address($_) . ');' } @workers)
	  . 'CREATE EXTENSION lss CASCADE; CREATE ROLE app LOGIN; GRANT CREATE ON SCHEMA public TO app');

sub run { return sql($coordinator, "SET client_min_messages = warning; SET ROLE app; $_[0]") }
sub warnings_of { return ($coordinator->psql('postgres', "SET ROLE app; $_[0]", on_error_die => 1))[2] }
sub problems { return run("SELECT problems FROM lss.health WHERE tbl = '$_[0]'::regclass") }
sub create { run("CREATE TABLE $_ (id integer PRIMARY KEY, geom geometry(Point, 3857)); INSERT INTO $_ " . rows_sql(1, 12000)) for @_; return }
my $with_triggers = 'SET citus.enable_unsafe_triggers = on;';

# The answers are those of a local table without an index. Each shard gives them by an LSS scan that
# reads a small part of its 3,000 rows or more.
sub answers
{
	my ($table, $name, $shards) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my @queries = queries($table);
	is(run(join ';', @queries), run(join ';', queries('plain')), "$name: the answers");
	my $plans = run("ANALYZE $table; SET citus.explain_all_tasks = on;" . join '', map { "EXPLAIN ANALYZE $_;" }
		"SELECT id FROM $table WHERE ST_DWithin(geom, ST_Point(400, 600, 3857), 30)",
		"SELECT id FROM $table ORDER BY geom <-> ST_Point(400, 600, 3857) LIMIT 5");
	is(scalar(grep { $_ < 600 } $plans =~ /Rows Read: (\d+)/g), 2 * ($shards // 4), "$name: each shard reads few rows") or diag $plans;
	is(run("SELECT lss.verify('$table')"), 0, "$name: every key is right");
	return;
}

create(qw(plain before after));
is(warnings_of("SET client_min_messages = warning; SELECT create_distributed_table('after', 'id'); SELECT lss.attach('after')"), '',
	'a distributed table is attached without a setting');
run("SELECT lss.attach('before'); $with_triggers SELECT create_distributed_table('before', 'id')");
for my $table (qw(before after))
{
	answers($table, "attached $table it is distributed");
	is(problems($table), '{}', 'no shard has a problem');
}
is(run("SELECT count(*) FROM run_command_on_shards('after', \$\$SELECT count(*) FROM lss.layers WHERE tbl = '%s'::regclass AND phase = 'normal'\$\$)
        WHERE result::int > 0"), 4, 'each shard has chosen layers');

for my $table (qw(plain before after))
{
	run(move_sql($table) . "; DELETE FROM $table WHERE id % 11 = 0; INSERT INTO $table " . rows_sql(11900, 12200)
		  . " ON CONFLICT (id) DO UPDATE SET geom = excluded.geom;
		     COPY $table (id, geom) FROM STDIN;\n-1\tSRID=3857;POINT(400 600)\n\\.\n");
}
answers($_, "$_, written to") for qw(before after);
eventually($coordinator, "updates >= 4000 AND cell_change_share > 0 FROM lss.health WHERE tbl = 'after'::regclass",
	'lss.health sums up the shards');
like(problems('after'), qr/Shard after_\d+ and \d more: .* ALTER TABLE public.after SET/, 'and tells their full pages once');

run("SELECT lss.configure('before', write_weight => 0.1)");
is(run("SELECT count(DISTINCT split_part(reason, ':', 1)) FROM lss.maintain('before') WHERE action = 'add layer'"), 4,
	'lss.maintain examines every shard');
is(run("SELECT count(*) FROM run_command_on_shards('before', \$\$SELECT setting FROM lss.settings('%s') WHERE NOT is_default\$\$) WHERE result = '0.1'"),
	4, 'which has the settings');
answers('before', 'maintained');
refuses($coordinator, "BEGIN; SELECT lss.maintain('before')", '25001: .*transaction of its own');
like(run("BEGIN; LOCK after; SELECT problems FROM lss.health WHERE tbl = 'after'::regclass"), qr/^\{/, 'lss.health waits for no lock');

# Damage to one shard, behind the coordinator's back.
my ($id, $port) = split /\|/, sql($coordinator, "SELECT shardid, nodeport FROM citus_shards WHERE table_name = 'after'::regclass LIMIT 1");
my ($home) = grep { $_->port == $port } @workers;
my ($other) = grep { $_ != $home } @workers;
my $by_hand = 'SET client_min_messages = error; SET citus.enable_manual_changes_to_shards = on;';
sql($home, "$by_hand ALTER TABLE after_$id DISABLE TRIGGER USER");
like(problems('after'), qr/Shard after_$id: trigger disabled/, 'lss.health names a shard with a problem');
my $key = sql($home, "SELECT iv FROM after_$id WHERE id = (SELECT min(id) FROM after_$id WHERE id > 0)");
sql($home, "$by_hand ALTER TABLE after_$id DROP CONSTRAINT lss_iv; INSERT INTO after_$id VALUES (-2, ST_Point(1e6, 0, 3857), $key)");
is(run("SELECT lss.verify('after')"), 1, 'lss.verify finds a wrong key in a shard');
like(problems('after'), qr/Shard after_$id: no constraint/, 'and lss.health its cause');
sql($home, "DELETE FROM after_$id WHERE id = -2");
is(warnings_of("SELECT lss.detach('after'); SELECT lss.attach('after')"), '', 'attaching anew');
my $lacks_a_part = qr/constraint|no valid index|trigger|not attached/;
unlike(problems('after'), $lacks_a_part, 'mends it');

sql($coordinator, "SELECT citus_move_shard_placement($id, " . address($home) . ', ' . address($other) . ", 'block_writes')");
answers($_, "$_, with a shard moved") for qw(before after);
unlike(problems('after'), $lacks_a_part, 'the moved shard has all its parts');
is(scalar(() = warnings_of('DROP INDEX after_iv_idx') =~ /WARNING/g), 1, 'a lost part is warned of once');
run("SELECT lss.attach('after')");
answers('after', 'with its index again');

create('everywhere');
run('CREATE TABLE parted (LIKE plain) PARTITION BY RANGE (id); CREATE TABLE part PARTITION OF parted DEFAULT;
     INSERT INTO parted TABLE plain; TRUNCATE everywhere; INSERT INTO everywhere TABLE plain');
run("SELECT create_distributed_table('parted', 'id')");
run("SELECT create_reference_table('everywhere')");
run("SELECT lss.attach('parted'); SELECT lss.attach('everywhere')");
answers('parted', 'partitioned');
answers('everywhere', 'a reference table', 1);

refuses($coordinator, "SELECT lss.track('after')", '0A000: cannot track "after": Citus');
refuses($coordinator, "SELECT lss.watch_within('w', 'plain', 'everywhere')", '0A000: cannot watch "everywhere": Citus');
refuses($coordinator, "SELECT lss.stats('after')", '0A000: each shard');
create(qw(tracked watched));
run("SELECT create_distributed_table('plain', 'id'); SET client_min_messages = error;
     SELECT lss.attach('tracked'), lss.track('tracked'), lss.watch_nearest('w', 'watched', 'watched', max_distance => 1)");
refuses($coordinator, "SELECT lss.attach('plain', concurrently => true)", '0A000: .*cannot be attached concurrently');
refuses($coordinator, "$with_triggers SELECT create_distributed_table('$_', 'id')", "0A000: Citus cannot take over \"$_\" while it is $_")
  for qw(tracked watched);
refuses($coordinator, "SELECT citus_add_local_table_to_metadata('tracked')", '0A000: Citus cannot take over');

$workers[0]->stop;
like(problems('after'), qr/Node \d+: /, 'lss.health names a node that does not answer');
refuses($coordinator, "SELECT lss.maintain('after')", '08000: not all shards');
$workers[0]->start;

is(warnings_of("SELECT lss.untrack('tracked');" . join '', map { "SELECT lss.detach('$_');" } qw(before after parted everywhere tracked)),
	'', 'detaching warns of nothing');
sql($coordinator, 'CALL citus_cleanup_orphaned_resources()');
is(sql($_, 'SELECT count(*) FROM lss.indexes'), 0, 'and leaves nothing on ' . $_->name) for @nodes;

done_testing();
