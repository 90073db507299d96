# What the tests of watches share.
package Watch;

use strict;
use warnings;

use Exporter 'import';
use Fleet;
use Test::More;

our @EXPORT = qw(create_yard news move refuses problem hold_watcher);

# Vans 1 to 5 stand at x = 50, and zone 9 reaches from x = 100 to 200. Cells are 1,000 wide.
sub create_yard
{
	my ($node) = @_;
	sql($node, q{
		SET client_min_messages = error;
		DROP TABLE IF EXISTS vans, zones CASCADE;
		CREATE TABLE vans (id int PRIMARY KEY, geom geometry(Point, 3857), free boolean DEFAULT true, seen timestamptz);
		CREATE TABLE zones (id int PRIMARY KEY, geom geometry);
		INSERT INTO vans SELECT i, ST_Point(50, i, 3857) FROM generate_series(1, 5) AS i;
		INSERT INTO zones VALUES (9, ST_MakeEnvelope(100, 0, 200, 100, 3857))});
	return;
}

sub move
{
	my ($id, $x) = @_;
	return "UPDATE vans SET geom = ST_Point($x, id, 3857) WHERE id = $id;";
}

# Runs SQL, and gives the events of the watch `w` since the last call, as "+1/9 move, -1/9 delete".
my %cursors;
sub news
{
	my ($node, $sql, %options) = @_;
	sql($node, $sql) if $sql;
	my $watch = sql($node, "SELECT 'w'::regclass::oid");
	my $after = $options{after} // $cursors{$watch} // 0;
	my $until = $options{until} // 'now()';
	my $at = $options{until} ? q{ || ' ' || extract(epoch FROM at)::int} : '';
	sql($node, "SELECT lss.sync('w', $until)");
	my ($seq, $text) = split /\|/, sql($node, "
		SELECT coalesce(max(seq), $after), string_agg(CASE event WHEN 'enter' THEN '+' ELSE '-' END || a || '/' || b || ' ' || cause $at, ', ' ORDER BY seq)
		FROM w_events WHERE seq > $after");
	$cursors{$watch} = $seq;
	return $text // '';
}

# One test: the SQL raises an error that matches, with its SQLSTATE in front.
sub refuses
{
	my ($node, $sql, $pattern) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my (undef, undef, $error) = $node->psql('postgres', "\\set VERBOSITY verbose\n$sql");
	return like($error, qr/ERROR:  $pattern/s, $sql);
}

sub problem
{
	my ($node) = @_;
	return sql($node, "SELECT problem FROM lss.watches WHERE name = 'w'");
}

# Keeps the watcher from writing events until the connection that it returns has quit.
sub hold_watcher
{
	my ($node) = @_;
	my $holder = $node->background_psql('postgres');
	$holder->query_safe("BEGIN; LOCK w IN SHARE MODE");
	return $holder;
}

1;
