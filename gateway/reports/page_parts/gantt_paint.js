// Draws the part of the Gantt chart that is in view.

const COLOURS = [
  "#8ab6e6",
  "#f3b273",
  "#8fcf9b",
  "#ec9a9a",
  "#bba6e0",
  "#7fd0cf",
  "#e6cf6b",
  "#eaa9d1",
  "#b9c97a",
  "#cdb199",
  "#a5aef0",
];

/** @param {string} background @param {string} ink @param {number[][]} mark */
function texture(background, ink, mark) {
  const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 });
  const context = /** @type {CanvasRenderingContext2D} */ (tile.getContext("2d"));
  box(context, background, 0, 0, 6, 6);
  for (const [x, y] of mark) box(context, ink, x, y, 1, 1);
  return context.createPattern(tile, "repeat") ?? background;
}
const DOWNTIME = texture("#eef1f4", "#9aa5b1", [
  [0, 5],
  [1, 4],
  [2, 3],
  [3, 2],
  [4, 1],
  [5, 0],
]);
const OVERTIME = texture("#fdf5dc", "#d9b04c", [
  [2, 2],
  [3, 2],
  [2, 3],
  [3, 3],
]);

/** @param {HTMLCanvasElement} canvas @param {GanttView} view @param {number} scrollTop */
function paintGantt(canvas, view, scrollTop) {
  const context = freshContext(canvas);
  const height = canvas.clientHeight;
  const ticks = timeTicks(view.from, view.from + view.span, view.pixelsPerHour);
  if (data.frozen > view.from) {
    box(context, "#e3effb", 0, 0, view.x(data.frozen), height);
    for (let y = 0; y < height; y += 6) box(context, ACCENT, view.x(data.frozen), y, 1, 3);
  }
  for (const [hour] of ticks) box(context, RULE, Math.round(view.x(hour)), 0, 1, height);
  const first = Math.floor(scrollTop / ROW);
  view.rows.slice(first, first + Math.ceil(height / ROW)).forEach((row, place) => {
    const y = AXIS + (first + place) * ROW - scrollTop;
    if ("facility" in row) paintFacility(context, view, row, y);
    else paintHeading(context, view, row.heading, y);
  });
  if (!view.rows.length) label(context, "Nothing matches.", 10, AXIS + ROW / 2, 200, SOFT);
  box(context, "#fff", 0, 0, view.width, AXIS);
  box(context, "#c5ced7", 0, AXIS - 1, view.width, 1);
  for (const [hour, text] of ticks) {
    const x = Math.round(view.x(hour));
    box(context, "#c5ced7", x, 8, 1, AXIS - 8);
    if (x + 70 < view.width) label(context, text, x + 5, AXIS / 2 + 1, 90, SOFT);
  }
  label(context, "Facility, utilisation", 10, AXIS / 2 + 1, view.labelWidth - 14, SOFT);
}

/** @param {CanvasRenderingContext2D} context @param {GanttView} view @param {string} plant @param {number} y */
function paintHeading(context, view, plant, y) {
  box(context, "#e9eef3", 0, y, view.width, ROW);
  context.font = `bold ${FONT}`;
  label(context, plant, 10, y + ROW / 2 + 1, view.width - 20, INK);
  context.font = FONT;
}

/** @param {CanvasRenderingContext2D} context @param {GanttView} view @param {FacilityRow} row @param {number} y */
function paintFacility(context, view, { facility, named }, y) {
  /** @param {Fill} fill @param {number} start @param {number} end @param {number} height */
  const band = (fill, start, end, height) => {
    const left = Math.max(view.x(start), 0);
    const right = Math.min(view.x(end), view.width + 9);
    if (right > left) box(context, fill, left, y + (ROW - height) / 2, Math.max(1, right - left), height);
  };
  for (const [start, end, price] of facility.stops) if (price) band(OVERTIME, start, end, ROW);
  for (const [start, end, price] of facility.stops) if (!price) band(DOWNTIME, start, end, ROW);
  for (const [index, changeover, setup, cleanup, shutdown] of facility.held) {
    const campaign = data.campaigns[index];
    const colour = COLOURS[campaign.colour % COLOURS.length];
    const opens = campaign.start - setup;
    const closes = campaign.end + cleanup;
    if (closes + shutdown < view.from || opens - changeover > view.from + view.span) continue;
    context.globalAlpha = named || view.matches[index] ? 1 : 0.18;
    band("#3d4854", opens - changeover, opens, 10);
    band("#3d4854", closes, closes + shutdown, 10);
    band(colour, opens, closes, 5);
    band(colour, campaign.start, campaign.end, ROW - 6);
    markCampaign(context, view, campaign, y);
  }
  context.globalAlpha = 1;
  box(context, "#fff", 0, y, view.labelWidth, ROW);
  box(context, RULE, view.labelWidth - 1, y, 1, ROW);
  box(context, "#eef1f4", 0, y + ROW - 1, view.width, 1);
  label(context, facility.name, 18, y + ROW / 2, view.labelWidth - 62, INK);
  context.textAlign = "right";
  label(context, `${Math.round(facility.load * 100)}%`, view.labelWidth - 8, y + ROW / 2, 40, SOFT);
  context.textAlign = "left";
}

/** @param {CanvasRenderingContext2D} context @param {GanttView} view @param {Campaign} campaign @param {number} y */
function markCampaign(context, view, campaign, y) {
  const left = Math.max(view.x(campaign.start), view.labelWidth - 2);
  const width = Math.min(view.x(campaign.end), view.width + 9) - left;
  if (width < 3) return;
  context.strokeStyle = campaign.fixed ? INK : "#1c273340";
  context.lineWidth = campaign.fixed ? 1.5 : 1;
  context.strokeRect(left + 0.5, y + 3.5, width - 1, ROW - 7);
  label(context, campaign.product, left + 4, y + ROW / 2 + 1, width - 7, INK);
}
