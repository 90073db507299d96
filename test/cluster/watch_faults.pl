# Watches through crashes, restarts, a stopped watcher, limits, dumps and a promotion.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Watch;

my $node = new_server('main', allows_streaming => 1, settings => 'max_prepared_transactions = 4');
my $watcher = "FROM pg_stat_activity WHERE backend_type = 'lss watcher'";
my $visit = move(1, 150) . move(1, 50);
my $report = sub { join '', map { "SELECT lss.report('vans', 2, 'POINT($_ 2)');" } @_ };

sub crash
{
	$node->stop('immediate');
	$node->start;
	return;
}

create_yard($node);
sql($node, q{SELECT lss.attach('vans', grid => '1 over BOX(0 0,1000 1000)'), lss.track('vans', '1 hour'); SELECT lss.watch_within('w', 'vans', 'zones')});
news($node);

my $holder = hold_watcher($node);
sql($node, $visit . 'DELETE FROM zones; INSERT INTO zones VALUES (9, ST_MakeEnvelope(100, 0, 200, 100, 3857))');
eventually($node, "problem ~ 'waiting for a lock' FROM lss.watches", 'a watch that is held up says so');
crash();
$holder->{run}->kill_kill;
is(sql($node, 'SELECT backlog FROM lss.watches'), 4, 'committed steps outlast a crash');
is(news($node), '+1/9 move, -1/9 move', 'and are judged against the tables as they were');

is(news($node, $report->(150)), '+2/9 move');
crash();
is(news($node), '-2/9 resync', 'an absorbed report that a crash loses is taken back');

$holder = hold_watcher($node);
sql($node, $report->(150, 250) . $visit . $report->(150));
is(sql($node, 'SELECT absorbed FROM lss.tracked'), 3);
sql($node, "SELECT pg_cancel_backend(pid), pg_terminate_backend(pid) $watcher");
$holder->quit;
is(news($node, $report->(50)), '+2/9 move, -2/9 move, +1/9 move, -1/9 move, +2/9 move, -2/9 move', 'a watcher that is stopped loses no report');

sql($node, $report->(150, 250, 150));
$node->restart;
is(news($node), '+2/9 move, -2/9 move, +2/9 move', 'nor does a clean shutdown');

my $long = $node->background_psql('postgres');
$long->query_safe('BEGIN;' . move(3, 150));
is(news($node, $visit), '+1/9 move, -1/9 move', 'a long transaction holds up nothing');
$long->query_safe('COMMIT');
$long->quit;
is(news($node), '+3/9 move');

sql($node, q{
	CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'not now'; END $$;
	CREATE TRIGGER refuse BEFORE INSERT ON w_events EXECUTE FUNCTION refuse();} . $report->(250, 150));
refuses($node, "SELECT lss.sync('w')", 'P0001.*not now');
is(news($node, 'DROP TRIGGER refuse ON w_events'), '-2/9 move, +2/9 move', 'events that could not be written are kept');

# Absorbed reports are nowhere but in memory, so a watch that stops has to keep them.
sub outlasts
{
	my ($trouble, $code, $remedy, $title) = @_;
	my $blocker = $node->background_psql('postgres');
	$blocker->query_safe('BEGIN; LOCK w IN SHARE MODE');
	sql($node, $trouble . $report->(250, 150));
	$blocker->quit;
	refuses($node, "SELECT lss.sync('w')", $code);
	return is(news($node, $remedy), '-2/9 move, +2/9 move', $title);
}
outlasts(q{CREATE TABLE once AS SELECT 2 AS a; ALTER TABLE once ADD UNIQUE (a);
	CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO once VALUES (NEW.a); RETURN NULL; END $$;
	CREATE CONSTRAINT TRIGGER note AFTER INSERT ON w_events FOR EACH ROW EXECUTE FUNCTION note();},
	23505, 'DROP TRIGGER note ON w_events', "a unique violation in a user's trigger");
sql($node, 'CREATE ROLE keeper; GRANT SELECT, TRIGGER ON vans, zones TO keeper;' . join '', map { "ALTER TABLE $_ OWNER TO keeper;" } qw(w w_events w_state));
news($node);
outlasts('REVOKE SELECT ON zones FROM keeper;', 42501, 'GRANT SELECT ON zones TO keeper', 'a lost right');

sql($node, 'INSERT INTO w VALUES (1, 9, now());');
sql($node, "SELECT lss.report('vans', 1, 'POINT(150 1)')");
eventually($node, "problem ~ 'duplicate key' FROM lss.watches");
is(news($node), '', 'a pair that somebody else has stored is adopted');
like(problem($node), qr/cost it absorbed reports/);
is(news($node, move(1, 50)), '-1/9 move');

# Limits.
my $set = sub { sql($node, "LOAD 'lss'; ALTER SYSTEM $_[0]; SELECT pg_reload_conf(), pg_sleep(0.3)") };
$set->("SET lss.watch_memory = '64kB'");
sql($node, 'INSERT INTO vans SELECT i, ST_Point(1, i) FROM generate_series(100, 2000) AS i;' . $visit);
refuses($node, "SELECT lss.sync('w')", '53400');
like(problem($node), qr/lss.watch_memory/, 'a watch past its memory says so');
$set->('RESET lss.watch_memory');
is(news($node), '+1/9 move, -1/9 move', 'and has missed nothing');
$set->("SET lss.watch_memory = '64kB'");
outlasts('', 53400, "LOAD 'lss'; ALTER SYSTEM RESET lss.watch_memory; SELECT pg_reload_conf(), pg_sleep(0.3)", 'not even absorbed reports');
$set->("SET lss.watch_backlog = '4kB'");
is(news($node, 'UPDATE vans SET geom = ST_Translate(geom, 1, 0) WHERE id >= 100 OR id = 1; BEGIN; DELETE FROM vans WHERE id >= 100;' . move(1, 150) . 'COMMIT'),
	'+1/9 resync', 'a backlog past its limit is dropped');
like(problem($node), qr/lss.watch_backlog/);
$set->('RESET lss.watch_backlog');

# For a moment, a snapshot lists a transaction twice that is being prepared.
my $before = sql($node, "INSERT INTO vans SELECT i, ST_Point(50, 1, 3857) FROM generate_series(10, 13) AS i; SELECT max(seq) FROM w_events");
$node->pgbench('-n -c 4 -t 500', 0, [qr{processed: 2000/2000}], [qr/^$/], 'prepared transactions', { prepared => q{
	BEGIN;
	UPDATE vans SET geom = ST_Point(200 - ST_X(geom), 1, 3857) WHERE id = 10 + :client_id;
	PREPARE TRANSACTION 'van :client_id';
	COMMIT PREPARED 'van :client_id';} });
is(sql($node, "SELECT FROM lss.sync('w'); SELECT count(*) FROM w_events WHERE seq > $before AND cause = 'move'"), 2000, 'each is judged once');

# It goes on elsewhere.
my $seq = sql($node, "SELECT FROM lss.flush('vans'); SELECT max(seq) FROM w_events");
my $dump = $node->basedir . '/dump';
sql($node, 'CREATE DATABASE restored');
$node->command_ok([ 'pg_dump', '-Fc', '-f', $dump, 'postgres' ], 'pg_dump');
$node->command_ok([ 'pg_restore', '--exit-on-error', '-j2', '-d', 'restored', $dump ], 'pg_restore');
$node->command_ok([ 'pg_restore', '--exit-on-error', '--clean', '-d', 'restored', $dump ], 'and again over itself');
is(sql($node, move(1, 50) . "SELECT FROM lss.sync('w'); SELECT seq - $seq, event, cause FROM w_events WHERE seq > $seq", 'restored'),
	'1|exit|move', 'a restored watch goes on from its last seq');
sql($node, 'DROP DATABASE restored');

$node->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->append_conf('postgresql.conf', "shared_preload_libraries = 'lss'");
$standby->start;
$holder = hold_watcher($node);
sql($node, move(4, 150) . move(4, 50));
$node->wait_for_catchup($standby);
is(sql($standby, 'SELECT pairs, seq, backlog FROM lss.watches'), "3|$seq|2", 'a standby shows the watch');
$standby->promote;
eventually($standby, "array_agg(event ORDER BY seq) = '{enter,exit}' FROM w_events WHERE seq > $seq", 'preloaded, it goes on by itself after a promotion');
$holder->quit;

done_testing();
