# The position filter under concurrent load, against a model. The work is in lib/filter_model.sql.
use strict;
use warnings;

use Fleet;
use Stress;
use Test::More;

my $node = stress_server();

sub stress
{
	my ($name, $attach, $change, %work) = @_;
	start_trial($node, "SELECT lss.attach('fleet', $attach), lss.track('fleet', '300 ms'); $change");
	run_trial($node, $name, 'CALL take_turn()' => 50, 'CALL race()' => 20, 'CALL meddle()' => 15, 'CALL look()' => 5,
		'CALL pass_slowly()' => 5, 'CALL overtake()' => 5, %work);

	is(sql($node, 'SELECT is_called FROM overtakings'), 't', "$name: reports came in the middle of statements");
	is(contents($node, 'fleet_live'), contents($node, 'expected'), "$name: the view shows the model");
	agrees($node, 'fleet', "$name: the index is right");
	ok($node->poll_query_until('postgres', 'SELECT pending = 0 FROM lss.tracked'), "$name: the background flush catches up");
	is(contents($node, 'fleet'), contents($node, 'expected'), "$name: and the table is the model");
	return;
}

stress('fixed', $FIXED_GRID, '');
stress('statements', $FIXED_GRID, $NEED_STATEMENTS);
stress('maintained', 'auto => false', '', 'CALL relayer()' => 5);
cmp_ok(sql($node, "SELECT count(*) FROM lss.log WHERE action = 'move rows'"), '>', 0, 'maintenance has moved rows meanwhile');
note sql($node, 'SELECT action, count(*), sum(rows) FROM lss.log GROUP BY action');

log_is_clean($node);
done_testing();
