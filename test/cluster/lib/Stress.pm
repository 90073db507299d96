# What the stress tests of the position filter share: a table `fleet` with the model of
# filter_model.sql, and pgbench to work on it.
package Stress;

use strict;
use warnings;

use Exporter 'import';
use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw(stress_server start_trial run_trial log_is_clean $FIXED_GRID $NEED_STATEMENTS);

our $FIXED_GRID = "grid => '40,1 over BOX(-100 -100,1100 1100)'";
our $NEED_STATEMENTS = q{
	CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
	CREATE TRIGGER pass BEFORE UPDATE ON fleet FOR EACH ROW EXECUTE FUNCTION pass()};

sub stress_server
{
	return new_server('main', settings => "synchronous_commit = off\nenable_seqscan = off");
}

# `$track` is the SQL that attaches and tracks the new table.
sub start_trial
{
	my ($node, $track) = @_;
	sql($node, 'DROP SCHEMA IF EXISTS trial CASCADE; CREATE SCHEMA trial; ALTER ROLE CURRENT_USER SET search_path = trial, public');
	create_fleet($node, 'fleet', rows => 2000, attach => undef);
	sql($node, "ALTER TABLE fleet ADD note text; $track");
	sql($node, slurp_file('test/cluster/lib/filter_model.sql'));
	return;
}

# Two tests. `%work` gives the weight of each statement.
sub run_trial
{
	my ($node, $name, %work) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my @scripts;
	for my $statement (sort keys %work)
	{
		my $file = $node->basedir . "/$name" . @scripts;
		append_to_file($file, $statement);
		push @scripts, "--file=$file\@$work{$statement}";
	}
	$node->command_like([ 'pgbench', '-n', '-c', 6, '-T', $ENV{LSS_STRESS_SECONDS} // 3, @scripts, 'postgres' ],
		qr/number of failed transactions: 0 /, "$name: no check fails, and nothing deadlocks");
	is(sql($node, 'SELECT least(absorbed, written, late, flushed) > 0 FROM lss.tracked'), 't', "$name: all paths were taken");
	note sql($node, 'TABLE lss.tracked');
	return;
}

sub log_is_clean
{
	my ($node) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return unlike(slurp_file($node->logfile), qr/WARNING|ERROR|has dropped|terminated by signal/, 'the log is clean');
}

1;
