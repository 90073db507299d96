# ALTER EXTENSION lss UPDATE gives what a new installation gives, and attached tables live through it.
#
# Each install script in test/cluster/releases is installed and upgraded. A made-up next release shows
# that the comparison notices what an upgrade script forgets.
use strict;
use warnings;

use File::Basename;
use File::Copy;
use Fleet;
use PostgreSQL::Test::Utils;
use Test::More;

# The scripts have to go into the installation, so the server runs from a copy of it.
my $root = PostgreSQL::Test::Utils::tempdir . '/root';
system_or_bail('cp', '-a', "$ENV{LSS_SERVER_DIR}/root", $root);
$ENV{PATH} =~ s{\Q$ENV{LSS_SERVER_DIR}\E/root}{$root}g;
my $node = new_server('main', extensions => 'CREATE EXTENSION postgis');
my $scripts = sql($node, "SELECT setting FROM pg_config WHERE name = 'SHAREDIR'") . '/extension';
$scripts =~ /^\Q$root/ or $ENV{LSS_SERVER_IN_PLACE} or die "$scripts is not in the copy";
my %installed = map { $_ => 1 } glob "$scripts/lss--*";
END { unlink grep { !$installed{$_} } glob "$scripts/lss--*" if %installed }
my $current = sql($node, "SELECT default_version FROM pg_available_extensions WHERE name = 'lss'");

my $definition = <<'SQL';
SELECT pg_describe_object(classid, objid, 0), obj_description(objid, classid::regclass::name),
  CASE classid
  WHEN 'pg_proc'::regclass THEN
    (SELECT concat(pg_get_functiondef(oid), proacl) FROM pg_proc WHERE oid = objid)
  WHEN 'pg_class'::regclass THEN
    (SELECT concat(pg_get_viewdef(oid), relacl, reloptions, relpersistence,
       ARRAY(SELECT attname || ' ' || format_type(atttypid, atttypmod) FROM pg_attribute
             WHERE attrelid = objid AND attnum > 0 ORDER BY attnum),
       ARRAY(SELECT pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = objid ORDER BY 1))
     FROM pg_class WHERE oid = objid)
  WHEN 'pg_type'::regclass THEN
    (SELECT (typinput, typoutput, typreceive, typsend, typlen, typalign, typstorage)::text
     FROM pg_type WHERE oid = objid)
  WHEN 'pg_foreign_server'::regclass THEN (SELECT srvacl::text FROM pg_foreign_server WHERE oid = objid)
  WHEN 'pg_event_trigger'::regclass THEN
    (SELECT (evtevent, evtfoid::regproc, evtenabled, evttags)::text FROM pg_event_trigger WHERE oid = objid)
  END
FROM pg_depend
WHERE refclassid = 'pg_extension'::regclass AND deptype = 'e'
  AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'lss')
ORDER BY 1
SQL

sub installed
{
	my ($version) = @_;
	return sql($node, "BEGIN; CREATE EXTENSION lss VERSION '$version'; $definition; ROLLBACK");
}

sub upgraded
{
	my ($from, $to) = @_;
	sql($node, "CREATE EXTENSION lss VERSION '$from'");
	create_fleet($node, 'fleet');
	sql($node, "SELECT lss.track('fleet', '1 hour'); SELECT lss.report('fleet', id, ST_Translate(geom, 0.001, 0)) FROM fleet WHERE id = 1");
	my $live = contents($node, 'fleet_live');
	sql($node, "ALTER EXTENSION lss UPDATE TO '$to'");
	is(contents($node, 'fleet_live') . sql($node, 'SELECT max_lag, pending, problems FROM lss.tracked'),
		$live . '01:00:00|1|{}', "$from to $to: a tracked table keeps its settings and positions");
	sql($node, "SELECT lss.track('fleet', carry => '{}'); INSERT INTO fleet_inbox VALUES (1, ST_Point(5, 5))");
	is(sql($node, 'SELECT ST_X(geom) FROM fleet_live WHERE id = 1'), 5, "$from to $to: and can be given an inbox");
	sql($node, move_sql('fleet'));
	agrees($node, 'fleet', "$from to $to: an attached table answers");
	is_spread($node, 'fleet', "$from to $to: and keeps its cells");
	return sql($node, "$definition; DROP TABLE fleet CASCADE; DROP EXTENSION lss");
}

for my $script (glob 'test/cluster/releases/lss--*.sql')
{
	my ($old) = basename($script) =~ /^lss--(.*)\.sql$/;
	if ($old eq $current)
	{
		ok(slurp_file($script) eq slurp_file("$scripts/lss--$old.sql"), "the released $old is unchanged");
		next;
	}
	copy($script, $scripts) or die "cannot copy $script: $!";
	is(upgraded($old, $current), installed($current), "$old upgrades to $current");
}

my %released = map { basename($_) => 1 } glob 'test/cluster/releases/*';
is_deeply([ grep { !$released{"lss--$_.sql"} } map { /lss--(.*)--/ } glob "$scripts/lss--*--*.sql" ],
	[], 'every upgrade script has its release to start from');

my $change = "ALTER FUNCTION lss.verify COST 7;\n";
for my $version ('next', 'forgetful')
{
	append_to_file("$scripts/lss--$version.sql", slurp_file("$scripts/lss--$current.sql") . $change);
	append_to_file("$scripts/lss--$current--$version.sql", $version eq 'next' ? $change : "\n");
}
is(upgraded($current, 'next'), installed('next'), 'a complete upgrade script passes');
isnt(upgraded($current, 'forgetful'), installed('forgetful'), 'one that forgets a change does not');

done_testing();
