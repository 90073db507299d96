# Steered updates under concurrent load, against a model. The work is in lib/order_model.sql.
use strict;
use warnings;

use Fleet;
use IPC::Run;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $seconds = $ENV{LSS_STRESS_SECONDS} // 2;
my $node = new_server('main', allows_streaming => 1, extra => [ '--locale=C', '--encoding=UTF8', '--data-checksums' ],
	settings => "shared_buffers = 2MB\nmax_connections = 20\nenable_seqscan = off\nwal_keep_size = 1GB",
	extensions => 'CREATE EXTENSION lss CASCADE; CREATE EXTENSION amcheck');
sql($node, "CREATE TABLE fleet (id int PRIMARY KEY, geom geometry(Point, 3857), moves int CHECK (moves >= 0), note text) WITH (fillfactor = 80);
            ALTER TABLE fleet ALTER note SET STORAGE external");
sql($node, slurp_file('test/cluster/lib/order_model.sql'));
sql($node, "INSERT INTO fleet SELECT id, place(id, 0), 0, note(id, 0) FROM generate_series(1, 8000) AS id;
            SELECT lss.attach('fleet', grid => '16,1 over BOX(0 0,1000 1000)')");
$node->backup('start');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'start', has_streaming => 1);
$standby->start;

my %work = (
	"CALL write('update')" => 100, "CALL write('upsert')" => 40, "CALL write('merge')" => 40, "CALL write('replace')" => 10,
	'CALL move_several()' => 40, 'CALL stumble()' => 20, 'CALL share()' => 20, 'SELECT look()' => 2, 'VACUUM fleet' => 1,
	'CHECKPOINT' => 1);
my @pgbench = ('pgbench', '-n', '-c', 6, '-h', $node->host, '-p', $node->port);
for my $statement (sort keys %work)
{
	my $file = $node->basedir . '/script' . @pgbench;
	append_to_file($file, $statement);
	push @pgbench, "--file=$file\@$work{$statement}";
}

sub is_sound
{
	my ($server, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is(sql($server, 'TABLE faults'), '', "$name: the table is the model");
	is(sql($server, "SELECT FROM bt_index_check('fleet_iv_idx', true) AS a, bt_index_check('fleet_pkey', true) AS b;
	                 SELECT * FROM verify_heapam('fleet', check_toast => true)"),
		'', "$name: its pages are sound");
	agrees($server, 'fleet', "$name: queries are right");
	return;
}

sub stress
{
	my ($name) = @_;
	$node->command_like([ @pgbench, '-T', $seconds, 'postgres' ], qr/number of failed transactions: 0 /,
		"$name: no check fails, and nothing deadlocks");
	is_sound($node, $name);
	return;
}

stress('in the executor');
sql($node, "CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
            CREATE TRIGGER pass BEFORE UPDATE ON fleet FOR EACH ROW EXECUTE FUNCTION pass()");
stress('by the trigger');
sql($node, 'DROP TRIGGER pass ON fleet');

my $moves = sql($node, 'SELECT count(*) FROM ledger');
my $load = IPC::Run::start([ @pgbench, '-T', 600, 'postgres' ], '&>', \my $output);
eventually($node, "count(*) > $moves + 1000 * $seconds FROM ledger", 'clients are at work');
$node->stop('immediate');
$load->finish;
$node->start;
is_sound($node, 'after a crash');

$node->wait_for_catchup($standby);
my $places = "SELECT md5(string_agg(ctid::text || t::text, '' ORDER BY id)) FROM fleet AS t";
is(sql($standby, $places), sql($node, $places), 'a standby has each row in the same place');
$node->stop;
$standby->promote;
is_sound($standby, 'promoted');

done_testing();
