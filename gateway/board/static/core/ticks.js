// The marks of a time axis, on local hours, days, weeks, months or years.

import { dateOf, dayText, monthText, timeText } from "./clock.js";

/** @import { Clock } from "./clock.js" */
/** @typedef {{hour: number, label: string}} Tick */

const MONDAY = 4 * 24; // the first one of 1970

/** @param {Clock} clock @param {number} from @param {number} to @param {number} step @param {(date: Date) => string} text */
function everyHours(clock, from, to, step, text) {
  const ticks = [];
  const last = clock.wall(to);
  for (let wall = Math.floor((clock.wall(from) - MONDAY) / step) * step + MONDAY; wall <= last; wall += step) {
    const hour = clock.hour(wall);
    const skipped = step === 1 && Math.abs(clock.wall(hour) - wall) > 0.01; // by a clock change
    if (!skipped) ticks.push({ hour, label: text(dateOf(wall)) });
  }
  return ticks;
}

/** @param {Clock} clock @param {number} from @param {number} to @param {number} step @param {(date: Date) => string} text */
function everyMonths(clock, from, to, step, text) {
  const first = dateOf(clock.wall(from));
  const ticks = [];
  for (let month = Math.floor(first.getUTCMonth() / step) * step; ; month += step) {
    const date = new Date(Date.UTC(first.getUTCFullYear(), month));
    const hour = clock.hour(date.getTime() / 3600000);
    if (hour > to) return ticks;
    ticks.push({ hour, label: text(date) });
  }
}

/**
 * Two tiers, each from the last mark before `from`.
 * @param {Clock} clock @param {number} from @param {number} to @param {number} pixelsPerHour
 * @returns {{major: Tick[], minor: Tick[]}}
 */
export function timeTicks(clock, from, to, pixelsPerHour) {
  const hours = [1, 2, 3, 6].find((step) => step * pixelsPerHour >= 46);
  if (hours) {
    const major = everyHours(clock, from, to, 24, (date) => `${dayText(date)} ${date.getUTCFullYear()}`);
    return { major, minor: everyHours(clock, from, to, hours, timeText) };
  }
  const days = [1, 7].find((step) => step * 24 * pixelsPerHour >= 24);
  if (days) {
    const roomy = days * 24 * pixelsPerHour >= 50;
    const text = (/** @type {Date} */ date) => (roomy ? dayText(date).slice(0, -4) : `${date.getUTCDate()}`);
    const major = everyMonths(clock, from, to, 1, (date) => `${monthText(date)} ${date.getUTCFullYear()}`);
    return { major, minor: everyHours(clock, from, to, days * 24, text) };
  }
  const months = [1, 3, 6].find((step) => step * 730 * pixelsPerHour >= 34) ?? 12;
  const major = everyMonths(clock, from, to, 12, (date) => `${date.getUTCFullYear()}`);
  return { major, minor: everyMonths(clock, from, to, months, monthText) };
}
