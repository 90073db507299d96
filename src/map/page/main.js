// Starts the page, and keeps it painted.

import { Card } from './card.js';
import { find, setText } from './dom.js';
import { Lists } from './lists.js';
import { Sheet } from './sheet.js';
import { Timeline } from './timeline.js';

const REPORT_MS = 200; // between two updates of the texts

export const sheet = new Sheet(find('sheet', HTMLElement));
const card = new Card(sheet);
const reporters = [new Lists(sheet), new Timeline(sheet)];
let reportedAt = -Infinity;

function reportStatus() {
  const { link, outage, database } = sheet;
  const status = find('status', HTMLElement);
  const trouble = find('trouble', HTMLElement);
  const isGood = link.isOpen && !link.trouble && !outage;
  status.classList.toggle('good', isGood);
  setText(
    status,
    isGood
      ? 'Connected'
      : link.trouble
        ? 'Reconnecting'
        : outage
          ? 'Waiting for the database'
          : 'Connecting',
  );
  setText(trouble, link.trouble || outage);
  trouble.hidden = !trouble.textContent;
  setText(find('database', HTMLElement), database);
  if (database && !document.title.startsWith(database)) document.title = `${database} · lss-map`;
}

/** @param {number} now */
function paint(now) {
  requestAnimationFrame(paint);
  sheet.clock.step();
  for (const panel of sheet.panels) panel.paint(sheet.clock.time);
  card.report();
  if (now - reportedAt < REPORT_MS) return;
  reportedAt = now;
  reportStatus();
  for (const reporter of [...sheet.panels, ...reporters]) reporter.report();
}

requestAnimationFrame(paint);
