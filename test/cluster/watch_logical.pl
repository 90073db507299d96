# Logical replication into a watched table, and of a watch's pairs and events.
use strict;
use warnings;

use Fleet;
use Test::More;
use Watch;

my $publisher = new_server('publisher', allows_streaming => 'logical');
my $subscriber = new_server('subscriber', settings => 'wal_retrieve_retry_interval = 100ms');
create_yard($_) for $publisher, $subscriber;
sql($subscriber, q{
	DELETE FROM vans; DELETE FROM zones;
	SELECT lss.attach('vans', grid => '1 over BOX(0 0,1000 1000)'), lss.track('vans', '1 hour');
	SELECT lss.watch_within('w', 'vans', 'zones');
	SELECT lss.watch_within('copied', 'vans', 'zones');
	DROP RULE lss_watch ON copied});
sql($publisher, move(5, 150) . q{
	SELECT lss.watch_within('copied', 'vans', 'zones');
	CREATE PUBLICATION everything FOR TABLE vans, zones, copied, copied_events});
sql($subscriber, "CREATE SUBSCRIPTION everything CONNECTION '@{[ $publisher->connstr ]} dbname=postgres' PUBLICATION everything");
$subscriber->wait_for_subscription_sync($publisher, 'everything');
is(news($subscriber), '+5/9 insert', 'the first copy is watched');

sub replicated
{
	sql($publisher, "$_[0]; SELECT lss.sync('copied')");
	$publisher->wait_for_catchup('everything');
	return news($subscriber);
}

is(replicated(move(1, 150) . move(1, 50)), '+1/9 move, -1/9 move', 'each replicated transaction is a step');
is(replicated('BEGIN; UPDATE vans SET geom = ST_Translate(geom, 500, 0); UPDATE zones SET geom = ST_Translate(geom, 500, 0); COMMIT'),
	'', 'whose rows move together');
is(news($subscriber, "SELECT lss.report('vans', 2, 'SRID=3857;POINT(650 2)')"), '+2/9 move');
is(replicated('UPDATE vans SET free = false WHERE id = 2'), '-2/9 move', 'a replicated update ends a pending position');
is(replicated('UPDATE vans SET id = 6 WHERE id = 5'), '-5/9 delete, +6/9 insert', 'a changed key');
is(replicated('TRUNCATE zones'), '-6/9 delete', 'TRUNCATE');

replicated('INSERT INTO zones VALUES (8, ST_MakeEnvelope(0, 0, 600, 2, 3857))');
my $both = 'TABLE copied ORDER BY a; TABLE copied_events ORDER BY seq';
like(sql($subscriber, $both), qr/^1\|8\|.*\n2\|8\|.*\n1\|.*\|enter\|start\|5\|9\|/, 'a subscriber gets pairs and events');
is(sql($subscriber, $both), sql($publisher, $both), 'as the publisher has them');

done_testing();
