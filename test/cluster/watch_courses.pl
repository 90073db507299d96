# Watches on courses and their forecasts, against PostGIS with no index.
use strict;
use warnings;

use File::Basename;
use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;
use Watch;

my $node = new_server('main', settings => 'fsync = off');
sql($node, slurp_file(dirname(__FILE__) . '/lib/course_model.sql'));

my %places = (
	plane => [ 'SRID=32632;POINT(500000 5500000)', 1, 2 ],
	globe => [ 'SRID=4326;POINT(10 60)', 0.01, 1500 ],
	date_line => [ 'SRID=4326;POINT(179.85 -40)', 0.01, 1500 ],
	pole => [ 'SRID=4326;POINT(0 89.6)', 0.01, 1500 ]);

# Fills the tables, and makes the watch `w` with that call. Returns the SQL that a connection needs first.
sub prepare
{
	my ($place, $of_b, $call, $type) = @_;
	my ($origin, $unit, $speed) = @{ $places{$place} };
	my $settings = "SET client_min_messages = error; SET model.origin = '$origin'; SET model.unit = $unit;
		SET model.speed = $speed; SET model.clock = 1700000000; SELECT FROM setseed(0.5);";
	sql($node, "$settings
		DROP TABLE IF EXISTS a, b CASCADE;
		CREATE TABLE a (id int PRIMARY KEY, geom geometry, team int);
		CREATE TABLE b (id int PRIMARY KEY, geom @{[ $type // 'geometry' ]}, team int);
		INSERT INTO a SELECT i, any_course(), i % 2 FROM generate_series(1, 24) AS i;
		INSERT INTO b SELECT i, $of_b, i % 2 FROM generate_series(1, 12) AS i;
		SELECT lss.watch_$call, auto => false, start => moment())");
	return "$settings SELECT FROM setseed(0.25);";
}

sub agrees_over_time
{
	my ($place, $of_b, $call, $answer, $type) = @_;
	my $settings = prepare($place, $of_b, $call, $type);
	my $b = $of_b eq 'any_course()' ? 'position_now(geom)' : 'geom';
	is(sql($node, "$settings
		CREATE VIEW answer (a, b) AS WITH p AS MATERIALIZED (SELECT id, team, position_now(geom) AS g FROM a),
			q AS MATERIALIZED (SELECT id, team, $b AS g FROM b) $answer;
		CALL fly(25, '$of_b'); SELECT count(*) > 30, (SELECT problem FROM lss.watches) FROM w_events WHERE cause = 'move'"),
		"0\nt|", "$place, $of_b: $call");
	return;
}

my $join = sub { "SELECT p.id, q.id FROM p JOIN q ON $_[0]" };
my $nearest = sub {
	my ($k, $cast, $where) = @_;
	"SELECT p.id, n.id FROM p, LATERAL (SELECT id FROM q WHERE p.g$cast <-> q.g$cast IS NOT NULL AND @{[ $where // 'true' ]}
	 ORDER BY p.g$cast <-> q.g$cast, id LIMIT $k) AS n";
};
my ($a, $both) = ("a_course => 'geom'", "a_course => 'geom', b_course => 'geom'");
my $near = 'ST_DWithin(p.g::geography, q.g::geography, 5000)';

agrees_over_time('plane', 'any_course()', "within('w', 'a', 'b', 7, $both, same => '{team}', a_where => 'id > 2'",
	$join->('ST_DWithin(p.g, q.g, 7) AND p.team = q.team AND p.id > 2'));
agrees_over_time('plane', 'any_shape(true)', "within('w', 'a', 'b', $a", $join->('ST_Intersects(p.g, q.g)'));
agrees_over_time('plane', 'any_shape(false)', "within('w', 'a', 'b', 2, $a", $join->('ST_DWithin(p.g, q.g, 2)'));
agrees_over_time('plane', 'any_shape(false)', "within('w', 'b', 'a', 2, b_course => 'geom'", 'SELECT q.id, p.id FROM p JOIN q ON ST_DWithin(p.g, q.g, 2)');
agrees_over_time('plane', 'any_course()', "nearest('w', 'a', 'b', 2, 12, $both", $nearest->(2, '', 'ST_DWithin(p.g, q.g, 12)'));
agrees_over_time('plane', 'any_shape(false)', "nearest('w', 'a', 'b', 2, $a", $nearest->(2, ''));
for my $place (qw(globe date_line pole))
{
	agrees_over_time($place, 'any_course()', "within('w', 'a', 'b', 5000, $both", $join->($near));
	agrees_over_time($place, 'any_course()', "nearest('w', 'a', 'b', 2, $both", $nearest->(2, '::geography'));
}
agrees_over_time('globe', 'any_shape(false)', "within('w', 'a', 'b', $a", $join->('ST_Intersects(p.g, q.g)'));
agrees_over_time('globe', 'any_shape(false)', "within('w', 'a', 'b', $a", $join->('ST_Intersects(p.g::geography, q.g)'), 'geography');
agrees_over_time('globe', 'any_shape(false)', "within('w', 'a', 'b', 5000, $a", $join->($near));
agrees_over_time('globe', 'any_shape(false)', "nearest('w', 'a', 'b', 1, $a", $nearest->(1, '::geography'));

is(sql($node, q{
	CREATE TABLE convoy AS SELECT i AS id, lss.course(ST_Project('SRID=4326;POINT(10 50)'::geography, 200 * i, 0)::geometry, 10, 0, 'epoch', '10 min')
	FROM generate_series(1, 10) AS i;
	ALTER TABLE convoy ADD PRIMARY KEY (id);
	SELECT FROM lss.watch_within('line', 'convoy', 'convoy', 200, a_course => 'course', b_course => 'course', auto => false, start => 'epoch');
	SELECT FROM lss.sync('line', to_timestamp(700));
	SELECT max(n) FROM (SELECT count(*) FROM line_events GROUP BY a, b) AS pairs (n);
	SELECT FROM lss.unwatch('line')}), 2, 'a convoy at exactly the distance does not flicker');

# With no write, the forecast is what happens.
my $settings = prepare('plane', 'any_course()', "within('w', 'a', 'b', 5, $both");
is(sql($node, "$settings
	CREATE TEMP TABLE told AS SELECT row_number() OVER () AS seq, * FROM lss.forecast('w', '1 min');
	SELECT FROM lss.sync('w', moment() + '1 min');
	SELECT count(*) > 50, count(*) FILTER (WHERE told.at IS NULL OR e.at IS NULL)
	FROM told FULL JOIN (SELECT row_number() OVER (ORDER BY seq) AS seq, at, event, a::text, b::text FROM w_events WHERE cause <> 'start') AS e
	USING (seq, at, event, a, b)"), 't|0', 'a forecast comes true');
is(sql($node, q{
	CREATE FUNCTION located(course geometry, at timestamptz) RETURNS geometry RETURN
		ST_GeometryN(ST_LocateAlong(course, greatest(extract(epoch FROM at)::float8, ST_M(ST_StartPoint(course)))), 1);
	SELECT max(abs(ST_Distance(located(a.geom, at), located(b.geom, at)) - 5)) < 1e-5, max(ST_Distance(e.geom, located(a.geom, at))) < 1e-5
	FROM w_events AS e JOIN a ON a.id = e.a JOIN b ON b.id = e.b WHERE cause = 'move'}),
	't|t', 'each event is at the moment and the place of the change');
is(sql($node, q{
	SELECT count(*) > 20, count(*) FILTER (WHERE NOT EXISTS (
		SELECT FROM w_events AS e WHERE (e.a, e.b) = (a.id, b.id) HAVING closest BETWEEN min(at) AND max(at)))
	FROM a, b, to_timestamp(ST_ClosestPointOfApproach(a.geom, b.geom)) AS closest
	WHERE ST_DistanceCPA(a.geom, b.geom) < 5 AND closest > to_timestamp(1700000000)}),
	't|0', 'each close approach lies within a visit');

# Van 1 drives east along y = 50 at 10 a second, through the zone from x = 100 to 200.
my $drive = sub { "UPDATE vans SET course = lss.course(ST_Point($_[0], 50, 3857), $_[1], 90, $_[2], '$_[3]') WHERE id = 1;" };
my $yard = sub {
	create_yard($node);
	sql($node, "SET client_min_messages = error; DROP TABLE IF EXISTS a, b CASCADE;
		ALTER TABLE vans ADD course geometry(LineStringM, 3857); $_[0];
		SELECT lss.watch_within('w', 'vans', 'zones', a_course => 'course' $_[1])");
};
$yard->($drive->(0, 10, 'to_timestamp(0)', '100 s'), q{, auto => false, start => 'epoch', dwell => '2 s', margin => 30});
is(news($node, '', until => 'to_timestamp(11)'), '');
$node->restart;
is(news($node, '', until => 'to_timestamp(40)'), '+1/9 move 12, -1/9 move 23', 'dwell and margin apply, through a restart');
is(news($node, $drive->(150, 0, 'to_timestamp(30)', '20 s'), until => 'to_timestamp(60)'), '+1/9 move 42, -1/9 expire 50',
	'a new course takes over at the clock, and leaves its pairs when it ends');
is(sql($node, "SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = 'w_events'::regclass AND attname = 'geom';
	SELECT a_col, a_course, b_col, b_course FROM lss.watches"), "geometry(Point,3857)\n|course|geom|");

$yard->($drive->(0, 0, 'now()', '1 hour'), q{, dwell => '1 min', start => now() - interval '5 min'});
is(sql($node, 'BEGIN;' . $drive->(150, 0, 'now()', '1 hour') . "SELECT event, at >= now() + '1 min' FROM lss.forecast('w', '10 min')"),
	'enter|t', "a write that is not yet judged counts from now, however old the stored clock is");

$yard->('', '');
sql($node, $drive->(0, 1000, "now() + '0.5 s'", '1 min') . 'UPDATE vans SET seen = to_timestamp(ST_M(ST_StartPoint(course)))');
my $times = 'SELECT string_agg(event || extract(epoch FROM at - seen)::numeric(9, 3), \' \' ORDER BY seq) FROM w_events, vans WHERE id = 1';
eventually($node, 'count(*) = 2 FROM w_events', 'with auto, events come with no write');
is(sql($node, $times), 'enter0.100 exit0.200');

sql($node, $drive->(0, 1000, "now() + '2 s'", '1 min') . "UPDATE vans SET seen = to_timestamp(ST_M(ST_StartPoint(course))); SELECT lss.sync('w')");
is(sql($node, "SELECT string_agg(event || a || b, ' ') FROM lss.forecast('w', '1 hour')"), 'enter19 exit19');
$node->stop('immediate');
sleep 2;
$node->start;
is(sql($node, "SELECT FROM lss.sync('w', now() + '0.3 s'); $times AND seq > 2"), 'enter0.100 exit0.200',
	'what happens while the server is down has its events, at their times');
my $clock = "SELECT FROM lss.sync('w'); SELECT at FROM w_state WHERE kind = 'clock'";
is(sql($node, $clock), sql($node, $clock), 'an idle watch writes nothing');

like(sql($node, "ALTER TABLE zones ADD way geometry; UPDATE zones SET way = geom; SET client_min_messages = error;
	SELECT FROM lss.watch_within('odd', 'vans', 'zones', a_col => 'geom', b_course => 'way'); SELECT FROM lss.sync('odd');
	SELECT problem FROM lss.watches WHERE name = 'odd'"), qr/row 9 of "zones": its geometry is no course/);
my $make = "SELECT lss.watch_within('x', 'vans', 'zones', b_col => 'geom',";
refuses($node, "$make a_course => 'geom')", '42804.*cannot hold courses');
refuses($node, "$make a_course => 'course', a_col => 'geom')", '22023.*both given');
refuses($node, "$make a_course => 'course', crossings => true)", '22023.*no crossings');
refuses($node, "SELECT lss.forecast('w', '$_')", '22023.*horizon') for '0', '-1 s', '2000 years';
refuses($node, "SELECT lss.forecast('none', '1 s')", '42704');
refuses($node, "CREATE ROLE guest; SET ROLE guest; SELECT lss.forecast('w', '1 s')", '42501');
is(sql($node, $drive->(0, 1, 'now()', '150 s') . "GRANT SELECT ON w_events TO guest; SET ROLE guest;
	SELECT string_agg(event, ' '), current_user FROM lss.forecast('w', '1 hour')"), 'enter exit|guest', 'who may read the events may have a forecast');

# A generated course, fed through the inbox and absorbed.
sql($node, q{
	CREATE TABLE boats (name text PRIMARY KEY, geom geometry(Point, 3857), speed real, heading real, seen timestamptz,
		course geometry GENERATED ALWAYS AS (lss.course(geom, speed, heading, seen, '20 s')) STORED);
	INSERT INTO boats VALUES ('d''Or', ST_Point(10, 50), 0, 0, 'epoch');
	SELECT lss.attach('boats', 'course', grid => '1 over BOX(0 0,1000 1000)'), lss.track('boats', '1 hour', time_column => 'seen');
	SELECT lss.watch_within('berth', 'boats', 'zones', a_course => 'course', b_col => 'geom', auto => false, start => 'epoch');
	SELECT lss.sync('berth', 'epoch');
	INSERT INTO boats_inbox (name, geom, speed, heading, seen) VALUES ('d''Or', ST_Point(20, 50, 3857), 10, 90, to_timestamp(1))});
my $story = "string_agg(concat_ws(' ', event, a, extract(epoch FROM at)::int), ', ')";
is(sql($node, "SELECT absorbed FROM lss.tracked; SELECT $story FROM lss.forecast('berth', '1 min');
	SELECT FROM lss.sync('berth', to_timestamp(60)); SELECT $story FROM berth_events"),
	"1\n" . join("\n", ("enter d'Or 9, exit d'Or 19") x 2), 'a course in memory is forecast and followed, and its key is plain text');

# Conditions and PostGIS are called in a subtransaction. An error from elsewhere must not leave that open.
is(sql($node, q{
	CREATE TABLE crowd AS SELECT i AS id, ST_Point(i, 0) AS geom FROM generate_series(1, 3) AS i; ALTER TABLE crowd ADD PRIMARY KEY (id);
	SELECT FROM lss.watch_within('crowded', 'crowd', 'crowd', 40, a_where => 'id > 0', auto => false);
	CREATE TABLE notes (note text);
	DO $$ BEGIN
		INSERT INTO notes VALUES ('before');
		BEGIN
			INSERT INTO notes VALUES ('undone');
			INSERT INTO crowd SELECT i, 'POINT(0 0)' FROM generate_series(3001, 33000) AS i;
			PERFORM lss.forecast('crowded', '1 s');
		EXCEPTION WHEN program_limit_exceeded THEN INSERT INTO notes VALUES ('forecast');
		END;
		BEGIN
			INSERT INTO notes VALUES ('undone');
			INSERT INTO crowd SELECT i, 'POINT(0 0)' FROM generate_series(3001, 33000) AS i;
			PERFORM lss.watch_within('x', 'crowd', 'crowd', 1, a_where => 'id > 0');
		EXCEPTION WHEN program_limit_exceeded THEN INSERT INTO notes VALUES ('watch');
		END;
	END $$;
	INSERT INTO notes VALUES ('after')}) . sql($node, "SELECT string_agg(note, ' ') FROM notes"),
	'before forecast watch after', 'a failure undoes just what it should');

done_testing();
