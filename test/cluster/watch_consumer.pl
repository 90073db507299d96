# The manual's consumer, through its own death and the server's.
use strict;
use warnings;

use File::Basename;
use Fleet;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;
use Watch;

my $docs = dirname(__FILE__) . '/../../docs';
my $program = slurp_file("$docs/follow.py");
ok(index(slurp_file("$docs/watches.md"), "```python\n$program```") >= 0, 'the manual shows the program as it is');

my $node = new_server('main');
create_yard($node);
sql($node, q{SELECT lss.watch_within('in_zone', 'vans', 'zones'); CREATE TABLE progress AS SELECT 0::bigint AS seq});
local @ENV{qw(PGHOST PGPORT PGDATABASE)} = ($node->host, $node->port, 'postgres');

my $output = $node->basedir . '/printed';
my $start = sub { IPC::Run::start([ '/usr/bin/python3', '-c', $program ], '>>', $output) };
my $visit = sub { sql($node, move($_[0], 150) . move($_[0], 50)) };

my $consumer = $start->();
END { local $?; $consumer->kill_kill if $consumer }
$visit->(1);
eventually($node, 'seq = 2 FROM progress', 'it gets the first events');
$visit->(2);
eventually($node, 'seq = 4 FROM progress', 'and is woken for the next');

$consumer->kill_kill;
sql($node, 'INSERT INTO vans SELECT i, ST_Point(150, 50, 3857) FROM generate_series(100, 2599) AS i');
$consumer = $start->();
eventually($node, 'seq = 2504 FROM progress', 'started again, it takes what it has missed');

$node->restart;
$visit->(3);
eventually($node, 'seq = 2506 FROM progress', 'it outlasts a restart of the server');
is(slurp_file($output), sql($node, q{SELECT concat_ws(' ', seq, event, a, b) FROM in_zone_events ORDER BY seq}) . "\n",
	'it has had each event once, in order');

done_testing();
