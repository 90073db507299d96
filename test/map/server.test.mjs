// The server of lss-map, over HTTP.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { test } from 'node:test';
import { sql, startMap, until, view } from './support.mjs';

const ALL = '-1000,-1000,1000,1000';
const keys = (slot) => Object.keys(slot.rows).sort();
const numbers = (slot) => slot.events.map(([seq]) => seq);
const ids = (viewer) => viewer.catalog.layers.map((layer) => layer.id).sort();

sql(`
  CREATE TABLE vans (id integer PRIMARY KEY, name text, secret text, geom geometry(Point));
  CREATE TABLE zones (name text PRIMARY KEY, geom geometry(Polygon));
  INSERT INTO vans VALUES (1, 'one', 'x', 'POINT(1 1)'), (2, 'two', 'y', 'POINT(2 2)'), (3, NULL, 'z', 'POINT(500 500)');
  INSERT INTO zones VALUES ('depot', ST_MakeEnvelope(100, 100, 200, 200));
  SELECT lss.attach('vans', grid => lss.grid(ST_MakeEnvelope(0, 0, 1000, 1000), '10,1'));
  SELECT lss.track('vans', carry => '{}');
  SELECT lss.watch_within('in_zone', 'vans', 'zones')`);

test('a bad command line is refused, with a hint', () => {
  for (const [args, hint] of [
    [['--listen', '0.0.0.0:0'], /needs a token.*LSS_MAP_TOKEN/],
    [['--allow-host', 'maps.test'], /needs a token/],
    [['--token', 'short'], /16 to 256/],
    [['--listen', 'localhost'], /such as 127.0.0.1:8080/],
    [['--listen', '127.0.0.1:70000'], /from 0 to 65535/],
    [['--tiles', 'http://tiles.test/a.png'], /--tiles.*\{z\}/],
    [['--tiles', 'http://a; script-src */{z}/{x}/{y}'], /--tiles/],
    [['--max-rows', 'many'], /--max-rows/],
    [['--colour'], /not an option; see lss-map --help/],
    [['vanz'], /"vanz" is no watch/],
    [['-d', 'template1'], /no PostGIS/],
    [['-d', 'no_such_database'], /as for psql/],
  ]) {
    const { status, stderr } = spawnSync('lss-map', args, { encoding: 'utf8', timeout: 60_000 });
    assert.equal(status, 2, args.join(' '));
    assert.match(stderr, hint);
  }
});

test('it refuses other hosts, other sites, writes and what is past its limits', async (t) => {
  const map = await startMap(t, '--max-viewers', '2');
  const status = async (path, options) => (await map.get(path, options)).status;
  assert.match((await map.get('/')).headers['content-security-policy'], /default-src 'none'/);
  assert.equal(
    await status('/', { headers: { host: 'localhost:9', origin: 'http://localhost:9' } }),
    200,
  );
  assert.equal(await status('/', { headers: { host: 'other.test' } }), 403);
  assert.equal(await status('/', { headers: { host: '127.0.0.1.other.test' } }), 403);
  assert.equal(await status('stream', { headers: { origin: 'http://other.test' } }), 403);
  assert.equal(await status('stream', { headers: { 'sec-fetch-site': 'cross-site' } }), 403);
  assert.equal(await status('/', { method: 'POST' }), 405);
  assert.equal(await status('main.cpp'), 404);
  assert.equal(
    await status('/', { headers: { padding: 'x'.repeat(66_000) } }).catch(() => 431),
    431,
  );
  for (const wish of [
    '',
    '1,0,0,0,0,0,vans.geom',
    '1,0,0,0,nan,1,vans.geom',
    '1,0,0,0,1e300,1,vans.geom',
  ]) {
    assert.equal(await status(`stream?rows=${wish}`), 400, wish);
  }
  assert.equal(await status(`stream?${`rows=1,0,${ALL},vans.geom&`.repeat(97)}`), 400);
  assert.equal(await status(`stream?rows=1,0,${ALL},(SELECT * FROM vans)`), 404);
  assert.equal(await status('stream?events=1,0,0.0,vans.geom'), 400);
  assert.equal(await status('row?layer=vans.geom&key=1 OR true'), 404);
  assert.equal(await status('row?layer=vans.geom&key=%ff'), 404);
  assert.equal(await status('look?viewer=nobody'), 410);

  const [first] = [await view(map), await view(map)];
  assert.match((await map.get('stream')).body, /2 viewers.*--max-viewers/);
  first.close();
  await until(() => view(map).then(Boolean, () => false));
});

test('a token is needed for every path, and is traded for a cookie', async (t) => {
  const token = 'a-token-of-some-length';
  const map = await startMap(t, '--token', token, '--allow-host', 'maps.test');
  for (const path of [
    '/',
    'main.js',
    'stream',
    'row?layer=vans.geom&key=1',
    `/?token=${token.toUpperCase()}`,
  ]) {
    assert.equal((await map.get(path)).status, 401, path);
  }
  const { status, headers } = await map.get(map.url);
  assert.deepEqual([status, headers.location], [303, './']);
  const cookie = headers['set-cookie'][0].split(';')[0];
  assert.equal((await map.get('/', { headers: { cookie, host: 'maps.test' } })).status, 200);
  assert.equal((await map.get('/', { headers: { cookie, host: 'other.test' } })).status, 403);
  assert.equal((await map.get('/', { headers: { authorization: `Bearer ${token}` } })).status, 200);
});

test('it offers what is named, or all that the role may see, and follows changes', async (t) => {
  const all = await view(await startMap(t));
  assert.deepEqual(ids(all), [
    'cells:vans.geom',
    'in_zone_events.geom',
    'vans.geom',
    'vans_live.geom',
    'watch:in_zone',
    'zones.geom',
  ]);
  const named = await startMap(t, 'IN_ZONE');
  assert.deepEqual(ids(await view(named)), ['vans_live.geom', 'watch:in_zone', 'zones.geom']);
  assert.equal((await named.get('row?layer=in_zone_events.geom&key=1')).status, 404);

  sql(`
    DROP ROLE IF EXISTS map_reader;
    CREATE ROLE map_reader LOGIN;
    CREATE TABLE guarded (LIKE vans INCLUDING INDEXES);
    INSERT INTO guarded SELECT * FROM vans;
    GRANT SELECT (id, geom) ON guarded TO map_reader;
    ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
    CREATE POLICY odd ON guarded USING (id % 2 = 1)`);
  const map = await startMap(t, '-U', 'map_reader');
  const reader = await view(map, ['rows', `1,0,${ALL},guarded.geom`]);
  assert.deepEqual(ids(reader), ['guarded.geom']);
  await until(() => keys(reader.slot(1)), ['1', '3']);
  assert.deepEqual(reader.slot(1).labels, {});
  assert.deepEqual(JSON.parse((await map.get('row?layer=guarded.geom&key=1')).body).columns, [
    ['id', '1'],
    ['geom', 'POINT(1 1)'],
  ]);
  assert.equal((await map.get('row?layer=guarded.geom&key=2')).status, 404);
  sql('DROP OWNED BY map_reader; DROP TABLE guarded');
  await until(() => [ids(reader), keys(reader.slot(1))], [[], []]);
});

test('it cannot write, not even through a view', async (t) => {
  sql(`
    CREATE FUNCTION wipe() RETURNS boolean LANGUAGE sql AS 'DELETE FROM zones; SELECT true';
    CREATE VIEW wiping AS SELECT * FROM vans WHERE wipe()`);
  const viewer = await view(await startMap(t, 'wiping'), ['rows', `1,0,${ALL},wiping.geom`]);
  await until(() => /read-only/.test(viewer.slot(1).problem));
  assert.equal(sql('SELECT count(*) FROM zones; DROP VIEW wiping'), '1');
});

test('it sends the rows in view once, and then only changes', async (t) => {
  const viewer = await view(
    await startMap(t),
    ['rows', '1,0,0,0,10,10,vans_live.geom'],
    ['rows', `2,0,${ALL},cells:vans.geom`],
  );
  const slot = viewer.slot(1);
  await until(() => slot.rows, { 1: [1, 1], 2: [2, 2] });
  assert.deepEqual(slot.labels, { 1: 'one', 2: 'two' });
  sql(`SELECT lss.report('vans', 2, 'POINT(2.5 2)'::geometry)`);
  await until(() => slot.rows[2], [2.5, 2]);
  const cells = sql(`SELECT iv FROM lss.cells('vans') WHERE cell IS NOT NULL ORDER BY iv::text`);
  await until(() => keys(viewer.slot(2)).join('\n'), cells);
  assert.notEqual(cells, '');
  await viewer.look(['rows', '1,0,1.5,1.5,600,600,vans_live.geom']);
  await until(() => keys(slot), ['2', '3']);
  assert.deepEqual(slot.sent, ['1', '2', '2', '3']);
});

test('viewers of a layer share a query, whatever their windows', async (t) => {
  sql('CREATE VIEW stamped AS SELECT id, geom, statement_timestamp() AS label FROM vans');
  const map = await startMap(t, 'stamped');
  const near = await view(map, ['rows', '1,0,0,0,10,10,stamped.geom']);
  const far = await view(map, ['rows', '1,0,400,400,600,600,stamped.geom']);
  await until(() => (near.slot(1).labels[1] ?? 'none') === far.slot(1).labels[3]);
  assert.deepEqual([keys(near.slot(1)), keys(far.slot(1))], [['1', '2'], ['3']]);
});

test('it draws any SRID and any kind of geometry, with or without a key', async (t) => {
  sql(`
    CREATE TABLE utm AS SELECT 1 AS id, ST_Point(500000, 0, 32632)::geometry(Point, 32632) AS geom;
    CREATE TABLE globe AS SELECT 1 AS id, 'POINT(9 0)'::geography(Point) AS geom;
    CREATE TABLE kinds (id text, geom geometry);
    INSERT INTO kinds VALUES
      ('empty', 'POINT EMPTY'), ('null', NULL), ('nan', ST_MakeLine(ST_Point(0, 0), ST_Point('NaN', 1))),
      ('twice', 'POINT Z (1 2 3)'), ('twice', 'POINT(3 4)'), ('arc', 'CIRCULARSTRING(0 0,1 1,2 0)'),
      ('road', 'LINESTRING M (0 0 0,1 0 1)'), ('course', 'LINESTRING ZM (0 0 9 1700000000,1 0 9 1700000060.125)'),
      ('mixed', 'GEOMETRYCOLLECTION(MULTIPOINT(1 1),POLYGON((0 0,1 0,1 1,0 0)),LINESTRING EMPTY)');
    CREATE VIEW keyless AS SELECT secret, geom FROM vans WHERE id = 1`);
  const map = await startMap(t);
  const viewer = await view(
    map,
    ['rows', '1,4326,8,-1,10,1,utm.geom'],
    ['rows', '2,4326,-400,-90,400,90,utm.geom'],
    ['rows', '3,4326,8,-1,10,1,globe.geom'],
    ['rows', '4,32632,499000,-1000,501000,1000,globe.geom'],
    ['rows', `5,0,${ALL},kinds.geom`],
    ['rows', `6,0,${ALL},keyless.geom`],
  );
  await until(
    () =>
      [1, 2, 3, 4].map((slot) => viewer.slot(slot).rows[1]?.map((x) => Math.round(Math.abs(x)))),
    [
      [9, 0],
      [9, 0],
      [9, 0],
      [500000, 0],
    ],
  );
  await until(() => viewer.slot(5).density === null && viewer.slot(6).density === null);
  const { arc, ...others } = viewer.slot(5).rows;
  assert.ok(arc.lines[0].length > 20);
  assert.deepEqual(others, {
    twice: [1, 2],
    ['twice\0' + 1]: [3, 4],
    road: { lines: [[0, 0, 1, 0]] },
    course: { course: [0, 0, 1700000000, 1, 0, 1700000060.125] },
    mixed: { points: [1, 1], areas: [[[0, 0, 1, 0, 1, 1, 0, 0]]] },
  });
  assert.match(
    (await map.get(`row?layer=keyless.geom&key=${keys(viewer.slot(6))}`)).body,
    /"secret","x"/,
  );
  assert.equal((await map.get('extent?layer=utm.geom&frame=32632')).body, '[500000,0,500000,0]');
});

test('a crowded window shows density, and another viewer still gets rows', async (t) => {
  const map = await startMap(t, '--max-rows', '2');
  const wide = await view(map, ['rows', `1,0,${ALL},vans.geom`]);
  const narrow = await view(map, ['rows', '1,0,0,0,10,10,vans.geom']);
  await until(() => wide.slot(1).density, {
    cell: 16,
    rows: 3,
    vertices: 3,
    counts: [0, 0, 2, 31, 31, 1],
  });
  await until(() => keys(narrow.slot(1)), ['1', '2']);
  sql('DELETE FROM vans WHERE id = 1');
  await until(() => [wide.slot(1).density, keys(wide.slot(1))], [null, ['2', '3']]);
});

test('a viewer that stalls holds up nobody, and misses no event', async (t) => {
  // More events than the server keeps in memory, and more bytes than a socket holds.
  const count = 6000;
  sql(`
    CREATE TABLE crowd (id text PRIMARY KEY, geom geometry(Point));
    INSERT INTO crowd SELECT lpad(i::text, 400, '0'), 'POINT(0 0)' FROM generate_series(1, ${count}) i;
    SELECT lss.watch_within('crowded', 'crowd', 'zones')`);
  const map = await startMap(t);
  const wishes = [
    ['rows', `1,0,${ALL},crowd.geom`],
    ['events', '2,0,0.0,watch:crowded'],
  ];
  const [quick, slow] = [await view(map, ...wishes), await view(map, ...wishes)];
  await until(() => Boolean(quick.slot(2).cursor && slow.slot(2).cursor));
  const { cursor } = slow.slot(2);
  slow.response.pause();
  for (const x of [150, 0, 151]) sql(`UPDATE crowd SET geom = ST_Point(${x}, ${x})`);
  const inOrder = Array.from({ length: 3 * count }, (_, i) => i + 1);
  const hasAll = async (viewer) => {
    await until(() => viewer.slot(2).events.length >= 3 * count);
    assert.deepEqual(
      viewer.slot(2).events.map(([seq]) => seq),
      inOrder,
    );
    await until(() => Object.values(viewer.slot(1).rows).filter(([x]) => x === 151).length, count);
  };
  await hasAll(quick);
  slow.response.resume();
  await hasAll(slow);

  sql(`DELETE FROM crowded_events WHERE seq <= ${3 * count - 2}`);
  const late = await view(await startMap(t), ['events', `2,0,${cursor},watch:crowded`]);
  await until(() => [late.slot(2).removed, late.slot(2).events.length], [3 * count - 2, 2]);

  // A page that knew a database with more events, as before a restore, does not wait for its own number.
  const ahead = await view(map, ['events', `2,0,${cursor.split('.')[0]}.99999999,watch:crowded`]);
  await until(() => ahead.slot(2).events.at(-1)?.[0], 3 * count);

  sql(
    `SELECT lss.unwatch('crowded'); SELECT lss.watch_within('crowded', 'vans', 'zones', distance => 150)`,
  );
  await until(
    () =>
      late
        .slot(2)
        .events.slice(2)
        .map(([seq, , ...rest]) => [seq, ...rest.slice(0, 4)]),
    [[1, 'enter', 'start', '2', 'depot']],
  );
});

test('a watch that is made anew has each event listed once', async (t) => {
  const make = `SELECT lss.watch_within('anew', 'carts', 'zones')`;
  sql(`
    CREATE TABLE carts (id integer PRIMARY KEY, geom geometry(Point));
    INSERT INTO carts VALUES (1, 'POINT(150 150)');
    ${make}`);
  const slot = (await view(await startMap(t), ['events', '1,0,0.0,watch:anew'])).slot(1);
  await until(() => numbers(slot), [1]);
  sql(`
    BEGIN;
    SELECT lss.unwatch('anew');
    INSERT INTO carts VALUES (2, 'POINT(150 150)');
    ${make};
    COMMIT`);
  await until(() => slot.cursor, `${sql(`SELECT 'anew_events'::regclass::oid`)}.2`);
  assert.deepEqual(numbers(slot), [1, 1, 2]);
});

test('events that were removed before a page came do not count as missed', async (t) => {
  sql(`SELECT lss.watch_within('quiet', 'carts', 'zones'); DELETE FROM quiet_events`);
  const slot = (await view(await startMap(t), ['events', '1,0,0.0,watch:quiet'])).slot(1);
  await until(() => Boolean(slot.cursor));
  sql(`INSERT INTO carts VALUES (3, 'POINT(150 150)')`);
  await until(() => numbers(slot), [3]);
  assert.equal(slot.removed, 0);
});

test('what was read before a right was revoked is not served after it', async (t) => {
  sql(`
    DROP ROLE IF EXISTS map_guest;
    CREATE ROLE map_guest LOGIN;
    CREATE VIEW invoked WITH (security_invoker) AS SELECT * FROM carts;
    GRANT SELECT ON carts, zones, invoked, anew, anew_events TO map_guest`);
  const map = await startMap(t, '-U', 'map_guest');
  const wishes = [
    ['events', '1,0,0.0,watch:anew'],
    ['rows', `2,0,${ALL},watch:anew`],
    ['rows', `3,0,${ALL},invoked.geom`],
  ];
  const held = (viewer) => [
    numbers(viewer.slot(1)),
    ...[2, 3].map((i) => keys(viewer.slot(i)).length),
  ];
  const isRefused = (viewer) =>
    [1, 2, 3].every((i) => /may not|denied/.test(viewer.slot(i).problem));
  const early = await view(map, ...wishes);
  await until(() => held(early), [[1, 2, 3], 3, 3]);
  sql('REVOKE SELECT ON carts, anew_events FROM map_guest');
  await until(() => isRefused(early));
  const late = await view(map, ...wishes);
  await until(() => isRefused(late));
  assert.deepEqual(
    [held(early), held(late)],
    [
      [[1, 2, 3], 0, 0],
      [[], 0, 0],
    ],
  );

  sql(
    `INSERT INTO carts VALUES (4, 'POINT(150 150)'); GRANT SELECT ON carts, anew_events TO map_guest`,
  );
  await until(() => held(early), [[1, 2, 3, 4], 4, 4]);
  sql('DROP OWNED BY map_guest; DROP ROLE map_guest');
});

test('a stray row does not hide the others', async (t) => {
  sql(`
    CREATE TABLE strays (id integer, geom geometry(Point, 32632));
    INSERT INTO strays VALUES
      (1, ST_Point(500000, 0)), (2, ST_Point(1e12, 1e12)), (3, ST_Point('NaN', 1)), (4, ST_Point(1, '-Infinity'));
    CREATE TABLE unlisted (id integer, geom geometry);
    INSERT INTO unlisted VALUES (1, 'SRID=4326;POINT(9 0)'), (2, 'SRID=98765;POINT(9 0)');
    CREATE VIEW endless AS SELECT * FROM strays WHERE id <> 2`);
  const map = await startMap(t);
  const viewer = await view(
    map,
    ['rows', '1,4326,-400,-90,400,90,strays.geom'],
    ['rows', '2,4326,8,-1,10,1,unlisted.geom'],
  );
  await until(() => [keys(viewer.slot(1)), keys(viewer.slot(2))], [['1'], ['1', '2']]);
  const extent = async (query) => JSON.parse((await map.get(`extent?${query}`)).body);
  assert.deepEqual((await extent('layer=strays.geom&frame=4326')).map(Math.round), [9, 0, 9, 0]);
  assert.deepEqual(await extent('layer=endless.geom&frame=32632'), [500000, 0, 500000, 0]);
});

test('a row is found by a key of any type, and by a NULL one', async (t) => {
  sql(`
    CREATE TYPE berth AS (quay text, number integer);
    CREATE TABLE berths (id berth UNIQUE, geom geometry(Point));
    INSERT INTO berths VALUES (('north', 1), 'POINT(1 1)'), (NULL, 'POINT(2 2)')`);
  const map = await startMap(t, 'berths');
  assert.match((await map.get('row?layer=berths.geom&key=(north,1)')).body, /POINT\(1 1\)/);
  assert.match((await map.get('row?layer=berths.geom&key=')).body, /POINT\(2 2\)/);
});

test('a database in SQL_ASCII may hold any bytes', async (t) => {
  sql(`CREATE DATABASE map_bytes TEMPLATE template0 ENCODING 'SQL_ASCII' LOCALE 'C'`);
  t.after(() => sql('DROP DATABASE map_bytes WITH (FORCE)'));
  sql(String.raw`\connect map_bytes
    SET client_min_messages = warning;
    CREATE EXTENSION postgis;
    CREATE TABLE cafes (id text PRIMARY KEY, name text, geom geometry(Point));
    INSERT INTO cafes VALUES (E'\xe8', 'é€😀', 'POINT(1 1)'), (E'\xe9', 'a' || repeat('é', 50), 'POINT(2 2)');
    DO $$ BEGIN EXECUTE E'ALTER TABLE cafes RENAME TO caf\xe9s'; END $$`);
  const map = await startMap(t, '-d', 'map_bytes');
  const slot = (await view(map, ['rows', `1,0,${ALL},"cafés".geom`])).slot(1);
  await until(() => keys(slot), ['è', 'é']);
  assert.equal(slot.labels['è'], 'é€😀');
  assert.match(slot.labels['é'], /^aé{39}/);
});

test('slow layers leave connections for the others', async (t) => {
  const slow = [1, 2, 3, 4, 5, 6, 7];
  for (const i of slow)
    sql(
      `CREATE VIEW slow${i} AS SELECT ST_Point(1, 1)::geometry(Point, 4326) AS geom FROM pg_sleep(600)`,
    );
  const map = await startMap(t);
  await view(map, ...slow.map((i) => ['rows', `${i},0,${ALL},slow${i}.geom`]));
  const sleeping = (seconds) =>
    sql(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
         AND wait_event = 'PgSleep' AND now() - query_start > '${seconds} s'`);
  await until(() => sleeping(2.5), '3');
  const quick = await view(map, ['rows', `1,0,${ALL},zones.geom`]);
  await until(() => keys(quick.slot(1)), ['depot']);
  await until(() => sleeping(0), '3');
});

test('a database that falls silent is reported, and does not keep lss-map from ending', async (t) => {
  let isSilent = false;
  const sockets = [];
  const relay = net.createServer((client) => {
    const server = net.connect(`${process.env.PGHOST}/.s.PGSQL.${process.env.PGPORT}`);
    for (const [from, to] of [
      [client, server],
      [server, client],
    ]) {
      from.on('data', (bytes) => isSilent || to.write(bytes)).on('error', () => {});
      sockets.push(from);
    }
  });
  t.after(() => {
    relay.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  const map = await startMap(t, '-h', '127.0.0.1', '-p', `${relay.address().port}`, 'zones');
  const viewer = await view(map, ['rows', `1,0,${ALL},zones.geom`]);
  await until(() => keys(viewer.slot(1)), ['depot']);
  isSilent = true;
  await until(() => viewer.tick.outage, 'the database does not answer');
  await map.stop();
});
