# PgBouncer in transaction mode: clients share server connections, and so no state in them.
use strict;
use warnings;

use Fleet;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes 'usleep';

my $node = new_server('main');
create_fleet($node, 'fleet', attach => undef);

my $dir = PostgreSQL::Test::Utils::tempdir_short;
my $user = sql($node, 'SELECT current_user');
append_to_file("$dir/pgbouncer.ini", <<"INI");
[databases]
postgres = host=@{[ $node->host ]} port=@{[ $node->port ]} user=$user
[pgbouncer]
unix_socket_dir = $dir
listen_port = 6432
auth_type = any
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
; No setting or prepared statement outlives its transaction.
server_reset_query_always = 1
logfile = $dir/log
INI
my $pooler = IPC::Run::start([ 'pgbouncer', '-q', "$dir/pgbouncer.ini" ]);
END { local $?; $pooler->kill_kill if $pooler }
my $pool = "host=$dir port=6432 dbname=postgres";
for (1 .. 1800)
{
	last if -S "$dir/.s.PGSQL.6432";
	usleep(100_000);
}

# What Fleet's functions need of a server.
package Pool
{
	sub safe_psql { return $node->safe_psql('postgres', $_[2], connstr => $pool) }
}
my $pooled = bless {}, 'Pool';

sql($pooled, "SELECT lss.attach('fleet')");
agrees($pooled, 'fleet', 'attach and queries through the pool');

append_to_file("$dir/work.sql", <<'SQL');
\set id random(1, 5000)
\set x random(0, 1000)
UPDATE fleet SET geom = ST_Point(:x, :id / 5, 3857) WHERE id = :id;
BEGIN ISOLATION LEVEL REPEATABLE READ;
SELECT sum(id) AS got FROM (SELECT id FROM fleet WHERE geom && ST_MakeEnvelope(:x, 500, :x + 50, 600) UNION ALL SELECT 0) AS t \gset
SET LOCAL lss.enable_scan = off;
SELECT 1 / (coalesce(sum(id), 0) = :got)::int FROM fleet WHERE geom && ST_MakeEnvelope(:x, 500, :x + 50, 600);
COMMIT;
SQL
command_like([ qw(pgbench -n -c 6 -t 60 -f), "$dir/work.sql", $pool ], qr{processed: 360/360},
	'six clients on two connections write, and read what a plain scan reads');
agrees($pooled, 'fleet', 'and afterwards');

sql($pooled, "SELECT lss.detach('fleet'); SELECT lss.attach('fleet', grid => lss.grid(ST_MakeEnvelope(0, 0, 1000, 1000), '30s'))");
command_like([ qw(pgbench -n -c 6 -t 20 -f), "$dir/work.sql", $pool ], qr{processed: 120/120},
	'connections in the pool follow a change of grid');
agrees($pooled, 'fleet', 'with the right answers');

done_testing();
