# Tracked tables with a generated course, as a user feeds, reads and watches them.
use strict;
use warnings;

use Fleet;
use Test::More;
use Watch;

my $node = new_server('main');

# Ships 1 to 5 lie at (1000 id + 100, 500), in cells 1,000 wide, from the time 0 for 100 s.
sub create_ships
{
	my ($column, $carry) = @_;
	sql($node, qq{
		SET client_min_messages = error;
		DROP TABLE IF EXISTS ships, zones CASCADE;
		CREATE TABLE ships (id int PRIMARY KEY, name text, geom geometry(Point, 3857), speed real, heading real, seen timestamptz,
		  course geometry GENERATED ALWAYS AS (lss.course(geom, speed, heading, seen, '100 s')) STORED);
		INSERT INTO ships SELECT i, 'ship', ST_Point(1000 * i + 100, 500, 3857), 0, 90, to_timestamp(0) FROM generate_series(1, 5) AS i;
		SELECT lss.attach('ships', '$column', grid => '10,1 over BOX(0 0,10000 10000)');
		SELECT lss.track('ships', '1 hour', $carry time_column => 'seen')});
	return;
}

sub whole
{
	my ($id, $x, $speed, $time) = @_;
	return "INSERT INTO ships_inbox (id, geom, speed, heading, seen) VALUES ($id, ST_Point($x, 500), $speed, 90, to_timestamp($time));";
}

sub position
{
	my ($id, $x, $time) = @_;
	return "SELECT lss.report('ships', $id, 'POINT($x 500)', " . (defined $time ? "to_timestamp($time));" : 'NULL);');
}

# A course from x at a time to x at a time, in the table and in the view.
sub courses
{
	my ($id, $sql) = @_;
	sql($node, $sql) if $sql;
	return join ' | ', map { sql($node, "SELECT ST_AsText(course) FROM $_ WHERE id = $id") =~ s/^[^(]*\(|\)//gr =~ s/ 500 /@/gr } 'ships', 'ships_live';
}

sub counts { return sql($node, "SELECT absorbed || ' ' || written || ' ' || late FROM lss.tracked"); }

for my $case (['course', ''], ['geom', "carry => '{speed,heading}',"])
{
	my $on = $case->[0];
	create_ships(@$case);
	is(courses(1, whole(1, 1110, 2, 10)), '1100@0,1100@100 | 1110@10,1310@110', "$on: a whole report is absorbed");
	is(courses(1, position(1, 1120, 20)), '1100@0,1100@100 | 1120@20,1320@120', "$on: so is a position, with the pending speed");
	is(courses(2, position(2, 2120, 20)), '2100@0,2100@100 | 2120@20,2120@120', "$on: or the stored one");
	is(courses(1, 'INSERT INTO ships_inbox (id, speed) VALUES (1, 3)'), '1100@0,1100@100 | 1120@20,1420@120', "$on: and a speed");
	is(courses(1, position(1, 1130) . position(1, 1140, 19)), '1100@0,1100@100 | 1130@20,1430@120', "$on: no time, and a late one");
	is(counts(), '5 0 1');

	is(courses(1, position(1, 7100, 30)), '7100@30,7400@130 | 7100@30,7400@130', "$on: a position in another cell is written");
	is(courses(3, whole(3, 3100, 20, 10)), ($on eq 'course' ? '3100@10,5100@110' : '3100@0,3100@100') . ' | 3100@10,5100@110',
		"$on: the attached column decides whether a course that leaves the cell is");
	is(courses(9, position(9, 9100, 30)), '9100@30,9100@130 | 9100@30,9100@130', "$on: a new ship stands still");
	is(courses(2, 'UPDATE ships SET speed = 1 WHERE id = 2'), '2120@20,2220@120 | 2120@20,2220@120', "$on: an UPDATE takes the rest along");
	is(courses(4, 'BEGIN; UPDATE ships SET speed = 5 WHERE id = 4;' . position(4, 4120, 20) . 'ROLLBACK;' . position(4, 4130, 30)),
		'4100@0,4100@100 | 4130@30,4130@130', "$on: a speed that is rolled back is in no course");
	is( courses(5, "SELECT lss.report('ships', '{5,5,5}'::int[], '{POINT(5101 500),POINT(5103 500),POINT(5102 500)}'::text[],
		                              ARRAY[to_timestamp(1), to_timestamp(3), to_timestamp(2)])") =~ s/.*\| //r,
		'5103@3,5103@103', "$on: a batch has the outcome of single calls");
	refuses($node, whole(4, 4100, -1, 40), '22023: the speed of a course must not be negative.*report for id 4');

	sql($node, whole(4, 4200, 4, 40));
	for my $query (
		"SELECT id FROM ships_live WHERE ST_DWithin(lss.position_at(course, to_timestamp(90)), ST_Point(4400, 500, 3857), 1)",
		"SELECT id FROM ships_live WHERE lss.position_at(course, seen + '50 s') && ST_Point(4400, 500, 3857)",
		"SELECT id FROM ships_live WHERE ST_CPAWithin(course, lss.course(ST_Point(4400, 450, 3857), 1, 0, to_timestamp(40), '1 min'), 1)",
		"SELECT id FROM ships_live ORDER BY lss.position_at(course, to_timestamp(90)) <-> ST_Point(4450, 500, 3857) LIMIT 1",
		"SELECT id FROM ships_live ORDER BY lss.position_at(course, seen + '50 s') <-> ST_Point(4400, 500, 3857) LIMIT 1")
	{
		is(sql($node, "SET enable_seqscan = off; $query"), 4, "$on: $query");
		like(sql($node, "SET enable_seqscan = off; EXPLAIN $query"), qr/Custom Scan \(LSS\)/) if $on eq 'course';
	}

	my $shown = sql($node, 'SELECT id, geom, speed, seen, course FROM ships_live ORDER BY id');
	sql($node, "SELECT lss.flush('ships')");
	is(sql($node, 'SELECT id, geom, speed, seen, course FROM ships ORDER BY id'), $shown, "$on: the flush stores what the view showed");
	is(sql($node, "SELECT lss.verify('ships')"), 0);

	# As a line, the course meets a zone that lies ahead.
	create_ships(@$case);
	sql($node, q{
		CREATE TABLE zones AS SELECT 9 AS id, ST_MakeEnvelope(1500, 0, 1600, 1000, 3857) AS geom; ALTER TABLE zones ADD PRIMARY KEY (id);
		SELECT lss.watch_within('w', 'ships', 'zones', a_col => 'course')});
	news($node);    # no report is absorbed until the watcher has loaded the watch
	is(news($node, whole(1, 1100, 5, 10) . position(1, 1020, 20) . position(1, 1001, 30) . whole(1, 1100, 1, 40) . position(1, 1450, 50)),
		'+1/9 move, -1/9 move, +1/9 move', "$on: a watch hears of the courses of absorbed reports");
	is(counts(), '5 0 0');
}

# A position and a speed from two senders at once: neither undoes the other.
create_ships('course', '');
my @senders = map { $node->background_psql('postgres') } 1, 2;
my @steps = (
	["PERFORM lss.report('ships', 1, ST_Point(1100 + i / 10.0, 500))", 'ST_X(geom) = (1100 + i / 10.0)::float8'],
	['INSERT INTO ships_inbox (id, speed) VALUES (1, i / 1000.0)', 'speed = (i / 1000.0)::real']);
for my $n (0, 1)
{
	$senders[$n]->query_until(qr/go/, "\\echo go
		DO \$\$ BEGIN FOR i IN 1..2000 LOOP
		  $steps[$n][0]; COMMIT;
		  IF i % 500 = 0 THEN PERFORM lss.flush('ships'); COMMIT; END IF;
		  ASSERT $steps[$n][1] FROM ships_live WHERE id = 1;
		END LOOP; END \$\$;\n");
}
for my $sender (@senders)
{
	is($sender->query_safe("SELECT 'done'"), 'done');
	$sender->quit;
}
like(courses(1), qr/\| 1300\@0,1500\@100$/, 'the course has the last of both');

sql($node, 'CREATE ROLE sender; GRANT SELECT (id, seen), UPDATE (geom, seen) ON ships TO sender; GRANT USAGE ON SCHEMA lss TO sender');
like(courses(2, 'SET ROLE sender;' . position(2, 2150, 5)), qr/\| 2150\@5,/, 'lss.report needs rights only on what it gives');

done_testing();
