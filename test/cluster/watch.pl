# Watches as one user meets them: every way of writing, the options, bad input, rights and DDL.
use strict;
use warnings;

use Fleet;
use Test::More;
use Watch;

my $node = new_server('main', settings => 'max_prepared_transactions = 2');

sub watch
{
	my ($call) = @_;
	create_yard($node);
	sql($node, $call =~ /^SELECT|;/ ? $call : "SELECT lss.watch_within('w', 'vans', 'zones' $call)");
	return;
}

# Ways of writing.
watch(move(1, 150) . "SELECT lss.watch_within('w', 'vans', 'zones')");
is(sql($node, 'SELECT a, b FROM w'), '1|9', 'the first pairs are there at once');
is(news($node), '+1/9 start');
is(news($node, move(2, 150) . move(2, 250)), '+2/9 move, -2/9 move', 'a visit');
is(news($node, 'BEGIN;' . move(2, 150) . move(1, 50) . move(2, 50) . 'COMMIT'), '-1/9 move, +2/9 move, -2/9 move', 'in one transaction');
is(news($node, 'BEGIN;' . move(2, 150) . 'ROLLBACK; BEGIN;' . move(3, 150) . 'SAVEPOINT s;' . move(4, 150) . 'ROLLBACK TO s; COMMIT'),
	'+3/9 move', 'what is rolled back gives nothing');
is(sql($node, 'SELECT ST_AsEWKT(geom), at > now() - interval \'1 min\' FROM w_events ORDER BY seq DESC LIMIT 1'), 'SRID=3857;POINT(150 3)|t');
is(news($node, "INSERT INTO vans VALUES (3, ST_Point(1, 1)), (6, ST_Point(150, 1)) ON CONFLICT (id) DO UPDATE SET geom = excluded.geom"),
	'-3/9 move, +6/9 insert', 'an upsert');
is(news($node, "MERGE INTO vans USING (VALUES (6)) AS v (n) ON id = n WHEN MATCHED THEN UPDATE SET id = 7"), '-6/9 delete, +7/9 insert', 'a changed key');
is(news($node, "COPY vans (id, geom) FROM STDIN;\n8\tSRID=3857;POINT(150 5)\n\\.\nUPDATE vans SET geom = NULL WHERE id = 7"), '+8/9 insert, -7/9 move', 'COPY, and NULL');
is(news($node, 'UPDATE zones SET geom = ST_Translate(geom, 1, 0); UPDATE zones SET geom = ST_Translate(geom, 500, 0)'), '-8/9 move', 'a fence moves');
is(news($node, 'SET session_replication_role = replica; INSERT INTO zones VALUES (1, ST_Point(150, 5, 3857))'), '+8/1 insert', 'as a replica');
is(news($node, 'TRUNCATE zones; INSERT INTO zones VALUES (9, ST_MakeEnvelope(100, 0, 200, 100, 3857))'), '-8/1 delete, +8/9 insert', 'TRUNCATE');
is(news($node, 'BEGIN;' . move(1, 150) . "PREPARE TRANSACTION 'p'"), '', 'a prepared transaction holds nothing up');
my $holder = hold_watcher($node);
sql($node, 'UPDATE zones SET geom = ST_Translate(geom, 500, 0); UPDATE zones SET geom = ST_Translate(geom, -500, 0); COMMIT PREPARED \'p\'');
$holder->quit;
is(news($node), '-8/9 move, +8/9 move, +1/9 move', 'and counts from its commit');
is( news($node, q{
		BEGIN; INSERT INTO vans SELECT i, ST_Point(0, i) FROM generate_series(100, 20000) AS i; SAVEPOINT s;
		UPDATE vans SET geom = ST_Point(150, 1) WHERE id >= 100; ROLLBACK TO s;
		DO $$ BEGIN FOR i IN 100..9000 LOOP
		  BEGIN UPDATE vans SET geom = ST_Point(CASE WHEN i IN (100, 8999, 9000) THEN 150 ELSE 1 END, 1) WHERE id = i; PERFORM 1 / (9000 - i);
		  EXCEPTION WHEN division_by_zero THEN END;
		END LOOP; END $$; COMMIT}) =~ s/\/9 move//gr =~ s/\+8999, \+100/+100, +8999/r,
	'+100, +8999', 'a transaction that outgrows its memory, with savepoints');
is(sql($node, "SELECT kind, a, b, pairs, seq = (SELECT max(seq) FROM w_events), backlog, problem FROM lss.watches"), 'within|vans|zones|4|t|0|');
is(sql($node, 'SELECT count(*) FROM lss.backlog_store'), 0, 'the backlog is emptied');
like(sql($node, "LISTEN w;" . move(2, 150) . "SELECT lss.sync('w'); SELECT max(seq) FROM w_events") =~ s/\n/ /gr,
	qr/payload "(\d+)".* \1$|(\d+) .*payload "\2"/, 'a notification has the last seq');

# Reports.
watch(q{SELECT lss.attach('vans', grid => '1 over BOX(0 0,1000 1000)'), lss.track('vans', '1 hour', carry => '{free}');
	SELECT lss.report('vans', 1, 'POINT(150 1)'); SELECT lss.watch_within('w', 'vans', 'zones', a_where => 'free')});
is(news($node), '+1/9 start', 'a tracked table is watched as its view shows it');
is(news($node, "SELECT lss.report('vans', '{2,2,2}'::int[], ARRAY['POINT(150 2)', 'POINT(250 2)', 'POINT(150 2)'])"),
	'+2/9 move, -2/9 move, +2/9 move', 'every report of a batch counts');
is(news($node, "SELECT lss.report('vans', '{1,1}'::int[], ARRAY['POINT(50 2)', 'POINT(150 2)']); INSERT INTO vans_inbox (id, free) VALUES (1, false)"),
	'-1/9 move, +1/9 move, -1/9 condition', 'also those that are absorbed');
is(sql($node, "SELECT absorbed FROM lss.tracked"), 4);
is(news($node, "SELECT lss.flush('vans'); SELECT lss.report('vans', 3, 'POINT(150 3)'); UPDATE vans SET seen = now()"), '+3/9 move', 'a flush is no move');
is(news($node, 'UPDATE vans SET geom = geom WHERE id = 3'), '-3/9 move', 'going back to the stored position is one');
is(news($node, "BEGIN; SELECT lss.report('vans', 3, 'POINT(150 3)'), lss.report('vans', 4, 'POINT EMPTY'), lss.report('vans', 4, 'POINT(150 4)'); ROLLBACK"),
	'+3/9 move', 'a rollback leaves what was absorbed');
sql($node, q{
	SELECT lss.flush('vans');
	CREATE FUNCTION fence_in() RETURNS trigger LANGUAGE plpgsql AS
	  'BEGIN NEW.geom := ST_Point(least(ST_X(NEW.geom), 90), 1, 3857); RETURN CASE WHEN NEW.id = 4 THEN NEW END; END';
	CREATE TRIGGER fence_in BEFORE UPDATE ON vans FOR EACH ROW EXECUTE FUNCTION fence_in()});
is(news($node, "SELECT lss.report('vans', i, 'POINT(150 3)') FROM generate_series(4, 5) AS i; SELECT lss.flush('vans')") =~ s/-5(.*)-4/-4$1-5/r,
	'+4/9 move, +5/9 move, -4/9 move, -5/9 move', 'a trigger that changes or skips a flush is followed');

# The options that have to do with time.
watch(q{, dwell => '10 s', expire => '100 s', time_column => 'seen', auto => false, start => to_timestamp(0), keep => '1000 s'});
my $at = sub { "UPDATE vans SET geom = ST_Point($_[1], id, 3857), seen = to_timestamp($_[2]) WHERE id = $_[0];" };
sql($node, $at->(1, 150, 1) . $at->(2, 150, 2) . $at->(2, 50, 5) . $at->(3, 150, 8));
is(sql($node, 'SELECT count(*) FROM w_events'), 0, 'without auto, nothing happens by itself');
is(news($node, '', until => 'to_timestamp(15)'), '+1/9 move 11', 'dwell');
$node->restart;
is(news($node, $at->(1, 150, 60), until => 'to_timestamp(120)'), '+3/9 move 18, -3/9 expire 108', 'it outlasts a restart; expire');
$node->restart;
is(news($node, '', until => 'to_timestamp(1100)'), '-1/9 expire 160', 'a silent row stays out');
is(sql($node, 'SELECT min(seq), max(seq) FROM w_events'), '2|4', 'keep');
is(news($node, $at->(3, 150, 5000), until => 'to_timestamp(5020)') . sql($node, 'SELECT array_agg(seq) FROM w_events'), '+3/9 move 5010{5}');
watch(q{, dwell => '200 ms', expire => '1 hour'});
sql($node, move(1, 150));
eventually($node, 'count(*) = 1 FROM w', 'with auto, the clock runs');
is(sql($node, "SELECT count(*) FROM lss.forecast('w', '1 day')"), 0, 'without a time column, no expiry is forecast');
watch(q{, expire => '1 hour', time_column => 'seen'});
is(news($node, move(1, 150) . "UPDATE vans SET seen = now() WHERE id = 1"), '+1/9 move');
is(news($node, "UPDATE vans SET geom = geom, seen = now() + '5 hours' WHERE id = 2"), '', 'a clock that runs ahead expires nobody');
is(sql($node, "SELECT event, at - seen FROM lss.forecast('w', '1 day') JOIN vans ON id = a::int"), 'exit|01:00:00');
watch(q{, margin => 10, crossings => true});
is(news($node, join '', map { move(1, $_) } 95, 100, 91, 105, 89, 250), '+1/9 move, -1/9 move, +1/9 move, -1/9 move', 'margin, and a crossing');

# The server cannot see that lss.sync waits for the watcher, so no circle of waits may pass through it.
watch('');
news($node, move(1, 150));
my $locker = $node->background_psql('postgres', on_error_stop => 0);
$locker->query_safe('BEGIN; SELECT FROM w FOR UPDATE');
sql($node, move(1, 50));
is($locker->query("SELECT lss.sync('w');\n\\echo :SQLSTATE"), '55006', 'a caller that holds up the watcher is told');
$locker->query("ROLLBACK");
$locker->query_until(qr/asleep/, "\\echo asleep\nSELECT lss.sync('w', now() + '2 s');\n");
eventually($node, "count(*) = 1 FROM pg_stat_activity WHERE query ~ '^SELECT lss.sync' AND wait_event_type = 'Extension'");
sql($node, "VACUUM FULL w; SELECT lss.unwatch('w')");
is($locker->query("\\echo :SQLSTATE"), '42704', 'and one that only waits is in nobody\'s way');
$locker->quit;

# Where the columns name no SRID, that of most rows counts.
sql($node, q{SET client_min_messages = error; DROP TABLE vans, zones CASCADE;
	CREATE TABLE vans (id text PRIMARY KEY, geom geometry); CREATE TABLE zones (LIKE vans INCLUDING ALL); SELECT lss.watch_within('w', 'vans', 'zones')});
is(news($node, q{INSERT INTO zones VALUES ('odd', 'POINT(0 0)')}), '');
is(news($node, q{INSERT INTO zones VALUES ('z', 'SRID=3857;POINT(0 0)'); INSERT INTO vans VALUES ('v', 'SRID=3857;POINT(0 0)')}), '+v/z resync',
	'even if another was there first');
$node->restart;
is(news($node) . problem($node), 'row odd of "zones": its SRID is 0, and the watch\'s is 3857', 'and after a restart');
my $long = "(SELECT string_agg(md5(i::text), '') FROM generate_series(1, 45) AS i), 'SRID=3857;POINT(5 5)'";
is(news($node, "INSERT INTO zones VALUES ($long); INSERT INTO vans VALUES ($long); DELETE FROM zones WHERE length(id) < 9"), '-v/z delete');
like(problem($node), qr/longer than 1,300 bytes/, 'keys that no index of pairs could hold are named');

# What users add to a watch's tables, and to its values.
watch(', auto => false');
sql($node, 'ALTER TABLE w_events ADD FOREIGN KEY (a) REFERENCES vans INITIALLY DEFERRED;' . move(1, 150));
refuses($node, 'REFRESH MATERIALIZED VIEW lss.backlog_store', '55006');
refuses($node, 'CREATE OR REPLACE RULE lss_watch AS ON UPDATE TO w DO ALSO NOTHING', '55006.*another definition');
is(news($node), '+1/9 move', 'a deferred constraint on the events');
sql($node, q{CREATE FUNCTION await() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM lss.sync('w'); RETURN NULL; END $$;
	CREATE TRIGGER await AFTER INSERT ON w_events EXECUTE FUNCTION await();} . move(1, 50));
refuses($node, "SELECT lss.sync('w')", '55006.*wait for itself');
watch(q{SELECT lss.watch_within('w', 'vans', 'vans', 1, same => '{seen}')});
my $churn = "INSERT INTO vans SELECT i, ST_Point(0, 9 * i, 3857) FROM generate_series(6, 1000) AS i ON CONFLICT DO NOTHING;"
  . ("UPDATE vans SET seen = now() + id * interval '1 day';" x 30) . "SELECT FROM lss.sync('w'); SELECT FROM lss.sync('w'); SELECT memory FROM lss.watches";
cmp_ok(sql($node, $churn), '<', 8e6, 'values of same that no row has are forgotten');

# Bad rows stop nothing.
watch(q{, a_where => '100 / (id - 4) <> 0'});
is(news($node, q{INSERT INTO zones VALUES (7, 'SRID=3857;POLYGON((0 10,9 19,9 10,0 19,0 10))'), (8, 'SRID=4326;POINT(50 1)');} . move(4, 150) . move(5, 150)),
	'+5/9 move', 'the other pairs go on');
like(problem($node), $_, 'the row is named')
  for qr/row 4 of "vans": a_where raises an error: division by zero/, qr/row 7 of "zones": its polygon is invalid/, qr/row 8 of "zones": its SRID is 4326/;
news($node, 'DELETE FROM vans WHERE id = 4; DELETE FROM zones WHERE id < 9');
is(problem($node), '', 'the problem goes with its rows');

# Bad definitions.
create_yard($node);
sql($node, q{
	CREATE TABLE keyless (geom geometry); CREATE VIEW a_view AS TABLE vans; CREATE TABLE taken_events ();
	CREATE TABLE lonlat (id int PRIMARY KEY, geom geometry(Point, 4326));
	CREATE TABLE crowd (id int PRIMARY KEY, geom geometry); INSERT INTO crowd SELECT i, ST_Point(i, 0) FROM generate_series(1, 30000) AS i});
my $relations = sql($node, 'SELECT count(*) FROM pg_class');
refuses($node, "SELECT lss.watch_$_->[0]", $_->[1]) for (
	[ "within('w', 'vans', 'keyless')", '0A000.*primary key' ], [ "within('w', 'a_view', 'zones')", '42809' ],
	[ "within('taken', 'vans', 'zones')", '42P07' ], [ "within(repeat('w', 57), 'vans', 'zones')", '42622' ],
	[ "within(NULL, 'vans', 'zones')", '22004' ], [ "within('w', 'vans', 'lonlat')", '22023.*SRIDs' ],
	[ "within('w', 'vans', 'crowd')", '22023.*SRIDs' ], [ "within('w', 'vans', 'zones', 'NaN')", '22023' ],
	[ "within('w', 'vans', 'zones', expire => '0')", '22023' ], [ "within('w', 'vans', 'zones', a_col => 'id')", '42804' ],
	[ "within('w', 'vans', 'zones', a_where => 'nope')", '42703' ], [ "within('w', 'vans', 'zones', a_where => 'id')", '42804' ],
	[ "within('w', 'vans', 'zones', a_where => 'seen > now()')", '42P17' ],
	[ "within('w', 'vans', 'zones', a_where => 'id IN (SELECT 1)')", '42P17' ],
	[ "within('w', 'vans', 'zones', a_where => 'true); DROP TABLE zones; --')", '42601' ],
	[ "within('w', 'vans', 'zones', a_where => 'true FROM zones')", '42601' ],
	[ "within('w', 'vans', 'zones', same => '{free}')", '42703' ], [ "within('w', 'vans', 'zones', time_column => 'id')", '42804' ],
	[ "nearest('w', 'vans', 'zones', 1001)", '22023' ], [ "within('w', 'crowd', 'crowd', 1e9)", '54000' ]);
refuses($node, "SET lss.watch_memory = '1MB'; SELECT lss.watch_within('w', 'crowd', 'crowd')", '53400');
refuses($node, "SELECT lss.sync('w')", '42704');
refuses($node, "SELECT lss.capture('vans', 0, 0, 0, tableoid, id, geom) FROM vans", '39P01');
is(sql($node, 'SELECT count(*) FROM pg_class'), $relations, 'none leaves anything behind');
is(sql($node, q{BEGIN; SELECT FROM lss.watch_nearest('it''s "odd".', 'vans', 'vans'); SELECT FROM lss.sync('it''s "odd".');
	SELECT count(*) FROM "it's ""odd""._events"; ROLLBACK}), 5, 'a name stays text');

# Rights.
create_yard($node);
sql($node, 'CREATE ROLE owner; CREATE ROLE other; GRANT CREATE ON SCHEMA public TO owner; GRANT SELECT ON vans, zones TO owner; GRANT SELECT, UPDATE ON vans TO other');
my $make = "SET ROLE owner; SELECT lss.watch_within('w', 'vans', 'zones')";
refuses($node, $make, '42501');
sql($node, 'GRANT TRIGGER ON vans, zones TO owner; ALTER TABLE zones ENABLE ROW LEVEL SECURITY');
refuses($node, $make, '42501.*row security');
sql($node, "ALTER TABLE zones DISABLE ROW LEVEL SECURITY; $make");
sql($node, q{
	SET ROLE owner; CREATE TABLE audit (who name DEFAULT current_user);
	CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO audit DEFAULT VALUES; RETURN NULL; END';
	CREATE TRIGGER audit AFTER INSERT ON w_events FOR EACH ROW EXECUTE FUNCTION audit()});
is(news($node, 'SET ROLE other;' . move(1, 150)) . sql($node, 'TABLE audit'), '+1/9 moveowner', 'writers need no right, and the evaluator is the owner');
is(sql($node, 'SET ROLE other; SELECT count(*) FROM lss.watches'), 0, 'others do not see it');
refuses($node, "SET ROLE other; $_", '42501') for 'TABLE w_events', "SELECT lss.sync('w')", "SELECT lss.unwatch('w')";
sql($node, 'REVOKE SELECT ON vans FROM owner;' . move(2, 150) . move(2, 50));
refuses($node, "SELECT lss.sync('w')", '42501.*permission denied for table vans');
is(news($node, 'GRANT SELECT ON vans TO owner'), '+2/9 move, -2/9 move', 'it goes on when its rights are back');
sql($node, "SET ROLE owner; SELECT lss.unwatch('w')");
my $left = "SELECT (SELECT count(*) FROM pg_class WHERE relname ~ '^w(_|\$)') + (SELECT count(*) FROM pg_trigger WHERE tgname ~ '^_lss')";
is(sql($node, $left), 0, 'lss.unwatch removes all of it');

is(sql($node, q{
	CREATE FUNCTION is_ok(id int) RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS 'DECLARE word text := id; BEGIN RETURN true; END';
	SELECT FROM lss.watch_within('w', 'vans', 'zones', a_where => 'is_ok(id)'); GRANT SELECT ON w TO other;
	CREATE SEQUENCE calls; GRANT ALL ON calls TO other}) . sql($node, q{
	SET ROLE other; CREATE DOMAIN pg_temp.text AS pg_catalog.text CHECK (nextval('public.calls') > 0);
	SELECT FROM lss.forecast('w', '1 s'); SELECT is_called FROM calls}), 'f', "the owner's code does not find the caller's temporary objects");
my $forgery = sub {
	"CREATE TRIGGER forged AFTER INSERT ON $_[0] FOR EACH ROW WHEN (lss.capture('w', 0, 0, 0, NEW.tableoid, NEW.id, NEW.id, NEW.$_[1]))
	 EXECUTE FUNCTION lss.tell_watch(); INSERT INTO $_[0] (id, geom) VALUES (77, ST_Point($_[2], 1, 3857)); DROP TRIGGER forged ON $_[0];"
};
news($node);
is(news($node, 'SET ROLE other; CREATE TEMP TABLE own (id int, geom geometry(Point, 3857)); SET check_function_bodies = off;' . $forgery->('own', 'geom', 150)),
	'', 'a trigger on another table does not feed a watch');
is(news($node, "ALTER TABLE vans ADD word text DEFAULT 'x'; SET check_function_bodies = off;" . $forgery->('vans', 'word', 150)),
	'+77/9 insert', 'nor does one with other types');

# DDL.
sql($node, q{
	SELECT lss.unwatch('w'); CREATE TABLE parted (LIKE vans INCLUDING ALL) PARTITION BY LIST (id); CREATE TABLE loose (LIKE vans);
	SELECT lss.watch_within('w', 'parted', 'zones')});
for my $arrival ('CREATE TABLE part PARTITION OF parted DEFAULT', 'ALTER TABLE loose RENAME TO part; ALTER TABLE parted ATTACH PARTITION part DEFAULT')
{
	news($node);
	is(news($node, "BEGIN; $arrival; INSERT INTO parted VALUES (1, ST_Point(150, 1, 3857)); DROP TABLE part; COMMIT"),
		'+1/9 insert, -1/9 resync', 'a partition that comes and goes unseen leaves no pair');
}
sql($node, 'SET client_min_messages = error; DROP TABLE parted CASCADE');
watch(q{, a_where => 'free'});
refuses($node, $_, '55006: the watch "w"') for 'ALTER TABLE vans DROP free CASCADE', 'ALTER TABLE zones ALTER geom TYPE geography',
  'ALTER TABLE vans DROP CONSTRAINT vans_pkey', 'DROP TRIGGER _lss_w_update ON vans';
refuses($node, 'DROP TABLE zones', '2BP01.*on table w ');
is( news($node, q{
		ALTER TABLE vans RENAME free TO idle; ALTER TABLE vans DROP seen, ADD n float8 DEFAULT random(); ALTER TABLE zones RENAME TO areas;
		SELECT lss.attach('vans'); UPDATE vans SET geom = ST_Point(150, 1), idle = id = 1; ALTER TABLE areas RENAME TO zones}),
	'+1/9 move', 'renames and rewrites are followed');
is(sql($node, 'SELECT a_where FROM lss.watches'), 'idle');
is(news($node, 'ALTER TABLE vans DISABLE TRIGGER ALL; DELETE FROM vans WHERE id = 1'), '-1/9 resync', 'what is written unseen is found');
like(problem($node), qr/triggers on "vans"/);
is(news($node, 'UPDATE vans SET idle = id = 2; ALTER TABLE vans ENABLE TRIGGER ALL'), '+2/9 resync');
is(problem($node), '');
sql($node, 'DROP TABLE zones CASCADE;' . move(2, 1));
is(sql($node, $left), 0, 'a watch goes with its table');

watch("SELECT lss.watch_within('w', 'vans', 'vans', 1e9)");
sql($node, 'INSERT INTO vans SELECT i, ST_Point(i, 0) FROM generate_series(10, 30000) AS i');
refuses($node, "SELECT lss.sync('w')", '54000');
sql($node, "DELETE FROM vans WHERE id > 2; SELECT lss.sync('w')");
is(sql($node, 'SELECT a, b FROM w'), '1|2', 'a watch that has had too many pairs goes on');
is($node->psql('postgres', 'BEGIN;' . move(1, 1) . 'DROP EXTENSION lss CASCADE; COMMIT;' . move(1, 2)), 0, 'the extension can be dropped under a watch');

done_testing();
