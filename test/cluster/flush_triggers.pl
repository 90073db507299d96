# The background flush beside triggers and commands that do not make it easy.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', settings => "autovacuum = off\nmax_worker_processes = 1\nmax_logical_replication_workers = 0");
my $nudge = "SELECT lss.report('fleet', array_agg(id), array_agg(ST_Translate(geom, 0.01, 0))) FROM fleet_live";

# A tracked table whose trigger runs `body`.
sub prepare
{
	my ($rows, $lag, $body, $database) = @_;
	sql($node, "SET client_min_messages = warning; DROP TABLE IF EXISTS fleet CASCADE;
	            CREATE TABLE fleet (id integer PRIMARY KEY, geom geometry(Point, 3857), note integer);
	            INSERT INTO fleet " . rows_sql(1, $rows) . ";
	            SELECT lss.attach('fleet', grid => '1 over BOX(-1 -1,1100 1100)'), lss.track('fleet', '$lag');
	            CREATE OR REPLACE FUNCTION on_move() RETURNS trigger LANGUAGE plpgsql AS \$\$ BEGIN $body; RETURN NULL; END \$\$;
	            CREATE TRIGGER on_move AFTER UPDATE OF geom ON fleet FOR EACH ROW EXECUTE FUNCTION on_move()", $database);
	return;
}

# On a new connection, lss is loaded only when the function runs.
prepare(1, '1 hour', 'NULL');
sql($node, "CREATE FUNCTION relay(id integer, x integer) RETURNS integer LANGUAGE plpgsql AS
            \$\$ BEGIN PERFORM lss.report('fleet', id, ST_Point(x, 5, 3857)); RETURN id; END \$\$");
sql($node, "WITH i AS (INSERT INTO fleet VALUES (2, ST_Point(1, 5, 3857), 7)) SELECT relay(2, 20)");
sql($node, "WITH i AS (INSERT INTO fleet VALUES (1, ST_Point(1, 5, 3857), 8) ON CONFLICT (id)
                       DO UPDATE SET geom = excluded.geom, note = excluded.note) SELECT relay(1, 10)");
is(sql($node, 'SELECT id, ST_X(geom), note FROM fleet_live ORDER BY id'), "1|10|8\n2|20|7",
	"a report follows a connection's first statement");

# With no serializable user about, a trigger sees what others have committed, as it would anywhere.
sql($node, 'CREATE TABLE levels (level text PRIMARY KEY, count integer)');
my $count = "INSERT INTO levels VALUES (current_setting('transaction_isolation'), 1)
             ON CONFLICT (level) DO UPDATE SET count = levels.count + 1";
prepare(100, '100 ms', $count);
sql($node, $nudge);
eventually($node, 'pending = 0 FROM lss.tracked', 'a flush');
is(sql($node, 'TABLE levels'), 'read committed|100', 'runs its triggers at READ COMMITTED');

# Beside one, it uses few transactions, each of which PostgreSQL has to remember.
prepare(20_000, '100 ms', 'NULL');
my $reader = $node->background_psql('postgres');
$reader->query_safe('BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM fleet');
sql($node, $nudge);
eventually($node, 'pending = 0 FROM lss.tracked', 'a flush beside a serializable transaction');
cmp_ok(sql($node, "SELECT count(*) FROM pg_locks WHERE mode = 'SIReadLock'"), '<', 500, 'leaves few predicate locks');
$reader->quit;

# A trigger that catches every error does not take the end of a wait for an answer.
prepare(1, '100 ms', 'BEGIN UPDATE levels SET count = 0; EXCEPTION WHEN OTHERS OR query_canceled THEN NULL; END');
my $holder = $node->background_psql('postgres');
$holder->query_safe('BEGIN; SELECT count FROM levels FOR UPDATE');
sql($node, $nudge);
my $waiting = "FROM pg_stat_activity WHERE backend_type = 'lss flusher' AND wait_event_type = 'Lock'";
eventually($node, "count(*) = 1 $waiting", 'a trigger waits for a lock');
my $since = sql($node, 'SELECT now()');
eventually($node, "count(*) = 1 $waiting AND xact_start > '$since'", 'and is run again');
$holder->quit;
eventually($node, 'count = 0 FROM levels', 'until it has done its work');

# Tables in a queue share their wait for a quiet moment. One wait for each would outlast the timeout.
sql($node, join '', map { "CREATE TABLE t$_ (id integer PRIMARY KEY, geom geometry(Point, 3857)); INSERT INTO t$_ " . rows_sql(1, 1) . ";
	SELECT lss.attach('t$_', grid => '1 over BOX(-1 -1,1100 1100)'), lss.track('t$_', '100 ms');" } 1 .. 100);
$reader = $node->background_psql('postgres');
$reader->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM fleet');
sql($node, join '', map { "$nudge;" =~ s/fleet/t$_/gr } 1 .. 100);
eventually($node, "sum(flushed) = 100 FROM lss.tracked WHERE tbl <> 'fleet'::regclass", 'many tables are flushed beside a long transaction');
$reader->quit;
sql($node, 'SET client_min_messages = warning; DROP TABLE ' . join(', ', map { "t$_" } 1 .. 100) . ' CASCADE');

# With no launcher to stop it, a long flush gives way by itself, and to a mere owner.
sql($node, "CREATE ROLE keeper LOGIN; DROP TABLE fleet CASCADE");
for my $terminate (0, 1)
{
	sql($node, 'CREATE DATABASE doomed TEMPLATE postgres OWNER keeper');
	$node->restart;
	prepare(5000, '100 ms', 'PERFORM pg_sleep(0.02)', 'doomed');
	sql($node, $nudge, 'doomed');
	eventually($node, "count(*) = 1 FROM pg_stat_activity WHERE datname = 'doomed' AND wait_event = 'PgSleep'", 'a flush takes long');
	sql($node, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = 'doomed'") if $terminate;
	is($node->psql('postgres', 'DROP DATABASE doomed' . ($terminate ? ' (FORCE)' : ''), extra_params => [ '-U', 'keeper' ]),
		0, 'its database can be dropped' . ($terminate ? ' by force' : ''));
	eventually($node, "count(*) = 0 FROM pg_stat_activity WHERE backend_type = 'lss flusher'", 'and its flusher goes');
}

# Nobody can connect during a shutdown to end a trigger.
$node->restart;
prepare(1000, '1 hour', 'BEGIN PERFORM pg_sleep(600); EXCEPTION WHEN query_canceled THEN NULL; END');
sql($node, $nudge);
my $offset = -s $node->logfile;
$node->stop;
like(slurp_file($node->logfile, $offset), qr/dropped 1000 pending positions/, 'a shutdown ends, and counts what a hanging trigger has cost');

done_testing();
