# Which rows a flush takes together: those of one page, as many as it has room for.
use strict;
use warnings;

use Fleet;
use Test::More;

my $node = new_server('main', settings => 'autovacuum = off');
my $rows = 12_000;

sub create
{
	my ($type, $fillfactor, $attach) = @_;
	sql($node, "DROP TABLE IF EXISTS fleet CASCADE;
	            CREATE TABLE fleet (id $type PRIMARY KEY, geom geometry(Point, 3857)) WITH (fillfactor = $fillfactor);
	            INSERT INTO fleet SELECT i::text::$type, p FROM (" . rows_sql(1, $rows) . ") AS r (i, p) ORDER BY md5(i::text);
	            SELECT lss.attach('fleet', $attach), lss.track('fleet', '1 hour')");
	return;
}

my $grid = "grid => '10,1 over BOX(-55.5 -55.5,1044.5 1044.5)'";
my $nudge = "SELECT lss.report('fleet', array_agg(id), array_agg(ST_Translate(geom, 0.001, 0))) FROM fleet_live";
my $part = "SELECT lss.flush('fleet', 1000)";
sub size { return sql($node, "SELECT pg_relation_size('fleet')") }
sub flush_by_hand { return sql($node, "$part;\n" x 13) }

# Each transaction has written several rows to a page, and nearly all have stayed on theirs.
sub is_flushed_by_pages
{
	my ($name, $size, $live) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is(contents($node, 'fleet'), $live, "$name: the table is up to date");
	cmp_ok(size(), '<', 1.03 * $size, "$name: and has hardly grown");
	cmp_ok(sql($node, 'SELECT count(*) / count(DISTINCT (xmin::text, (ctid::text::point)[0])) FROM fleet'),
		'>=', 14, "$name: rows were written with their page mates");
	return;
}

for my $type ('integer', 'text')
{
	create($type, 80, $grid);
	my $size = size();
	sql($node, $nudge);
	my $live = contents($node, 'fleet_live');
	is(flush_by_hand(), "1000\n" x 12 . '0', "$type, by hand: every part is full");
	is_flushed_by_pages("$type, by hand", $size, $live);

	# A snapshot in this database would keep the pages from being pruned, so we wait in another.
	$node->restart;
	my $updated = "(SELECT tup_updated FROM pg_stat_database WHERE datname = 'postgres')";
	my $enough = $rows + sql($node, "SELECT $updated");
	sql($node, "SELECT lss.track('fleet', '2 s'); $nudge");
	$live = contents($node, 'fleet_live');
	$node->poll_query_until('template1', "SELECT $updated >= $enough AND NOT EXISTS (SELECT FROM pg_stat_activity WHERE xact_start IS NOT NULL AND datname = 'postgres')");
	is(sql($node, 'SELECT flushed FROM lss.tracked'), $rows, "$type, in the background: each row is written once");
	is_flushed_by_pages("$type, in the background", $size, $live);
}

create('integer', 80, $grid);
my $before = sql($node, 'SELECT pg_current_xact_id()');
sql($node, "$nudge; $part;\n" x 16);
is(sql($node, "SELECT count(*) FROM fleet WHERE xmin::text::bigint < $before"), 0, 'amid reports, partial flushes reach every row');

create('integer', 100, $grid);
sql($node, $nudge);
my $live = contents($node, 'fleet_live');
is(flush_by_hand(), "1000\n" x 12 . '0', 'on full pages too, every part is full');
is(contents($node, 'fleet'), $live, 'and the table is up to date');

# As after a change of collation, two rows have one key.
create('integer', 50, $grid);
my $unique = "UPDATE pg_index SET indisunique = NOT indisunique WHERE indexrelid = 'fleet_pkey'::regclass";
sql($node, "$unique; UPDATE fleet SET (id, geom) = (SELECT id, geom FROM fleet WHERE ctid = '(0,1)') WHERE ctid = '(0,2)'; $unique;
            VACUUM FREEZE fleet; $nudge");
$node->poll_query_until('postgres', "SELECT EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'lss flusher')");
$before = sql($node, 'SELECT pg_current_xact_id()');
$node->restart;
is(sql($node, "SELECT count(DISTINCT id + 0) FROM fleet WHERE xmin::text::bigint > $before"),
	$rows - 1, 'a damaged key keeps no object from its flush');

# Rows that all changed layer in one transaction would double the table.
create('integer', 80, 'auto => false');
my $size = size();
my $examine = "SELECT string_agg(action, ', ') FROM lss.maintain_patiently('fleet')";
sql($node, "SELECT lss.configure('fleet', write_weight => 0.01, phase_time => '1 hour'); $nudge");
like(sql($node, $examine), qr/tear down layer/, 'maintenance replaces the layer of a tracked table');
sql($node, "$nudge;\n" x 4);
is(sql($node, $examine), '', 'absorbed reports do not end the phase');
flush_by_hand();
like(sql($node, $examine), qr/drop layer/, 'the flush takes the rows along');
cmp_ok(size(), '<', 1.03 * $size, 'on their pages');
agrees($node, 'fleet', 'with the index right');

done_testing();
