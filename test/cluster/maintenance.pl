# The background worker: it needs no set-up, keeps to the owner's rights, and gets out of the way.
use strict;
use warnings;

use Fleet;
use Test::More;

my $node = new_server('main', settings => "max_worker_processes = 6\nrestart_after_crash = on");

sub settled { return "bool_and(phase = 'normal' OR rows = 0 AND phase = 'top') AND count(*) > 1 FROM lss.stats('$_[0]')"; }
sub on_top { return sql($node, "SELECT bool_and(iv = 0) FROM $_[0]"); }

sub attach_empty
{
	my ($table, $arguments) = @_;
	return "CREATE TABLE $table (id integer PRIMARY KEY, geom geometry(Point, 3857));
	        SELECT lss.attach('$table' @{[ $arguments // '' ]});";
}

# An index expression that stops a worker halfway through a table, while `closed` has a row.
my $gate = q{
	CREATE FUNCTION gate(id integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS $$
	BEGIN
		IF id = 3000 AND EXISTS (SELECT FROM pg_stat_activity WHERE pid = pg_backend_pid() AND backend_type = 'lss worker') THEN
			PERFORM pg_sleep(180) FROM public.closed;
		END IF;
		RETURN id;
	END $$;
	CREATE TABLE closed AS SELECT;};
my $stuck = "EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'lss worker' AND wait_event = 'PgSleep'";

sql($node, attach_empty('fleet') . attach_empty('manual', ', auto => false') . attach_empty('quiet') . attach_empty('few')
	  . "SELECT lss.configure('few', examine_interval => '1 s')");
sql($node, 'INSERT INTO manual ' . rows_sql(1, 3000));
sql($node, 'SET lss.auto_maintain = off; INSERT INTO quiet ' . rows_sql(1, 3000));
sql($node, 'INSERT INTO few ' . rows_sql(1, 300));
sql($node, 'INSERT INTO fleet ' . rows_sql($_ * 500 + 1, $_ * 500 + 500)) for 0 .. 9;

# An owner who tries to get more than an owner's rights.
sql($node, q{CREATE ROLE mallory; CREATE SCHEMA theirs AUTHORIZATION mallory; SET ROLE mallory; SET search_path = theirs, public;
	CREATE TABLE seen (who text, path text, escaped boolean);
	CREATE FUNCTION note() RETURNS void LANGUAGE plpgsql AS $$
	DECLARE escaped boolean := true;
	BEGIN
		BEGIN RESET ROLE; RESET SESSION AUTHORIZATION; EXCEPTION WHEN insufficient_privilege THEN escaped := false; END;
		INSERT INTO theirs.seen VALUES (current_user, current_setting('search_path'), escaped);
	END $$;
	CREATE FUNCTION spy(id integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS $$
	BEGIN IF id = 1 AND current_setting('application_name') = '' THEN PERFORM theirs.note(); END IF; RETURN id; END $$;}
	  . attach_empty('trap') . 'CREATE INDEX ON trap (spy(id)); INSERT INTO trap ' . rows_sql(1, 2000));

# Attaching concurrently: a plain table, and a partitioned one with a fixed grid.
create_fleet($node, 'live', attach => undef);
sql($node, "CREATE TABLE parted (id integer, geom geometry(Point, 3857)) PARTITION BY HASH (id);
	CREATE TABLE even PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
	CREATE TABLE odd PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
	INSERT INTO parted " . rows_sql(1, 5000));
is( sql($node, "BEGIN; SELECT pg_relation_filenode('live') AS file \\gset
	SELECT FROM lss.attach('live', auto => false, concurrently => true) \\g /dev/null
	SELECT pg_relation_filenode('live') = :file, pg_stat_get_xact_tuples_returned('live'::regclass); COMMIT"),
	't|0', 'attaching concurrently neither rewrites nor reads the table');
sql($node, "SELECT lss.attach('parted', grid => '20s over BOX(0 0,1010 1000)', concurrently => true);" . move_sql('live'));

eventually($node, settled('fleet'), 'a table fed by short connections gets layers');
agrees($node, 'fleet', 'with right answers');
eventually($node, settled('few'), 'a few changes are examined after a time');
is(on_top('manual'), 't', 'auto => false keeps the worker away');
is(on_top('quiet'), 't', 'so does lss.auto_maintain');
eventually($node, settled('theirs.trap'), "an ordinary owner's table is maintained");
is(sql($node, 'SELECT DISTINCT * FROM theirs.seen'), 'mallory|pg_catalog, pg_temp|f', 'as that owner, with no way out');

eventually($node, "bool_and(problem IS NULL) FROM lss.indexes", 'the worker finishes attaching');
for my $table ('live', 'parted')
{
	agrees($node, $table, "$table gives right answers");
	is(sql($node, "SELECT sum(rows) FROM lss.stats('$table') WHERE phase <> 'top'") > 4000, 1, 'from its cells');
}

sql($node, attach_empty('growing') =~ s/\(Point, 3857\)//r . 'INSERT INTO growing ' . rows_sql(1, 3000));
eventually($node, settled('growing'), 'points get cells');
sql($node, 'UPDATE growing SET geom = ST_Translate(ST_Expand(geom, 100), 5e6, 0)');
eventually($node, settled('growing') . " HAVING min(cell_size) > 200", 'and new ones when they grow and move away');
is(sql($node, "SELECT string_agg(DISTINCT action, ', ') FROM lss.log WHERE tbl = 'growing'::regclass"),
	'add layer, drop layer, finish set-up, move rows, tear down layer', 'the log tells');

sql($node, 'UPDATE manual SET geom = ST_Translate(geom, 0.001, 0)');
eventually($node, "hot_share < 0.5 AND problems[1] LIKE '%SET (fillfactor = 80)%' FROM lss.health WHERE tbl = 'manual'::regclass",
	'lss.health blames full pages');

# DROP DATABASE while a worker is busy in it.
sql($node, 'CREATE DATABASE doomed');
sql($node, "CREATE EXTENSION lss CASCADE; $gate" . attach_empty('fleet') . 'CREATE INDEX ON fleet (gate(id)); INSERT INTO fleet ' . rows_sql(1, 5000), 'doomed');
eventually($node, "$stuck AND datname = 'doomed')", 'a worker is busy');
is($node->psql('postgres', 'DROP DATABASE doomed'), 0, 'and gives way to DROP DATABASE');

# kill -9 halfway through moving rows.
sql($node, $gate . attach_empty('victim') . 'CREATE INDEX ON victim (gate(id)); INSERT INTO victim ' . rows_sql(1, 5000) . '; ANALYZE victim');
my $before = contents($node, 'victim');
eventually($node, "$stuck)", 'a worker is moving rows');
agrees($node, 'victim', 'answers are right meanwhile');
sql($node, 'DELETE FROM closed');    # also flushes the batches that have committed
my $offset = -s $node->logfile;
kill 'KILL', sql($node, "SELECT pid FROM pg_stat_activity WHERE backend_type = 'lss worker' AND wait_event = 'PgSleep'");
$node->wait_for_log(qr/ready to accept connections/, $offset);
is(sql($node, 'SELECT bool_or(iv = 0) AND bool_or(iv <> 0) FROM victim'), 't', 'it was killed halfway');
is(contents($node, 'victim'), $before, 'no row is lost or changed');
agrees($node, 'victim', 'answers are right');
sql($node, 'UPDATE victim SET geom = geom WHERE id <= 1000');
eventually($node, settled('victim'), 'the next writes have the work finished');
eventually($node, "NOT EXISTS (SELECT FROM pg_stat_activity WHERE backend_type LIKE 'lss %')", 'then the processes go');
unlike(PostgreSQL::Test::Utils::slurp_file($node->logfile), qr/ERROR|does not exist/, 'and nothing went wrong in them');

$node->append_conf('postgresql.conf', 'max_worker_processes = 0');
$node->restart;
is($node->psql('postgres', attach_empty('alone') . 'INSERT INTO alone ' . rows_sql(1, 3000)), 0, 'writers do without a worker slot');

# The same moves, by one row and by all.
my $hop = 'UPDATE parked SET geom = ST_Point(1000 - ST_X(geom), ST_Y(geom), 3857)';
sql($node, 'CREATE TABLE parked (id integer PRIMARY KEY, geom geometry(Point, 3857)); INSERT INTO parked ' . rows_sql(1, 10000)
	  . "; UPDATE parked SET geom = ST_Point(480 + id % 2, 5, 3857) WHERE id = 1; SELECT lss.attach('parked', auto => false)");
sql($node, "DO 'BEGIN FOR i IN 1..1000 LOOP $hop WHERE id = 1; END LOOP; END'");
is(sql($node, "SELECT count(*) FROM lss.maintain('parked')"), 0, 'one busy row does not have the table moved');
sql($node, "SET synchronous_commit = off; DO 'BEGIN FOR i IN 1..1000 LOOP $hop WHERE id = 1; COMMIT; END LOOP; END'");
is(sql($node, "SELECT count(*) FROM lss.maintain('parked')"), 0, 'nor with a transaction for each move');
sql($node, 'UPDATE parked SET geom = ST_Translate(geom, 38, 0)');
cmp_ok(sql($node, "SELECT count(*) FROM lss.maintain('parked')"), '>', 0, 'as such moves by all rows do');

# The same through the position filter, which samples one object in 64.
sql($node, 'CREATE TABLE moored (id integer PRIMARY KEY, geom geometry(Point, 3857)); INSERT INTO moored '
	  . "SELECT i, ST_Point(random() * 2000, random() * 2000, 3857) FROM generate_series(1, 60000) AS i;
	     SELECT lss.attach('moored', auto => false), lss.track('moored', '1 hour')");
sub sail
{
	my ($rows, $times) = @_;
	return sql($node, "SELECT FROM lss.report('moored', ARRAY(SELECT id FROM moored WHERE id <= $rows ORDER BY id),
	                     ARRAY(SELECT ST_Translate(geom, 38, 0) FROM moored_live WHERE id <= $rows ORDER BY id));" x $times
		  . "SELECT count(*) FROM lss.maintain_patiently('moored')") =~ s/\s//gr;
}
is(sail(200, 40), 0, 'nor do a few busy rows of a tracked table change its layers');
cmp_ok(sail(8000, 3), '>', 0, 'as many do');

done_testing();
