// Which rows and hours the Gantt chart shows.

const ROW = 24, AXIS = 28, MAX_HEIGHT = 22 * ROW + AXIS;

class GanttView {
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

  get labelWidth() { return clamp(this.width * 0.16, 120, 210); }
  get pixelsPerHour() { return (this.width - this.labelWidth) / this.span; }
  x(hour) { return this.labelWidth + (hour - this.from) * this.pixelsPerHour; }
  hour(x) { return this.from + (x - this.labelWidth) / this.pixelsPerHour; }

  show(from, span) {
    this.span = clamp(span, Math.min(4, data.horizon), data.horizon);
    this.from = clamp(from, 0, data.horizon - this.span);
  }

  zoom(factor, around = this.from + this.span / 2) {
    const share = (around - this.from) / this.span;
    this.show(this.from, this.span * factor);
    this.show(around - share * this.span, this.span);
  }

  /** A row is a plant's heading or a facility. A search keeps the facilities on which it finds something. */
  filter(plant, search) {
    const text = search.trim().toLowerCase(), has = (name) => name.toLowerCase().includes(text);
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

  occupationAt(x, y) {
    const facility = this.rows[Math.floor((y - AXIS) / ROW)]?.facility, hour = this.hour(x);
    if (!facility || x < this.labelWidth) return undefined;
    const within = (slack) => facility.held.find(([index, changeover, setup, cleanup, shutdown]) => {
      const { start, end } = data.campaigns[index];
      return hour >= start - setup - changeover - slack && hour <= end + cleanup + shutdown + slack;
    });
    return within(0) ?? within(3 / this.pixelsPerHour);
  }
}
