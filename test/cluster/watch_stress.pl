# Concurrent writers and reporters, with rollbacks, a watcher that is cancelled and terminated, a crash,
# and a reader that follows `seq`. Each object has one writer at a time, who counts its visits.
use strict;
use warnings;

use Fleet;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;

my $seconds = $ENV{LSS_STRESS_SECONDS} // 3;
my $node = new_server('main', settings => "fsync = off\nrestart_after_crash = on");

# Zone 0 is the left half of the world and stays. The others come and go.
create_fleet($node, 'fleet', rows => 200, attach => ", grid => '4,1 over BOX(-100 -100,1100 1100)'");
sql($node, <<'SQL');
CREATE TABLE zones (id int PRIMARY KEY, geom geometry);
INSERT INTO zones VALUES (0, ST_MakeEnvelope(-1e6, -1e6, 500.25, 1e6, 3857));
SELECT lss.track('fleet', '300 ms');
SELECT lss.watch_within('w', 'fleet', 'zones'), lss.watch_within('close', 'fleet', 'fleet', 30), lss.watch_nearest('near', 'zones', 'fleet', 3);
CREATE TABLE model AS SELECT id, geom, (ST_X(geom) < 500.25)::int AS events FROM fleet;
CREATE UNIQUE INDEX ON model (id);
CREATE TABLE followed (LIKE w_events);
CREATE INDEX ON followed (seq);

CREATE PROCEDURE move(by_sql_only boolean) LANGUAGE plpgsql AS $$
DECLARE
  first int := 1 + 5 * floor(random() * 40);
  dice float8 := random();
  ids int[];
  geoms geometry[];
BEGIN
  PERFORM pg_advisory_xact_lock(first);
  SELECT array_agg(id ORDER BY id), array_agg(ST_Point(CASE WHEN random() < 0.9 THEN 490 + random() * 20 ELSE random() * 1000 END, ST_Y(geom), 3857) ORDER BY id)
  INTO ids, geoms FROM model WHERE id BETWEEN first AND first + 4;
  IF dice < 0.6 AND NOT by_sql_only THEN
    PERFORM lss.report('fleet', ids, geoms);
  ELSE
    FOR i IN 1..5 LOOP UPDATE fleet SET geom = geoms[i] WHERE id = ids[i]; END LOOP;
    IF dice > 0.9 THEN ROLLBACK; RETURN; END IF;
  END IF;
  UPDATE model m SET geom = g.geom, events = events + ((ST_X(m.geom) < 500.25) <> (ST_X(g.geom) < 500.25))::int
  FROM unnest(ids, geoms) AS g (id, geom) WHERE m.id = g.id;
END $$;

CREATE PROCEDURE redraw() LANGUAGE plpgsql AS $$
DECLARE
  zone int := 1 + floor(random() * 10);
BEGIN
  IF random() < 0.3 THEN DELETE FROM zones WHERE id = zone; RETURN; END IF;
  INSERT INTO zones VALUES (zone, ST_Buffer(ST_Point(450 + random() * 100, random() * 1000, 3857), 40, 2))
  ON CONFLICT (id) DO UPDATE SET geom = excluded.geom;
END $$;

CREATE PROCEDURE follow() LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_advisory_xact_lock(0);
  INSERT INTO followed SELECT * FROM w_events WHERE seq > (SELECT coalesce(max(seq), 0) FROM followed) ORDER BY seq;
END $$;

CREATE PROCEDURE disturb() LANGUAGE plpgsql AS $$
BEGIN
  PERFORM CASE WHEN random() < 0.02 THEN pg_terminate_backend(pid) ELSE pg_cancel_backend(pid) END
  FROM pg_stat_activity WHERE backend_type = 'lss watcher';
END $$;
SQL

sub pgbench
{
	my ($by_sql_only) = @_;
	my %work = ("move($by_sql_only)" => 80, 'redraw()' => 8, 'follow()' => 10, 'disturb()' => 2);
	my @scripts;
	for my $call (sort keys %work)
	{
		my $file = $node->basedir . "/$by_sql_only" . @scripts;
		append_to_file($file, "CALL $call");
		push @scripts, "--file=$file\@$work{$call}";
	}
	return [ 'pgbench', '-n', '-c', 4, '-R', 600, '-T', $seconds, @scripts, $node->connstr('postgres') ];
}

sub check
{
	my ($name) = @_;
	sql($node, 'SELECT lss.sync(name) FROM lss.watches; CALL follow()');
	my %answers = (
		w => 'SELECT a.id, b.id FROM model a, zones b WHERE ST_Intersects(a.geom, b.geom)',
		close => 'SELECT a.id, b.id FROM model a, model b WHERE a.id < b.id AND ST_DWithin(a.geom, b.geom, 30)',
		near => 'SELECT a.id, n.id FROM zones a, LATERAL (SELECT id FROM model b ORDER BY a.geom <-> b.geom, id LIMIT 3) n');
	for my $watch (sort keys %answers)
	{
		my $pairs = sql($node, "$answers{$watch} ORDER BY 1, 2");
		is(sql($node, "SELECT a, b FROM $watch ORDER BY 1, 2"), $pairs, "$name: $watch has the pairs of the plain query");
		is(sql($node, "SELECT a, b FROM ${watch}_events GROUP BY a, b HAVING count(*) % 2 = 1 ORDER BY 1, 2"), $pairs, "$name: its events add up");
		is( sql($node, "
				SELECT count(*) FILTER (WHERE (event = 'enter') <> (n % 2 = 1) OR cause = 'resync'), max(seq) - count(*)
				FROM (SELECT *, row_number() OVER (PARTITION BY a, b ORDER BY seq) AS n FROM ${watch}_events) AS e"),
			'0|0', "$name: they alternate, with no resync and no gap");
	}
	is(sql($node, 'SELECT a, count(*) FROM w_events WHERE b = 0 GROUP BY a ORDER BY a'),
		sql($node, 'SELECT id, events FROM model WHERE events > 0 ORDER BY id'), "$name: each visit is there once");
	is(sql($node, 'TABLE followed ORDER BY seq'), sql($node, 'TABLE w_events ORDER BY seq'), "$name: the reader has them all");
	return;
}

sql($node, 'SELECT lss.sync(name) FROM lss.watches');
$node->command_like(pgbench('false'), qr/number of failed transactions: 0 /, 'no writer gets an error');
is(sql($node, 'SELECT least(absorbed, written) > 0 FROM lss.tracked'), 't', 'reports were absorbed and written');
check('reports');

sql($node, "SELECT lss.flush('fleet')");
my $writers = IPC::Run::start(pgbench('true'), '>', \my $ignored, '2>&1');
my $victim = '';
select(undef, undef, undef, $seconds / 2);
$victim = sql($node, "SELECT pid FROM pg_stat_activity WHERE backend_type = 'lss watcher'") until $victim;
kill 'KILL', $victim;
$writers->finish;
$node->poll_query_until('postgres', undef, '') or die 'the server does not come back';
like(slurp_file($node->logfile), qr/terminated by signal 9/, 'the server has crashed');
check('crash');

done_testing();
