# Logical replication into attached tables and out of them.
use strict;
use warnings;

use Fleet;
use Test::More;

my $publisher = new_server('publisher', allows_streaming => 'logical');
my $subscriber = new_server('subscriber', settings => 'wal_retrieve_retry_interval = 100ms');
my $grid = q{, grid => lss.grid(ST_MakeEnvelope(0, 0, 1000, 1000, 3857), '30s,5')};

# How each side is attached; undef for not at all.
my %sides = (
	into_attached => [ undef, $grid ],
	other_grid => [ '', $grid ],
	self_maintained => [ $grid, '' ],
	full_identity => [ '', $grid ],
	column_list => [ '', undef ],
	plain_column => [ '', undef ],
	late => [ undef, undef ]);
my @tables = sort keys %sides;
for my $table (@tables)
{
	create_fleet($publisher, $table, attach => $sides{$table}[0]);
	create_fleet($subscriber, $table, attach => $sides{$table}[1], rows => 0);
}
sql($publisher, 'ALTER TABLE full_identity REPLICA IDENTITY FULL');
sql($subscriber, 'ALTER TABLE plain_column ADD iv bigint');
sql($publisher, 'CREATE PUBLICATION fleets FOR TABLE ' . join ', ',
	map { $_ eq 'column_list' ? "$_ (id, geom)" : $_ } @tables);
sql($subscriber, "CREATE SUBSCRIPTION fleets CONNECTION '@{[ $publisher->connstr ]} dbname=postgres' PUBLICATION fleets");
$subscriber->wait_for_subscription_sync($publisher, 'fleets');

sub warnings_of
{
	my ($node, $sql) = @_;
	my (undef, undef, $stderr) = $node->psql('postgres', $sql, on_error_die => 1);
	return $stderr;
}

is(warnings_of($subscriber, "SELECT lss.attach('late')"), '', 'a subscriber can attach at any time');
like(warnings_of($publisher, "SELECT lss.attach('late')"), qr/WARNING: .* subscribers stop until they have it/,
	'a publisher is told that the column is published');

# As pg_restore --disable-triggers does it.
sql($subscriber, 'ALTER TABLE other_grid DISABLE TRIGGER ALL; ALTER TABLE other_grid ENABLE TRIGGER ALL');
for my $table (@tables)
{
	sql($publisher,
		move_sql($table) . "; DELETE FROM $table WHERE id % 7 = 0; INSERT INTO $table " . rows_sql(6001, 6500));
}
$publisher->wait_for_catchup('fleets');
sql($subscriber, 'ANALYZE ' . join ', ', @tables);
for my $table (@tables)
{
	is(contents($subscriber, $table), contents($publisher, $table), "$table: the same rows");
	agrees($subscriber, $table, "$table: the subscriber's answers") if $table !~ /column/;
}
is_spread($subscriber, 'late', 'applied rows get cells');

# A move could make the apply worker miss its row, or send old values back to a peer.
is(sql($subscriber, "SELECT count(*) FROM lss.maintain('self_maintained') WHERE action = 'move rows'"), 0, 'a subscriber moves no row');
like(sql($subscriber, "SELECT problems FROM lss.health WHERE tbl = 'self_maintained'::regclass"), qr/target of a subscription/, 'and says so');
sql($publisher, 'UPDATE self_maintained SET geom = ST_Translate(geom, 1, 0)');
$publisher->wait_for_catchup('fleets');
is_spread($subscriber, 'self_maintained', 'replicated updates take the rows along');
like(warnings_of($subscriber, "SELECT lss.detach('late'); SELECT lss.attach('late', concurrently => true)"),
	qr/get their cells only as they are updated/, 'attaching concurrently warns of it');

is( sql($publisher, "CREATE PUBLICATION everything FOR ALL TABLES;
                     SELECT count(*) FROM pg_publication_tables WHERE schemaname = 'lss'"),
	'0', 'nothing of the extension is published');

sql($publisher, "SELECT pg_create_logical_replication_slot('everything', 'test_decoding')");
is(sql($publisher, "SELECT object FROM lss.preflight('late') WHERE kind = 'slot'"), 'everything',
	'a slot that knows no publications is named');

my $keyless = qr/WARNING: .* will not find their rows in "full_identity"/;
sql($subscriber, 'ALTER TABLE full_identity DROP CONSTRAINT full_identity_pkey');
like(warnings_of($subscriber, 'ALTER SUBSCRIPTION fleets REFRESH PUBLICATION'), $keyless,
	'subscribing with an attached table that has no primary key is warned of');
like(warnings_of($subscriber, "SELECT lss.detach('full_identity'); SELECT lss.attach('full_identity')"),
	$keyless, 'and so is attaching such a table');

done_testing();
