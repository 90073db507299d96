# Writers, readers, the worker and lss.maintain at once, while the layers keep changing. Each answer
# is compared with a plain scan in the same snapshot.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', settings => "autovacuum_naptime = 1\ndeadlock_timeout = 200ms");
sql($node, q{
	CREATE TABLE fleet (id integer PRIMARY KEY, geom geometry(Geometry, 3857), moves integer DEFAULT 0) WITH (fillfactor = 70);
	SELECT lss.attach('fleet');
	SELECT lss.configure('fleet', examine_changes => 200, examine_interval => '1 s', phase_time => '0 s');
	CREATE TABLE tally (moves integer);
	CREATE SEQUENCE compared;

	-- Objects are points or squares, spread or crowded, by turns.
	CREATE FUNCTION somewhere() RETURNS geometry LANGUAGE sql AS $$
		SELECT ST_Expand(ST_Point(random() * span, random() * span, 3857), size)
		FROM (SELECT extract(epoch FROM clock_timestamp())::bigint / 2 % 3) AS t (era),
		     LATERAL (SELECT (ARRAY[1000, 30, 1000])[era + 1], (ARRAY[0, 0, 60])[era + 1]) AS s (span, size)
	$$;

	CREATE FUNCTION compare() RETURNS void LANGUAGE plpgsql AS $$
	DECLARE
		spot geometry := ST_Centroid(somewhere());
		area geometry := ST_Expand(spot, random() * 20);
		range text := format('SELECT array_agg(id ORDER BY id)::text FROM fleet WHERE ST_Intersects(geom, %L::geometry)', area);
		nearest text := format('SELECT array_agg(d)::text FROM (SELECT geom <-> %L::geometry d FROM fleet ORDER BY 1 LIMIT 9) t', spot);
		scanned text; near text; claused text; expected text; expected_near text; plan json;
	BEGIN
		SET LOCAL enable_seqscan = off;
		SET LOCAL enable_indexscan = off;
		SET LOCAL enable_bitmapscan = off;
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || range INTO plan;
		ASSERT plan::text LIKE '%"LSS"%', 'no LSS scan';
		EXECUTE range INTO scanned;
		EXECUTE nearest INTO near;
		SET LOCAL enable_bitmapscan = on;
		EXECUTE 'SELECT array_agg(id ORDER BY id)::text FROM fleet WHERE ' || lss.range_where('fleet', area) INTO claused;
		SET LOCAL enable_seqscan = on;
		SET LOCAL lss.enable_scan = off;
		EXECUTE range INTO expected;
		EXECUTE nearest INTO expected_near;
		ASSERT (scanned, claused, near) IS NOT DISTINCT FROM (expected, expected, expected_near), 'wrong answer';
		ASSERT (SELECT count(*) = 3000 AND sum(moves) = (SELECT coalesce(sum(moves), 0) FROM tally) FROM fleet), 'lost update';
		PERFORM nextval('compared');
	END $$;
	INSERT INTO fleet SELECT i, somewhere() FROM generate_series(1, 3000) i});

# Writers lock rows in the order of their ids, so any deadlock would be of maintenance's making.
my %scripts = (
	'write@40' => q{
		\set first random(1, 2900)
		BEGIN;
		SELECT FROM fleet WHERE id BETWEEN :first AND :first + 99 ORDER BY id FOR NO KEY UPDATE;
		UPDATE fleet SET moves = moves + 1, geom = CASE WHEN id % 2 = :first % 2 THEN somewhere() ELSE ST_Translate(geom, 1, 1) END
			WHERE id BETWEEN :first AND :first + 99;
		INSERT INTO tally VALUES (100);
		COMMIT;},
	'undo@5' => q{
		\set id random(1, 3000)
		BEGIN; DELETE FROM fleet WHERE id = :id; INSERT INTO fleet VALUES (:id + 10000, somewhere()); ROLLBACK;},
	'read@40' => 'BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM tally; SELECT pg_sleep(random() / 50); SELECT compare(); COMMIT;',
	'maintain@3' => "SELECT count(*) FROM lss.maintain('fleet');",
	'regret@1' => "BEGIN; SELECT count(*) FROM lss.maintain('fleet'); ROLLBACK;");
my @files;
for my $script (sort keys %scripts)
{
	my ($name, $weight) = split /@/, $script;
	append_to_file($node->basedir . "/$name.sql", "$scripts{$script}\n");
	push @files, '-f', $node->basedir . "/$name.sql\@$weight";
}
$node->command_like([ 'pgbench', '-n', '-c', 5, '-T', 10, @files, 'postgres' ],
	qr/number of failed transactions: 0 /, 'no wrong answer, lost update or deadlock');

cmp_ok(sql($node, 'SELECT last_value FROM compared'), '>', 20, 'answers were compared');
cmp_ok(sql($node, "SELECT count(*) FROM lss.log WHERE action = '$_'"), '>', 0, "meanwhile: $_") for 'add layer', 'tear down layer', 'move rows';
is(sql($node, "SELECT lss.verify('fleet')"), '0', 'every key is right');
sql($node, "CREATE EXTENSION amcheck; SELECT bt_index_check(indexrelid, true) FROM pg_index WHERE indrelid = 'fleet'::regclass");
unlike(slurp_file($node->logfile), qr/ERROR|WARNING|FATAL/, 'the indexes are whole, and the log is clean');

done_testing();
