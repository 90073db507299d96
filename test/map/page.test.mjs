// The page of lss-map, in headless Chromium: `chromium` on PATH, or the program that CHROMIUM names.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import { PATIENCE_MS, sql, startMap, until } from './support.mjs';

const { chromium } = createRequire(import.meta.url)('playwright-core');

const HOSTILE = `<img src=x onerror="window.attacked=1">'&\\`;
const quoted = (text, mark) => mark + text.replaceAll(mark, mark + mark) + mark;
const SHEET = '#layer=zones.geom&layer=vans.geom&layer=watch:in_zone&view=0,0,400,300';

sql(`
  CREATE TABLE vans (id integer PRIMARY KEY, name text, geom geometry(Point));
  CREATE TABLE zones (name text PRIMARY KEY, geom geometry(Polygon));
  INSERT INTO zones VALUES ('depot', ST_MakeEnvelope(200, 100, 300, 200));
  SELECT lss.watch_within('in_zone', 'vans', 'zones')`);

/** Opens the page. It must raise no error, and ask no other server than those in `allowed`. */
async function visit(t, browser, map, hash, allowed = []) {
  const page = await browser.newPage({ viewport: { width: 1100, height: 600 } });
  page.setDefaultTimeout(PATIENCE_MS);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.stack));
  page.on(
    'console',
    (message) => /Content Security/.test(message.text()) && faults.push(message.text()),
  );
  page.on(
    'request',
    (request) =>
      [map.url.origin, ...allowed].includes(new URL(request.url()).origin) ||
      faults.push(request.url()),
  );
  t.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(map.url + hash);
  await page.locator('#status.good').waitFor();
  return page;
}

/** The pixel of the page where the first panel has a point of its plane. */
function pixelOf(page, point) {
  return page.evaluate(async ([x, y]) => {
    const [{ view, node }] = (await import('./main.js')).sheet.panels;
    view.update();
    const { left, top } = node.getBoundingClientRect();
    return [left + view.across(x), top + view.down(y)];
  }, point);
}

/** Whether the first panel's canvas in front has paint there. */
async function isPainted(page, point) {
  return page.evaluate(
    ([x, y]) => {
      const canvas = document.querySelectorAll('.panel > canvas')[1];
      const { left, top } = canvas.getBoundingClientRect();
      return canvas.getContext('2d').getImageData(x - left, y - top, 1, 1).data[3] > 0;
    },
    await pixelOf(page, point),
  );
}

const sentences = (page, list) => page.locator(`${list} .entry > span`).allTextContents();
const numbers = async (page) =>
  (await page.locator('#events .detail').allTextContents()).map((text) =>
    Number(text.split('#').pop()),
  );

async function writesAndEvents(t, browser) {
  const page = await visit(t, browser, await startMap(t), SHEET);
  sql(`INSERT INTO vans VALUES (7, NULL, 'POINT(150 50)')`);
  await until(() => isPainted(page, [150, 50]));
  assert.equal(await isPainted(page, [210, 190]), false);

  await page.getByRole('button', { name: 'Pause' }).click();
  sql(`UPDATE vans SET geom = 'POINT(250 120)'`);
  await until(
    () => page.evaluate(async () => (await import('./main.js')).sheet.journal.events.length),
    1,
  );
  assert.deepEqual(
    [await isPainted(page, [150, 50]), await sentences(page, '#events')],
    [true, []],
  );

  await page.getByRole('button', { name: 'Live' }).click();
  await until(() => sentences(page, '#events'), ['vans 7 entered depot']);
  await until(
    async () => [await isPainted(page, [150, 50]), await isPainted(page, [210, 190])],
    [false, true],
  );

  // Back to the beginning, and then fast forward until it is live again.
  await page.getByRole('button', { name: 'Pause' }).click();
  await page.locator('#moment').fill('0');
  await until(
    async () => [await isPainted(page, [250, 120]), await sentences(page, '#events')],
    [false, []],
  );
  await page.locator('#speed').selectOption('16');
  await page.getByRole('button', { name: 'Play' }).click();
  await page.locator('#live[aria-pressed=true]').waitFor();
  await until(() => isPainted(page, [250, 120]));

  await page.locator('#events .entry').click();
  await until(() => page.locator('#card dd').allTextContents(), ['7', 'NULL', 'POINT(250 120)']);
  await until(() => {
    const [x0, y0, x1, y1] = page.url().split('view=')[1].split(',').map(Number);
    return Math.hypot((x0 + x1) / 2 - 250, (y0 + y1) / 2 - 120) < 1;
  });
  await page.mouse.click(...(await pixelOf(page, [280, 150])));
  await until(() => page.locator('#card h2').textContent(), 'depot');
}

async function hostileNames(t, browser) {
  const [name, text] = [quoted(HOSTILE, '"'), quoted(HOSTILE, "'")];
  sql(`
    CREATE TABLE ${name} (${name} text PRIMARY KEY, name text, color text, geom geometry(Point));
    INSERT INTO ${name} VALUES (${text}, ${text} || E'\\n\\nevent: tick', ${text}, 'POINT(250 150)');
    SELECT lss.watch_within(${text} || '!', ${quoted(name, "'")}, 'zones')`);
  const page = await visit(t, browser, await startMap(t, `${HOSTILE}!`), '');
  await until(async () => (await sentences(page, '#events'))[0]?.startsWith(HOSTILE));
  await until(() => isPainted(page, [250, 150]));
  await page.mouse.click(...(await pixelOf(page, [250, 150])));
  await until(
    () => page.locator('#card dd').allTextContents(),
    [HOSTILE, `${HOSTILE}\n\nevent: tick`, HOSTILE, 'POINT(250 150)'],
  );
  assert.equal(await page.locator('#card dt').first().textContent(), HOSTILE);
  await until(() => page.url().includes('layer='));
  await page.reload();
  await until(
    () => page.locator('.legend > ul bdi').allTextContents(),
    [HOSTILE, 'zones', `${HOSTILE}!`],
  );
  assert.deepEqual(await page.evaluate(() => [window.attacked, document.images.length]), [
    undefined,
    1,
  ]);
  sql(`DROP TABLE ${name} CASCADE`);
}

async function restarts(t, browser) {
  const map = await startMap(t);
  const page = await visit(t, browser, map, SHEET);
  await until(() => numbers(page), [1]);
  const move = (...xs) => xs.forEach((x) => sql(`UPDATE vans SET geom = ST_Point(${x}, 120)`));

  execFileSync('psql', [
    '-Xq',
    '-d',
    'postgres',
    '-c',
    'ALTER DATABASE map_test ALLOW_CONNECTIONS false',
  ]);
  execFileSync('test/harness/server', ['restart', process.env.LSS_SERVER_DIR], {
    stdio: 'inherit',
  });
  await page.getByText('Waiting for the database').waitFor();
  execFileSync('psql', [
    '-Xq',
    '-d',
    'postgres',
    '-c',
    'ALTER DATABASE map_test ALLOW_CONNECTIONS true',
  ]);
  move(150, 250);
  await until(() => numbers(page), [3, 2, 1]);

  // More events than a new page would be shown, and a row that goes unseen.
  await map.stop();
  await page.getByText('Reconnecting').waitFor();
  sql(`INSERT INTO vans SELECT i, NULL, 'POINT(290 110)' FROM generate_series(100, 154) i;
       DELETE FROM vans WHERE id = 7; SELECT lss.sync('in_zone')`);
  await startMap(t, '--listen', map.url.host);
  await until(
    () => numbers(page),
    Array.from({ length: 59 }, (_, i) => 59 - i),
  );
  await until(() => page.locator('.legend > ul .count').allTextContents(), ['1', '55', '55']);
}

async function courses(t, browser) {
  sql(`
    CREATE TABLE ships (id integer PRIMARY KEY, course geometry);
    INSERT INTO ships VALUES (1, lss.course('POINT(0 150)', 0.2, 90, now(), '1 hour'));
    SELECT lss.watch_within('arriving', 'ships', 'zones', a_course => 'course')`);
  const page = await visit(t, browser, await startMap(t, 'arriving', '--forecast', '1h'), '');
  await until(() => sentences(page, '#forecast'), ['ships 1 enters depot', 'ships 1 leaves depot']);
  const shown = () =>
    page.evaluate(async () => {
      const { sheet } = await import('./main.js');
      const { shown: places, version } = sheet.panels[0].scene.storeFor('ships.course');
      return { x: places[0], time: sheet.clock.time, version };
    });
  await until(async () => (await shown()).version, 1);
  const before = await shown();
  await until(async () => (await shown()).x > before.x);
  const after = await shown();
  assert.equal(after.version, 1);
  const expected = sql(
    `SELECT ST_X(lss.position_at(course, to_timestamp(${after.time}))) FROM ships`,
  );
  assert.ok(Math.abs(after.x - expected) < 0.001, `${after.x} is not ${expected}`);
}

async function panels(t, browser) {
  const page = await visit(t, browser, await startMap(t, '--max-rows', '50'), SHEET);
  await page.getByText('vans is shown as density: 55 rows here, and the limit is 50').waitFor();
  await page.getByRole('button', { name: 'Add a panel' }).click();
  const second = page.locator('.panel').nth(1);
  await second.getByText('Layers', { exact: true }).click();
  await second.locator('input[value="vans.geom"]').click();
  await second.getByRole('button', { name: 'Zoom in' }).click();
  const layout = () =>
    page
      .url()
      .split('#')[1]
      .split('&panel&')
      .map((part) => {
        const fields = new URLSearchParams(part);
        const [x0, , x1] = fields.get('view').split(',');
        return [fields.getAll('layer').length, Math.round((x1 - x0) / 220)];
      });
  await until(layout, [
    [3, 2],
    [2, 1],
  ]);
  await page.reload();
  await until(
    () => page.locator('.legend > ul bdi').allTextContents(),
    ['zones', 'vans', 'in_zone', 'zones', 'in_zone'],
  );
  await page.setViewportSize({ width: 360, height: 640 });
  for (const part of await page.locator('.panel, #live, #filter').all()) {
    const { x, y, width, height } = await part.boundingBox();
    assert.ok(width > 30 && height > 20 && x + width <= 360 && y + height <= 640);
  }
}

async function baseMap(t, browser) {
  const asked = [];
  const tiles = http.createServer((request, response) =>
    response.writeHead(asked.push(request.url) && 404).end(),
  );
  await once(tiles.listen(0, '127.0.0.1'), 'listening');
  t.after(() => tiles.close());
  const origin = `http://127.0.0.1:${tiles.address().port}`;
  sql('CREATE TABLE buoys AS SELECT 1 AS id, ST_Point(500000, 1000, 32632) AS geom');
  const map = await startMap(
    t,
    'buoys',
    '--tiles',
    `${origin}/{z}/{x}/{y}.png`,
    '--attribution',
    HOSTILE,
    '--token',
    'a-token-of-some-length',
  );
  const page = await visit(t, browser, map, '', [origin]);
  await until(() => asked.includes('/14/8601/8191.png')); // 9° east, just north of the equator
  await until(() => isPainted(page, [9, 0.009047]));
  await until(() => page.locator('.credit').textContent(), HOSTILE);
  assert.doesNotMatch(page.url(), /token/);
}

// Random steps, some of them whole new streams, against a plain copy of the rows after each.
async function history(t, browser) {
  const page = await visit(t, browser, await startMap(t), SHEET);
  const { faults, numbered } = await page.evaluate(async () => {
    const { Store } = await import('./store.js');
    let seed = 1;
    const below = (count) => (seed = (seed * 48271) % 2147483647) % count;
    const store = new Store(1, { kind: 'table' }, 0);
    const states = [new Map()];
    const wrong = [];
    let oldest = 0;
    for (let time = 1; time < 400; time++) {
      const isWhole = below(10) === 0;
      const before = isWhole ? new Map() : states[time - 1];
      const rows = new Map([...states[time - 1]].filter(() => below(4) > 0));
      for (let i = 0; i < 4; i++)
        rows.set(`k${(time >> 1) + below(9)}`, {
          x: below(99),
          isShape: below(2) === 0,
          label: [null, 'a', 'b'][below(3)],
        });
      const changed = [...rows].filter(([key, row]) => row !== before.get(key));
      if (isWhole) {
        store.receive(
          {
            set: [[`k${time >> 1}`, -1, 0]],
            looks: [[`k${time >> 1}`, 'cut off', null]],
            gone: [],
          },
          time,
        );
        store.expectAll();
      }
      store.receive(
        {
          set: changed.map(([key, { x, isShape }]) =>
            isShape ? [key, { points: [x, 0] }] : [key, x, 0],
          ),
          looks: changed
            .filter(([key, { label }]) => label !== (before.get(key)?.label ?? null))
            .map(([key, { label }]) => [key, label, null]),
          gone: [...before.keys()].filter((key) => !rows.has(key)),
          done: true,
        },
        time,
      );
      states.push(rows);
      for (; time - oldest > 20; oldest++) store.forgetOldest();
      const moment = oldest + below(time - oldest + 1);
      store.seek(moment);
      const isRight = [...states[moment]].every(([key, { x, isShape, label }]) => {
        const row = store.find(key);
        return (
          store.places[2 * row] === x &&
          Boolean(store.shapes[row]) === isShape &&
          (store.looks[row]?.label ?? null) === label
        );
      });
      if (!isRight || store.count !== states[moment].size) wrong.push(time);
    }
    return { faults: wrong, numbered: store.keys.length };
  });
  assert.deepEqual(faults, []);
  assert.ok(numbered < 80, `the numbers of rows that went are not used again: ${numbered}`);
}

async function farView(t, browser) {
  const sheet =
    '#layer=zones.geom&view=0,0,400,300&panel&layer=zones.geom&view=1e40,1e40,2e40,2e40';
  const page = await visit(t, browser, await startMap(t), sheet);
  const counts = async () =>
    (await import('./main.js')).sheet.stores().map(({ count }) => count > 0);
  await until(() => page.evaluate(counts), [true, false]);
}

test('the page', async (all) => {
  const browser = await chromium.launch({
    executablePath:
      process.env.CHROMIUM ??
      execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
    args: ['--disable-gpu', '--disable-quic'],
  });
  try {
    for (const [name, run] of [
      ['a write appears, its event is listed, and both can be replayed', writesAndEvents],
      ['a hostile name stays text', hostileNames],
      ['it resumes after a restart of the database, and of lss-map', restarts],
      ['a course moves without a message, and has a forecast', courses],
      ['panels have their own layers and views, which the address keeps', panels],
      ['a panel that looks too far out does not stop the others', farView],
      ['a base map lies under a projected layer', baseMap],
      ['going back gives the rows as they were', history],
    ]) {
      await all.test(name, (t) => run(t, browser));
    }
  } finally {
    await browser.close();
  }
});
