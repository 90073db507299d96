# Neighbours share pages after lss.attach, and go on doing so as rows travel (src/pg/write/steering.h).
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', allows_streaming => 1,
	settings => "shared_buffers = 1MB\nautovacuum = off\nsynchronous_commit = off\nwal_keep_size = 1GB",
	extensions => 'CREATE EXTENSION lss CASCADE; CREATE EXTENSION pageinspect; CREATE EXTENSION amcheck');
$node->backup('start');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'start', has_streaming => 1);
$standby->start;

my $attach = "grid => '16,1 over BOX(0 0,1000 1000)'";
my $load = sub {
	my ($table, $rows) = @_;
	return "INSERT INTO $table (id, geom) SELECT i, ST_Point(random() * 1000, random() * 1000, 3857) FROM generate_series(1, $rows) AS i";
};
my $columns = "(id int PRIMARY KEY, geom geometry(Point, 3857), note text DEFAULT repeat('x', 90)) WITH (fillfactor = 80)";

sub create
{
	my ($table, $rows, $before) = @_;
	sql($node, "SET client_min_messages = error; SELECT setseed(0.5); CREATE TABLE $table $columns; " . $load->($table, $rows) . "; "
		  . ($before // '') . "; SELECT lss.attach('$table', $attach)");
	return;
}

# The pages that hold a cell's rows, for each of those rows. It is nearly 1 in a table without order.
sub scatter
{
	return sql($node, "SELECT round(count(DISTINCT (iv, (ctid::text::point)[0])) / count(*)::numeric, 2) FROM $_[0]");
}
sub pages { return sql($node, "SELECT pg_relation_size('$_[0]') / 8192") }
sub is_by_id { return sql($node, "SELECT array_agg(id ORDER BY ctid) = array_agg(id ORDER BY id) FROM $_[0]") }

# The free space of such a page does not reach up to its lowest row.
sub closed_pages
{
	my ($server, $table) = @_;
	return sql($server, "
		SELECT count(*) FROM generate_series(0, pg_relation_size('$table') / 8192 - 1) AS block, get_raw_page('$table', block) AS page
		WHERE (page_header(page)).upper < (SELECT coalesce(min(lp_off), 8192) FROM heap_page_items(page) WHERE lp_flags = 1)
		  AND (page_header(page)).upper > 0");
}

# Each row goes 50 in a direction of its own, in a world that wraps around. Cells are 62.5 wide.
my $step = 'ST_Point((ST_X(geom) + 1000 + 50 * cos(id))::numeric % 1000, (ST_Y(geom) + 1000 + 50 * sin(id))::numeric % 1000, 3857)';
my $part = 'id = ANY (ARRAY(SELECT generate_series(part, 8000, 40)))';
my %ways = (
	update => "UPDATE TABLE_ SET geom = $step WHERE $part",
	upsert => "INSERT INTO TABLE_ (id, geom) SELECT id, $step FROM TABLE_ WHERE $part ON CONFLICT (id) DO UPDATE SET geom = excluded.geom",
	merge => "MERGE INTO TABLE_ AS t USING (SELECT id, $step AS next FROM TABLE_ WHERE $part) AS s USING_ WHEN MATCHED THEN UPDATE SET geom = next",
	report => "PERFORM lss.report('TABLE_', array_agg(id), array_agg($step)) FROM TABLE__live WHERE $part");

sub travel
{
	my ($table, $moves, $way, $settings) = @_;
	my $write = $ways{ $way // 'update' } =~ s/TABLE_/$table/gr =~ s/USING_/ON t.id = s.id/r;
	sql($node, ($settings // '') . "; SET enable_seqscan = off;"
		  . "DO \$\$ BEGIN FOR part IN 1..40 LOOP $write; COMMIT; END LOOP; END \$\$; VACUUM $table;" x $moves);
	return;
}

# Attaching
create('sorted', 8000);
is(sql($node, 'SELECT array_agg(iv ORDER BY ctid) = array_agg(iv ORDER BY iv) FROM sorted'), 't', 'attaching sorts a table by key');
create('small', 1000);
is(sql($node, 'SELECT array_agg(iv ORDER BY ctid) = array_agg(iv ORDER BY iv) FROM small'), 't', 'also one that fits into shared buffers');
for (
	[ 'brin', 'CREATE INDEX ON brin USING brin (id)', 'one with a BRIN index' ],
	[ 'clustered', 'ALTER TABLE clustered CLUSTER ON clustered_pkey', 'one that is clustered' ],
	[ 'unkept', 'SET lss.keep_order = off', 'any, without lss.keep_order,' ])
{
	create($_->[0], 8000, $_->[1]);
	is(is_by_id($_->[0]), 't', "$_->[2] keeps its order");
}
sql($node, "ALTER TABLE small ADD home geometry(Point, 3857) DEFAULT ST_Point(random() * 1000, random() * 1000, 3857);
            SELECT lss.attach('small', 'home', iv_column => 'home_iv')");
is(sql($node, 'SELECT array_agg(iv ORDER BY ctid) = array_agg(iv ORDER BY iv) FROM small'), 't', 'the first attached column decides');

for my $rows (1000, 8000)
{
	my $digest = "SELECT count(*), md5(string_agg(id || geom::text || note, '' ORDER BY id)) FROM aged";
	sql($node, "CREATE TABLE aged $columns; ALTER TABLE aged ALTER note SET STORAGE external, ADD gone int DEFAULT 1; " . $load->('aged', $rows)
		  . "; UPDATE aged SET note = repeat(id::text, 3000) WHERE id % 100 = 0; ALTER TABLE aged DROP gone");
	my $before = sql($node, $digest);
	my $old = $node->background_psql('postgres');
	$old->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
	sql($node, "UPDATE aged SET geom = $step WHERE id % 2 = 0; UPDATE aged SET geom = $step, note = note || 'y' WHERE id % 4 = 0;
	            DELETE FROM aged WHERE id % 7 = 0");
	my $after = sql($node, $digest);
	sql($node, "SET maintenance_work_mem = '1MB'; SELECT lss.attach('aged', $attach)");
	is($old->query_safe($digest), $before, "$rows rows: an older snapshot sees its versions after the rewrite");
	is($old->query_safe('SELECT count(*) FROM aged WHERE geom && ST_MakeEnvelope(0, 0, 300, 300, 3857)'),
		$old->query_safe('SELECT count(*) FROM aged WHERE ST_X(geom) <= 300 AND ST_Y(geom) <= 300'), 'and they have their keys');
	$old->quit;
	is(sql($node, "$digest; SELECT * FROM verify_heapam('aged', check_toast => true); DROP TABLE aged"), $after, 'a newer one sees the newer');
}

sql($node, "SELECT setseed(0.5); CREATE TABLE squares (id int PRIMARY KEY, geom geometry) WITH (fillfactor = 80);
            INSERT INTO squares SELECT i, ST_Expand(ST_Point(random() * 27000, random() * 27000), 170) FROM generate_series(1, 40000) AS i;
            SELECT lss.attach('squares', auto => false)");
is(sql($node, "SELECT string_agg(reason, '; ') FROM lss.maintain('squares'); DROP TABLE squares"), '',
	'the first examination agrees with the layers that attaching has chosen');

# Travelling
my $size = pages('sorted');
travel('sorted', 6);
cmp_ok(scatter('sorted'), '<', 0.3, 'rows that have crossed several cells still lie with their neighbours');
cmp_ok(pages('sorted'), '<=', $size * 1.02, 'and the table has not grown');
is(closed_pages($node, 'sorted'), 0, 'no page is left closed');
agrees($node, 'sorted', 'queries are right');

create('unsteered', 8000);
travel('unsteered', 6, 'update', 'SET lss.keep_order = off');
cmp_ok(scatter('unsteered'), '>', 0.7, 'without lss.keep_order they scatter');
is(contents($node, 'sorted'), contents($node, 'unsteered'), 'the rows are the same either way');
like(sql($node, "SELECT problems FROM lss.health WHERE tbl = 'unsteered'::regclass"), qr/Neighbours lie on different pages/, 'lss.health says so');
unlike(sql($node, "SELECT problems FROM lss.health WHERE tbl = 'sorted'::regclass"), qr/Neighbours/, 'and not of the other');
travel('unsteered', 12);
cmp_ok(scatter('unsteered'), '<', 0.35, 'a table that is in no order comes into order');

travel('brin', 1);
cmp_ok(sql($node, "SELECT corr(id, (ctid::text::point)[0]) FROM brin"), '>', 0.99, 'rows under a BRIN index stay where they are');

my $trigger = "CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
               CREATE TRIGGER pass BEFORE UPDATE ON by_trigger FOR EACH ROW EXECUTE FUNCTION pass()";
for ([ 'upsert', 'upsert' ], [ 'merge', 'merge' ], [ 'trigger', 'update', $trigger ], [ 'report', 'report' ])
{
	my ($name, $way, $before) = @$_;
	create("by_$name", 8000, $before);
	sql($node, "SELECT lss.track('by_report', '1 hour')") if $way eq 'report';
	travel("by_$name", 3, $way);
	cmp_ok(scatter("by_$name"), '<', 0.3, "by $name too");
	is(closed_pages($node, "by_$name"), 0, 'with no page left closed');
}

# Growth
my $cross = 'geom = ST_Translate(geom, 0, 125)';
my %size;
for my $keep (qw(on off))
{
	create("swells_$keep", 8000, "ALTER TABLE swells_$keep ADD n int DEFAULT 0, ADD filler text GENERATED ALWAYS AS (repeat('x', n)) STORED");
	sql($node, "SET lss.keep_order = $keep; UPDATE swells_$keep SET $cross, n = 1700 WHERE id % 20 = 0");
	$size{$keep} = pages("swells_$keep");
}
cmp_ok($size{on}, '<=', $size{off} * 1.05, 'rows that turn out too large for the chosen pages do not get a new page each');

# Writers that queue to extend a table add many pages at once, which are all zeros.
create('extended', 8000, 'ALTER TABLE extended SET (fillfactor = 98)');
my $file = $node->data_dir . '/' . sql($node, "SELECT pg_relation_filepath('extended')");
$node->stop;
append_to_file($file, "\0" x (8192 * 50));
$node->start;
$size = pages('extended');
sql($node, "VACUUM (TRUNCATE false) extended; UPDATE extended SET $cross WHERE id % 40 = 0;
            INSERT INTO extended (id) SELECT generate_series(10001, 11000)");
is(pages('extended'), $size, 'pages that have no header yet are not lost to inserts');

create('reclaimed', 8000);
my $leavers = sub {
	return "CREATE TEMP TABLE homes AS SELECT id, (ctid::text::point)[0] AS block FROM reclaimed;
	        UPDATE reclaimed SET $cross WHERE id % 400 = $_[0];
	        SELECT count(*) > 0 FROM reclaimed AS r JOIN homes USING (id) WHERE (r.ctid::text::point)[0] <> block; DROP TABLE homes;";
};
is( sql($node, $leavers->(1) . 'ALTER TABLE reclaimed CLUSTER ON reclaimed_pkey;' . $leavers->(2)
		  . 'ALTER TABLE reclaimed SET WITHOUT CLUSTER;' . $leavers->(3)),
	"t\nf\nt", 'an open connection follows CLUSTER ON and SET WITHOUT CLUSTER');

# One update at a time
sub shift_sql { return "UPDATE sorted SET geom = ST_Translate(geom, 0, 125) $_[1] WHERE id = $_[0]" }
sub block_of { return sql($node, "SELECT (ctid::text::point)[0] FROM sorted WHERE id = $_[0]") }
sql($node, "SELECT lss.detach('sorted'); SELECT lss.attach('sorted', $attach); ALTER TABLE sorted ADD CHECK (note <> 'bad')");
my @ids = split /\n/, sql($node, 'SELECT id FROM sorted WHERE ST_Y(geom) < 300 ORDER BY id LIMIT 5');

my $client = $node->background_psql('postgres', on_error_stop => 0);
my $home = block_of($ids[0]);
$client->query(shift_sql($ids[0], ", note = 'bad'"));
like($client->{stderr}, qr/violates check constraint/, 'an update fails after its page was closed');
$client->{stderr} = '';
is(closed_pages($node, 'sorted'), 1, 'which stays so');
$size = pages('sorted');
$client->query_safe('INSERT INTO sorted (id) SELECT generate_series(10001, 10300)');
cmp_ok(pages('sorted'), '>', $size + 3, 'but inserts keep to the fillfactor');
sql($node, "UPDATE sorted SET note = 'good' WHERE id = $ids[0]; DELETE FROM sorted WHERE id > 10000; VACUUM sorted");
is(closed_pages($node, 'sorted'), 0, 'until it is pruned');
$client->query(shift_sql($ids[$_], ", note = 'bad'")) for 3, 4;
$client->{stderr} = '';
$client->query_safe("UPDATE sorted SET note = 'good' WHERE id = $ids[0]");
is(closed_pages($node, 'sorted'), 0, 'or the same connection updates again');

my $keeper = $node->background_psql('postgres');
sub stop_before_update
{
	$keeper->query_safe("SELECT 1 FROM pg_advisory_lock(7107443, hashtext('steering-before-update'))");
	$client->query_until(qr/begun/, "\\echo begun\n" . shift_sql($_[0], '') . ";\n");
	return eventually($node, "count(*) > 0 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted", 'an update has closed its page');
}

my $y = sql($node, "SELECT round(ST_Y(geom)) FROM sorted WHERE id = $ids[1]");
stop_before_update($ids[1]);
sql($node, "SET lss.keep_order = off; UPDATE sorted SET geom = ST_Translate(geom, 0, 1), note = 'first' WHERE id = $ids[1]");
$keeper->query_safe('SELECT 1 FROM pg_advisory_unlock_all()');
is($client->query_safe("SELECT round(ST_Y(geom)), note FROM sorted WHERE id = $ids[1]"), ($y + 126) . '|first',
	'another update that comes between is not lost');
is(closed_pages($node, 'sorted'), 0, 'and the page is open again');

my $rows = contents($node, 'sorted');
stop_before_update($ids[2]);
sql($node, 'SET synchronous_commit = local; CREATE TABLE flushes_the_wal ()');
$node->stop('immediate');
$_->{run}->kill_kill for $client, $keeper;
$node->append_conf('postgresql.conf', "wal_consistency_checking = 'all'");
$node->start;
is(closed_pages($node, 'sorted'), 1, 'a crash leaves the page closed');
is(contents($node, 'sorted'), $rows, 'and the rows as they were');

# The standby compares each page that it replays with the primary's.
sql($node, "UPDATE sorted SET geom = $step WHERE id % 20 = $_; VACUUM sorted") for 1 .. 2;
sql($node, 'SET synchronous_commit = local; DROP TABLE flushes_the_wal');
$node->wait_for_catchup($standby);
for my $table (qw(sorted unsteered by_merge))
{
	my $places = "SELECT md5(string_agg(ctid::text || t::text, '' ORDER BY id)) FROM $table AS t";
	is(sql($standby, $places), sql($node, $places), "$table is the same on a standby");
	is(sql($_, "SELECT * FROM verify_heapam('$table'); SELECT bt_index_check('${table}_iv_idx', true)"), '', 'and sound') for $node, $standby;
}
agrees($standby, 'sorted', 'queries there are right');

# Courses
sub scatter_of_courses
{
	my ($table, $rows) = @_;
	my $course = sub { "ST_MakeLine(ST_Force3DM($_[0], 0), ST_Force3DM(ST_Translate($_[0], 0.01, 0), 1))" };
	sql($node, "SELECT setseed(0.5); CREATE TABLE $table (id int PRIMARY KEY, geom geometry(LineStringM, 3857), note text) WITH (fillfactor = 80);
		INSERT INTO $table SELECT i, ${\ $course->('p')}, repeat('x', 60)
		  FROM (SELECT i, ST_Point(random() * 1000, random() * 1000, 3857) AS p FROM generate_series(1, $rows) AS i) AS s;
		SELECT lss.attach('$table', $attach); ANALYZE $table");
	my $next = $course->($step =~ s/geom/ST_StartPoint(geom)/gr);
	sql($node, "DO \$\$ BEGIN FOR part IN 1..40 LOOP UPDATE $table SET geom = $next WHERE $part; COMMIT; END LOOP; END \$\$; VACUUM $table;" x 6);
	return scatter($table);
}
cmp_ok(scatter_of_courses('flights', 8000), '<', 0.4, 'courses keep their order in a table that outgrows shared buffers');
cmp_ok(scatter_of_courses('few_flights', 3000), '>', 0.6, 'but not in one that fits');
cmp_ok(pages('few_flights'), '>', 64, 'though points in a table of that size would');

done_testing();
