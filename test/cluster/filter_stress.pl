# The position filter under concurrent load, against a model. The work is in lib/filter_model.sql.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

my $seconds = $ENV{LSS_STRESS_SECONDS} // 3;
my $node = new_server('main', settings => "synchronous_commit = off\nenable_seqscan = off");

sub stress
{
	my ($name, $attach, $change, %work) = @_;
	sql($node, 'DROP SCHEMA IF EXISTS trial CASCADE; CREATE SCHEMA trial; ALTER ROLE CURRENT_USER SET search_path = trial, public');
	create_fleet($node, 'fleet', rows => 2000, attach => undef);
	sql($node, "ALTER TABLE fleet ADD note text; SELECT lss.attach('fleet', $attach), lss.track('fleet', '300 ms'); $change");
	sql($node, slurp_file('test/cluster/lib/filter_model.sql'));

	%work = ('CALL take_turn()' => 50, 'CALL race()' => 20, 'CALL meddle()' => 15, 'CALL look()' => 5,
		'CALL pass_slowly()' => 5, 'CALL overtake()' => 5, %work);
	my @scripts;
	for my $statement (sort keys %work)
	{
		my $file = $node->basedir . "/$name" . @scripts;
		append_to_file($file, $statement);
		push @scripts, "--file=$file\@$work{$statement}";
	}
	$node->command_like([ 'pgbench', '-n', '-c', 6, '-T', $seconds, @scripts, 'postgres' ],
		qr/number of failed transactions: 0 /, "$name: no check fails, and nothing deadlocks");

	is(sql($node, 'SELECT least(absorbed, written, late, flushed) > 0 FROM lss.tracked'), 't', "$name: all paths were taken");
	is(sql($node, 'SELECT is_called FROM overtakings'), 't', "$name: reports came in the middle of statements");
	note sql($node, 'TABLE lss.tracked');
	is(contents($node, 'fleet_live'), contents($node, 'expected'), "$name: the view shows the model");
	agrees($node, 'fleet', "$name: the index is right");
	ok($node->poll_query_until('postgres', 'SELECT pending = 0 FROM lss.tracked'), "$name: the background flush catches up");
	is(contents($node, 'fleet'), contents($node, 'expected'), "$name: and the table is the model");
	return;
}

my $grid = "grid => '40,1 over BOX(-100 -100,1100 1100)'";
stress('fixed', $grid, '');
stress('statements', $grid, 'ALTER TABLE fleet ADD twice int GENERATED ALWAYS AS (2 * id) STORED');
stress('maintained', 'auto => false', '', 'CALL relayer()' => 5);
cmp_ok(sql($node, "SELECT count(*) FROM lss.log WHERE action = 'move rows'"), '>', 0, 'maintenance has moved rows meanwhile');
note sql($node, 'SELECT action, count(*), sum(rows) FROM lss.log GROUP BY action');

unlike(slurp_file($node->logfile), qr/WARNING|ERROR|terminated by signal/, 'the log is clean');
done_testing();
