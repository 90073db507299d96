# Flushes and moves do not show through: not as a skipped row, a failed transaction or a write skew.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(usleep);

my $node = new_server('main', settings => "autovacuum = off\nsynchronous_commit = off");
my $fill = rows_sql(1, 2000);
sql($node, "CREATE TABLE taxis (id integer PRIMARY KEY, geom geometry(Point, 3857), on_duty boolean) WITH (fillfactor = 50);
            INSERT INTO taxis $fill; ANALYZE taxis;
            SELECT lss.attach('taxis', grid => '40 over BOX(-0.5 -0.5,1039.5 1039.5)'), lss.track('taxis', '100 ms')");
my $nudge = "SELECT lss.report('taxis', array_agg(id), array_agg(ST_Translate(geom, 0.0001, 0))) FROM taxis_live";

# Dispatches until `done` holds, and returns how often it did not get the nearest taxi. `meanwhile`
# runs every 200 queries.
sub misses
{
	my ($source, $policy, $meanwhile, $done) = @_;
	return sql($node, qq{
		CREATE TEMP TABLE misses ();
		DO \$\$ DECLARE here geometry; got integer; nearest integer; BEGIN
		  FOR i IN 0 .. 2000000 LOOP
		    IF i % 200 = 0 THEN EXIT WHEN $done; $meanwhile; COMMIT; END IF;
		    here := ST_Point(random() * 1000, random() * 1000, 3857);
		    SELECT id INTO got FROM $source ORDER BY geom <-> here LIMIT 1 FOR UPDATE $policy; COMMIT;
		    SELECT id INTO nearest FROM $source ORDER BY geom <-> here LIMIT 1;
		    IF got IS DISTINCT FROM nearest THEN INSERT INTO misses DEFAULT VALUES; END IF;
		  END LOOP;
		  ASSERT $done;
		END \$\$;
		SELECT count(*) FROM misses});
}

my $flushed = 0;
for my $policy ('SKIP LOCKED', 'NOWAIT')
{
	$flushed += 30_000;
	is(misses('taxis_live', $policy, $nudge =~ s/SELECT/PERFORM/r, "(SELECT flushed > $flushed FROM lss.tracked)"),
		0, "$policy gets the nearest taxi amid flushes");
}
sql($node, "CREATE TABLE cabs (id integer PRIMARY KEY, geom geometry(Point, 3857)); SELECT lss.attach('cabs');
            INSERT INTO cabs $fill; ANALYZE cabs");
is(misses('cabs', 'SKIP LOCKED', 'NULL', '(SELECT bool_and(iv <> 0) FROM cabs)'), 0, 'and amid moves');

# The connection has not loaded lss when it takes its snapshot, or it has. Not every snapshot is
# taken by the executor, and the level of the connection's last transaction says nothing.
eventually($node, 'pending = 0 FROM lss.tracked', 'all is flushed');
for my $case ([ '', 'SELECT 1' ], [ '', 'SELECT count(*) FROM taxis' ],
	map { [ 'SELECT pending FROM lss.tracked; SELECT 1;', $_ ] } 'DO $$ BEGIN END $$', 'COPY cabs TO STDOUT')
{
	my ($earlier, $first) = @$case;
	my $client = $node->background_psql('postgres', on_error_stop => 0);
	$client->query_safe("$earlier BEGIN ISOLATION LEVEL REPEATABLE READ; $first");
	sql($node, $nudge);
	usleep(400_000);
	is($client->query("UPDATE taxis SET on_duty = false WHERE id = 1; COMMIT;\n\\echo :LAST_ERROR_SQLSTATE") =~ s/\s//gr,
		'00000', "a flush waits for a short REPEATABLE READ transaction that began with $first");
	$client->quit;
	eventually($node, 'pending = 0 FROM lss.tracked', 'and follows it');
}

# A long transaction is not waited for. Its conflicts must still be seen, with or without a trigger.
for my $change ('', 'CREATE RULE r AS ON DELETE TO taxis DO ALSO NOTHING')
{
	sql($node, "$change; UPDATE taxis SET on_duty = id IN (1, 1800) WHERE id IN (1, 1800); ANALYZE taxis");
	my $first = $node->background_psql('postgres', on_error_stop => 0);
	$first->query_safe('BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT on_duty FROM taxis WHERE id = 1');
	sql($node, "$nudge WHERE id = 1");
	eventually($node, 'pending = 0 FROM lss.tracked', 'a flush does not wait for ever');
	$node->psql('postgres', 'BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT on_duty FROM taxis WHERE id = 1800;
	                         UPDATE taxis SET on_duty = false WHERE id = 1; COMMIT');
	$first->query('UPDATE taxis SET on_duty = false WHERE id = 1800; COMMIT; SELECT 1');
	$first->quit;
	is(sql($node, 'SELECT count(*) FROM taxis WHERE on_duty'), 1, 'and hides no write skew');
}

# Moves have no deadline.
sql($node, "CREATE TABLE vans (id integer PRIMARY KEY, geom geometry(Point, 3857), note text); SELECT lss.attach('vans');
            SET lss.auto_maintain = off; INSERT INTO vans $fill");
my $client = $node->background_psql('postgres');
$client->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM vans');
sql($node, "SELECT lss.configure('vans')");
eventually($node, "array_to_string(problems, '') LIKE '%finds no moment%' FROM lss.health WHERE tbl = 'vans'::regclass",
	'moves are put off during a REPEATABLE READ transaction, and lss.health says so');
is($client->query_safe("UPDATE vans SET note = 'seen' WHERE id = 1 RETURNING note; COMMIT"), 'seen', 'which can write its rows');
$client->quit;
eventually($node, 'bool_and(iv <> 0) FROM vans', 'they are made afterwards');

# The worker leaves a few strays where they are. With another trigger in place of ours, a key can be set.
sql($node, "SELECT lss.configure('vans', auto => false); ALTER TABLE vans DISABLE TRIGGER ALL;
            CREATE TRIGGER other BEFORE UPDATE ON vans FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()");
my $moved = "SELECT coalesce(sum(rows), 0) FROM lss.maintain_patiently('vans') WHERE action = 'move rows'";
is(sql($node, "UPDATE vans SET iv = 0 WHERE id <= 3; $moved"), 0, 'three rows on the top layer are not worth a move');
is(sql($node, "UPDATE vans SET iv = 0 WHERE id <= 100; $moved"), 100, 'a hundred are');

# A flush that waits for a user's lock gives up before that user would be told of a deadlock.
sql($node, q{
	CREATE TABLE tally AS SELECT 0 AS moves;
	CREATE FUNCTION tally() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE tally SET moves = moves + 1; RETURN NULL; END $$;
	CREATE TRIGGER tally AFTER UPDATE OF geom ON taxis FOR EACH ROW EXECUTE FUNCTION tally()});
$client = $node->background_psql('postgres');
$client->query_safe('BEGIN; UPDATE tally SET moves = 0 RETURNING moves');
sql($node, "$nudge WHERE id = 1");
eventually($node, "count(*) = 1 FROM pg_stat_activity WHERE backend_type LIKE 'lss %' AND wait_event_type = 'Lock'", 'a flush waits in a trigger');
is($client->query_safe('UPDATE taxis SET on_duty = true WHERE id = 1 RETURNING id; COMMIT'), 1, 'the holder gets the row that it flushes');
$client->quit;
eventually($node, 'moves = 1 FROM tally', 'and the flush follows');
unlike(slurp_file($node->logfile), qr/deadlock/, 'with no deadlock');

done_testing();
