// What the tests of lss-map share: psql, the program itself, and a viewer without a browser.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual, inspect } from 'node:util';

export const PATIENCE_MS = 90_000; // only ends a test that would hang

export function sql(statements) {
  const options = { input: `SET client_min_messages = warning; ${statements}`, encoding: 'utf8' };
  return execFileSync('psql', ['-XAtq', '-v', 'ON_ERROR_STOP=1'], options).trim();
}

/** Waits until `look` gives `wanted`. */
export async function until(look, wanted = true) {
  for (const start = Date.now(); ; await sleep(40)) {
    const got = await look();
    if (isDeepStrictEqual(got, wanted)) return;
    if (Date.now() - start > PATIENCE_MS)
      throw new Error(`${look} stays ${inspect(got)}, and not ${inspect(wanted)}`);
  }
}

/** Starts lss-map. It is stopped after the test `t`, and has to end well. */
export async function startMap(t, ...args) {
  const child = spawn('lss-map', ['--listen', '127.0.0.1:0', '--interval', '0.1', ...args]);
  const ended = once(child, 'close');
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  const stop = async () => {
    child.kill();
    const [status] = await ended;
    if (status !== 0) throw new Error(`lss-map ended with ${status}: ${errors}`);
  };
  t.after(stop);
  const [line] = await Promise.race([
    once(createInterface(child.stdout), 'line'),
    ended.then(stop),
  ]);
  const url = new URL(line);
  return { url, stop, get: (path, options) => get(new URL(path, url), options) };
}

function open(url, options) {
  return new Promise((resolve, reject) =>
    http
      .request(url, { agent: false, ...options }, resolve)
      .on('error', reject)
      .end(),
  );
}

async function get(url, options) {
  const response = await open(url, options);
  let body = '';
  for await (const part of response.setEncoding('utf8')) body += part;
  return { status: response.statusCode, headers: response.headers, body };
}

/** Opens a stream, and keeps what it tells. Each wish is a parameter, such as ['rows', '1,0,...']. */
export async function view(map, ...wishes) {
  const response = await open(new URL(`stream?${new URLSearchParams(wishes)}`, map.url));
  if (response.statusCode !== 200)
    throw new Error(`the stream was refused with ${response.statusCode}`);
  const slots = {};
  const viewer = {
    response,
    slot: (number) =>
      (slots[number] ??= { rows: {}, labels: {}, sent: [], events: [], removed: 0 }),
    look: (...others) =>
      map.get(`look?${new URLSearchParams([['viewer', viewer.hello.viewer], ...others])}`),
    close: () => response.destroy(),
  };
  const take = (name, data) => {
    const slot = viewer.slot(data.slot);
    if (name === 'rows') {
      for (const [key, ...shape] of data.set) {
        slot.rows[key] = shape.length === 2 ? shape : shape[0];
        slot.sent.push(key);
      }
      for (const [key, label] of data.looks) slot.labels[key] = label;
      for (const key of data.gone) delete slot.rows[key];
      if (data.done) slot.density = data.density;
    } else if (name === 'events') {
      slot.events.push(...data.events);
      slot.cursor = data.cursor;
      slot.removed += data.removed;
    } else {
      (data.slot === undefined ? viewer : slot)[name] = data.text ?? data;
    }
  };
  let rest = '';
  response.on('error', () => {}); // lss-map may stop first
  response.setEncoding('utf8').on('data', (text) => {
    const messages = (rest + text).split('\n\n');
    rest = messages.pop();
    for (const message of messages) {
      const [name, data] = message.split('\n');
      take(name.slice('event: '.length), JSON.parse(data.slice('data: '.length)));
    }
  });
  await until(() => 'catalog' in viewer);
  return viewer;
}
