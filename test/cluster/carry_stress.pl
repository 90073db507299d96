# Carried columns under concurrent load, against a model. The work is in lib/carry_model.sql.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Stress;
use Test::More;

my $node = stress_server();

# `$ahead` is the expression of a generated column.
sub stress
{
	my ($name, $ahead, $change) = @_;
	start_trial($node, "
		CREATE FUNCTION ahead(geom geometry, speed int, battery int) RETURNS float8 IMMUTABLE RETURN $ahead;
		ALTER TABLE fleet ADD speed int DEFAULT 0, ADD battery int DEFAULT 0, ADD seen timestamptz,
		  ADD ahead float8 GENERATED ALWAYS AS ($ahead) STORED;
		SELECT lss.attach('fleet', $FIXED_GRID), lss.track('fleet', '300 ms', carry => '{speed,battery}', time_column => 'seen');
		$change");
	sql($node, slurp_file('test/cluster/lib/carry_model.sql'));
	run_trial($node, $name, 'CALL set_columns()' => 65, 'CALL race_whole()' => 20, 'CALL meddle_carried()' => 8,
		'CALL meddle()' => 5, 'CALL look()' => 2);

	my $rows = sub {
		return sql($node, "SELECT id, geom, speed, battery FROM $_[0] WHERE id IN (SELECT id FROM expected_columns) ORDER BY id");
	};
	is($rows->('fleet_live'), $rows->('expected_columns'), "$name: the view shows the model");
	agrees($node, 'fleet', "$name: the index is right");
	eventually($node, 'pending = 0 FROM lss.tracked', "$name: the background flush catches up");
	is($rows->('fleet'), $rows->('expected_columns'), "$name: and the table is the model");
	return;
}

stress('apart', '2 * battery', '');
stress('tied', 'ST_X(geom) + speed', '');
stress('statements', '2 * battery', $NEED_STATEMENTS);

# The time column decides what is late after a restart too.
$node->restart;
sql($node, "INSERT INTO fleet_inbox (id, speed, seen) SELECT id, -1, seen - interval '1 s' FROM fleet WHERE seen IS NOT NULL");
is(sql($node, 'SELECT late, absorbed + written FROM lss.tracked'), '5|0', 'times survive a restart');

log_is_clean($node);
done_testing();
