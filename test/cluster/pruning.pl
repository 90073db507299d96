# A query leaves dead row versions to the writers, who remove them however they find their rows.
use strict;
use warnings;

use Fleet;
use Test::More;

my $node = new_server('main', settings => "autovacuum = off\nenable_seqscan = off");
sql($node, <<"SQL");
CREATE TABLE fleet (id integer, geom geometry(Point, 3857), moves integer DEFAULT 0) WITH (fillfactor = 40);
INSERT INTO fleet @{[ rows_sql(1, 5000) ]};
SELECT lss.attach('fleet', auto => false);
VACUUM ANALYZE fleet;
SQL
my $near = 'geom && ST_MakeEnvelope(0, 0, 600, 600, 3857)';
my $update = 'UPDATE fleet SET moves = moves + 1';
my $size = "SELECT pg_relation_size('fleet')";
my $before = sql($node, $size);

my %writes = (
	'an UPDATE' => "$update WHERE $near;",
	'an UPDATE in a CTE' => "WITH moved AS ($update WHERE $near) SELECT;",
	'FOR UPDATE, and then an UPDATE by ctid' => "BEGIN;
		SELECT array_agg(ctid) AS tids FROM (SELECT ctid FROM fleet WHERE $near FOR UPDATE) t \\gset
		$update WHERE ctid = ANY (:'tids'); COMMIT;");
for my $way (sort keys %writes)
{
	sql($node, "$writes{$way}\n" x 10);
	is(sql($node, $size), $before, "the table does not grow under $way");
}

for my $query ("WHERE $near", 'ORDER BY geom <-> ST_Point(9, 9, 3857) LIMIT 500')
{
	my $plan = sql($node, "EXPLAIN (ANALYZE, WAL) SELECT id FROM fleet $query");
	like($plan, qr/Custom Scan \(LSS\)/, "$query is an LSS scan");
	unlike($plan, qr/WAL: records/, 'which prunes nothing');
}
like(sql($node, "SET enable_seqscan = on; EXPLAIN (ANALYZE, WAL) SELECT id FROM fleet"),
	qr/WAL: records/, 'though there was something to prune');

done_testing();
