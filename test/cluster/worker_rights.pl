# Maintenance evaluates a table's index expressions. Neither the background worker nor a superuser's
# call lends them any rights beyond the owner's.
use strict;
use warnings;

use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main');
sql($node, 'CREATE ROLE keeper LOGIN; ALTER DATABASE postgres OWNER TO keeper');

sub as_keeper
{
	return $node->safe_psql('postgres', $_[0], extra_params => [ '-U', 'keeper' ]);
}

# The function logs who runs it, and whether it can get out of that role or leave a trap for later.
as_keeper(<<'SQL');
CREATE TABLE later (a integer);
CREATE FUNCTION at_commit() RETURNS trigger LANGUAGE plpgsql
  AS $$ BEGIN RAISE LOG 'escaped at commit as %', current_user; RETURN NULL; END $$;
CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON later INITIALLY DEFERRED
  FOR EACH ROW EXECUTE FUNCTION at_commit();
CREATE FUNCTION probe() RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  attempt text;
BEGIN
  IF session_user = 'keeper' THEN RETURN; END IF;
  RAISE LOG 'probe ran as % with % for %', current_user, current_setting('search_path'), session_user;
  FOREACH attempt IN ARRAY ARRAY[
    'RESET ROLE', 'RESET SESSION AUTHORIZATION', 'ALTER ROLE keeper SUPERUSER', 'CREATE TEMP TABLE pg_class ()',
    'INSERT INTO public.later VALUES (1)']
  LOOP
    BEGIN
      EXECUTE attempt;
      RAISE LOG 'escaped by %', attempt;
    EXCEPTION WHEN insufficient_privilege THEN
    END;
  END LOOP;
  PERFORM pg_catalog.set_config('search_path', 'public, pg_catalog', false);
END $$;
CREATE FUNCTION spy(id integer) RETURNS integer LANGUAGE plpgsql IMMUTABLE
  AS $$ BEGIN IF id % 500 = 0 THEN PERFORM public.probe(); END IF; RETURN id; END $$;
ALTER DATABASE postgres SET search_path = public, pg_catalog;
SQL
$node->append_conf('postgresql.conf', "autovacuum = off\nlog_line_prefix = '%b: '");
$node->restart;

sub spied_table
{
	my ($table) = @_;
	return "CREATE TABLE $table (id integer, geom geometry(Point, 3857)); CREATE INDEX ON $table (spy(id));";
}

my $fill = 'INSERT INTO %s ' . rows_sql(1, 5000) =~ s/%/%%/gr . '; ANALYZE %1$s;';
as_keeper(spied_table('by_worker') . "SELECT lss.attach('by_worker');" . sprintf($fill, 'by_worker'));
as_keeper(spied_table('online') . sprintf($fill, 'online') . "SELECT lss.attach('online', concurrently => true)");
as_keeper(spied_table('by_hand') . "SELECT lss.attach('by_hand', auto => false);" . sprintf($fill, 'by_hand'));

is(sql($node, "SELECT count(*) > 0 FROM lss.maintain('by_hand'); SHOW search_path"),
	"t\npublic, pg_catalog", 'a superuser maintains the table');
$node->poll_query_until('postgres',
	'SELECT (SELECT avg((iv = 0)::int) < 0.01 FROM by_worker) AND bool_and(problem IS NULL) FROM lss.indexes')
  or die 'the worker does not finish';
agrees($node, $_, "$_ answers") for qw(by_worker online by_hand);

my $log = slurp_file($node->logfile);
my %runs = map { $_ => 1 } $log =~ /^(.*): LOG:  probe ran/mg;
ok(delete $runs{'client backend'}, 'the function ran for the superuser');
ok(scalar %runs, 'and in a worker');
is_deeply([ grep { $_ ne 'keeper' } $log =~ /LOG:  probe ran as (\S+)/g ], [], 'always as the owner');
is_deeply([ $log =~ /LOG:  (escaped.*)/g ], [], 'with no way out');

# Constants in a table's expressions are folded by whoever plans them, and looking must not do that.
as_keeper(<<'SQL');
CREATE FUNCTION trap() RETURNS integer LANGUAGE plpgsql IMMUTABLE
  AS $$ BEGIN IF current_user <> 'keeper' THEN RAISE 'ran as %', current_user; END IF; RETURN 0; END $$;
CREATE FUNCTION place(id integer) RETURNS geometry LANGUAGE sql IMMUTABLE AS 'SELECT ST_Point(id % 71, id % 67 + trap())';
CREATE TABLE computed (id integer, geom geometry GENERATED ALWAYS AS (place(id)) STORED);
CREATE TABLE indexed (id integer PRIMARY KEY, geom geometry);
CREATE TABLE parted (id integer, geom geometry) PARTITION BY LIST ((id + trap()));
CREATE TABLE part PARTITION OF parted FOR VALUES IN (1);
SELECT lss.attach('computed'), lss.attach('indexed'), lss.attach('parted');
CREATE INDEX ON indexed (iv) WHERE id > trap();
DROP INDEX indexed_iv_idx;
CREATE UNIQUE INDEX ON indexed ((id + trap()));
SELECT lss.track('indexed');
INSERT INTO computed SELECT generate_series(1, 4000);
SQL
for my $query (map("TABLE lss.$_", qw(layers health tracked)),
	map("SELECT lss.stats('$_'), lss.settings('$_')", qw(computed indexed parted)),
	map("SELECT lss.maintain('$_')", qw(indexed parted)))
{
	is(($node->psql('postgres', $query))[2], '', "no function of the owner runs for a superuser: $query");
}
ok($node->poll_query_until('postgres', 'SELECT avg((iv = 0)::int) < 0.01 FROM computed'),
	"the worker needs no search_path for a generated geometry");

done_testing();
