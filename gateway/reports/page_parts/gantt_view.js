// Which rows and hours the Gantt chart shows.

const ROW = 24;
const AXIS = 28;
const MAX_HEIGHT = 22 * ROW + AXIS;

class GanttView {
  from = 0;
  span = 0;
  facilityCount = 0;
  /** @type {boolean[]} by campaign */
  matches = [];
  /** @type {(FacilityRow | {heading: string})[]} */
  rows = [];

  constructor() {
    this.width = 0;
    this.filter("", "");
    // A long plan opens on its first weeks, where campaigns are wide enough to read.
    const lengths = data.campaigns.map((c) => c.end - c.start).sort((a, b) => a - b);
    const typical = lengths[lengths.length >> 1] ?? data.horizon;
    const first = data.campaigns.reduce((hour, c) => Math.min(hour, c.start), data.horizon);
    const last = data.campaigns.reduce((hour, c) => Math.max(hour, c.end), 0) || data.horizon;
    const span = last - first > 45 * typical ? 25 * typical : last * 1.1;
    this.show(first > span / 2 ? first - typical : 0, span);
  }

  get labelWidth() {
    return clamp(this.width * 0.16, 120, 210);
  }
  get pixelsPerHour() {
    return (this.width - this.labelWidth) / this.span;
  }
  /** @param {number} hour */
  x(hour) {
    return this.labelWidth + (hour - this.from) * this.pixelsPerHour;
  }
  /** @param {number} x */
  hour(x) {
    return this.from + (x - this.labelWidth) / this.pixelsPerHour;
  }

  /** @param {number} from @param {number} span */
  show(from, span) {
    this.span = clamp(span, Math.min(4, data.horizon), data.horizon);
    this.from = clamp(from, 0, data.horizon - this.span);
  }

  /** @param {number} factor */
  zoom(factor, around = this.from + this.span / 2) {
    const share = (around - this.from) / this.span;
    this.show(this.from, this.span * factor);
    this.show(around - share * this.span, this.span);
  }

  /** A row is a plant's heading or a facility. A search keeps the facilities on which it finds something. @param {string} plant @param {string} search */
  filter(plant, search) {
    const text = search.trim().toLowerCase();
    const has = (/** @type {string} */ name) => name.toLowerCase().includes(text);
    this.matches = data.campaigns.map((c) => has(c.name) || has(c.product) || has(c.routing));
    const plants = new Map();
    for (const facility of data.facilities) {
      const named = has(facility.name);
      if ((plant && facility.plant !== plant) || !(named || facility.held.some(([c]) => this.matches[c]))) continue;
      if (!plants.has(facility.plant)) plants.set(facility.plant, [{ heading: facility.plant }]);
      plants.get(facility.plant).push({ facility, named });
    }
    this.rows = [...plants.values()].flat();
    this.facilityCount = this.rows.length - plants.size;
  }

  /** Brings the search's hits into view if none is. */
  reveal() {
    const hits = data.campaigns.filter((_, index) => this.matches[index]);
    if (!hits.length || hits.some((c) => c.end > this.from && c.start < this.from + this.span)) return;
    this.show(hits.reduce((hour, c) => Math.min(hour, c.start), Infinity) - this.span / 4, this.span);
  }

  /** @param {number} x @param {number} y */
  occupationAt(x, y) {
    const row = this.rows[Math.floor((y - AXIS) / ROW)];
    const hour = this.hour(x);
    if (!row || "heading" in row || x < this.labelWidth) return undefined;
    /** @param {number} slack */
    const within = (slack) =>
      row.facility.held.find(([index, changeover, setup, cleanup, shutdown]) => {
        const { start, end } = data.campaigns[index];
        return hour >= start - setup - changeover - slack && hour <= end + cleanup + shutdown + slack;
      });
    return within(0) ?? within(3 / this.pixelsPerHour);
  }
}
