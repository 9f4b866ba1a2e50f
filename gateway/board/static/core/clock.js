// Hours after the plan's start, and the wall clock of the network's time zone, whatever the browser's is.

const HOUR = 3600000;
const DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** A wall time counts the hours that a wall clock has shown since 1970. @param {number} wall */
export const dateOf = (wall) => new Date(Math.round(wall * 60) * 60000);
/** @param {Date} date */
export const dayText = (date) => `${DAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
/** @param {Date} date */
export const monthText = (date) => MONTHS[date.getUTCMonth()];
/** @param {Date} date */
export const timeText = (date) => date.toISOString().slice(11, 16);

export class Clock {
  /** @type {Map<number, number>} */
  #offsets = new Map();

  /** @param {number} origin in seconds since 1970 @param {string} timeZone */
  constructor(origin, timeZone) {
    this.origin = origin / 3600;
    this.format = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  }

  /** @param {number} utc in hours since 1970 */
  #offset(utc) {
    const quarter = Math.floor(utc * 4 + 1e-6);
    let offset = this.#offsets.get(quarter);
    if (offset === undefined) {
      const [, sign, hours = 0, minutes = 0] =
        this.format.format((quarter / 4) * HOUR).match(/GMT([+-])(\d+):(\d+)/) ?? [];
      offset = (sign === "-" ? -1 : 1) * (Number(hours) + Number(minutes) / 60);
      this.#offsets.set(quarter, offset);
    }
    return offset;
  }

  /** @param {number} hour */
  wall(hour) {
    return this.origin + hour + this.#offset(this.origin + hour);
  }

  /** A missing or doubled time takes the offset from before the clock change. @param {number} wall */
  hour(wall) {
    const [before, after] = [this.#offset(wall - 24), this.#offset(wall + 24)];
    const holds = (/** @type {number} */ offset) => this.#offset(wall - offset) === offset;
    return Math.round((wall - (holds(before) || !holds(after) ? before : after) - this.origin) * 3600) / 3600;
  }

  /** The same wall-clock time, some days on. @param {number} hour @param {number} days */
  addDays(hour, days) {
    return days ? this.hour(this.wall(hour) + 24 * days) : hour;
  }

  /** @param {number} hour */
  day(hour) {
    const date = dateOf(this.wall(hour));
    return `${dayText(date)} ${date.getUTCFullYear()}`;
  }

  /** @param {number} hour */
  text(hour) {
    return `${this.day(hour)}, ${timeText(dateOf(this.wall(hour)))}`;
  }

  /** As a date-and-time input holds it. @param {number} hour */
  toInput(hour) {
    return dateOf(this.wall(hour)).toISOString().slice(0, 16);
  }

  /** @param {string} value */
  fromInput(value) {
    return this.hour(Date.parse(`${value}Z`) / HOUR);
  }
}
