// One product's daily balance, as a chart and a table.

// Places in a row of `data.stock`.
const CLOSING = 8;
const UNMET = 9;
const TARGET = 10;
const SHORTFALL = 11;

/** @param {number[][]} rows */
function paintStock(rows) {
  const canvas = byId("stock-chart");
  const context = freshContext(canvas);
  const left = 70;
  const right = canvas.clientWidth - 8;
  const top = 10;
  const bottom = canvas.clientHeight - 24;
  const highest = rows.reduce((level, row) => Math.max(level, row[CLOSING], row[TARGET]), 0) || 1;
  const power = 10 ** Math.floor(Math.log10(highest / 4));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size * 4 >= highest) ?? highest;
  const steps = Math.ceil(highest / step);
  const pixelsPerHour = (right - left) / data.horizon;
  /** @param {number} hour */
  const x = (hour) => left + Math.max(0, hour) * pixelsPerHour;
  /** @param {number} level */
  const y = (level) => bottom - ((bottom - top) * level) / (step * steps);
  for (const [hour, text] of timeTicks(0, data.horizon, pixelsPerHour)) {
    box(context, RULE, Math.round(x(hour)), top, 1, bottom - top + 16);
    if (x(hour) + 70 < right) label(context, text, x(hour) + 5, bottom + 13, 90, SOFT);
  }
  context.textAlign = "right";
  for (let tick = 0; tick <= steps; tick++) {
    box(context, RULE, left, Math.round(y(tick * step)), right - left, 1);
    label(context, figure(tick * step), left - 8, y(tick * step), left - 8, SOFT);
  }
  /** @param {number} column @param {string} colour @param {number[]} dashes */
  const trace = (column, colour, dashes) => {
    context.beginPath();
    rows.forEach((row, place) => {
      context.lineTo(x(data.dayStarts[row[0]]), y(row[column]));
      context.lineTo(x(data.dayStarts[rows[place + 1]?.[0]] ?? data.horizon), y(row[column]));
    });
    Object.assign(context, { strokeStyle: colour, lineWidth: 2 }).setLineDash(dashes);
    context.stroke();
  };
  trace(CLOSING, ACCENT, []);
  context.lineTo(right, bottom);
  context.lineTo(left, bottom);
  context.fillStyle = `${ACCENT}1c`;
  context.fill();
  if (rows.some((row) => row[TARGET])) trace(TARGET, BAD, [6, 4]);
}

/** @param {number[][]} rows */
function listBalances(rows) {
  const body = byId("balances").tBodies[0];
  body.replaceChildren();
  for (const row of rows) {
    const line = body.insertRow();
    line.insertCell().textContent = data.dates[row[0]];
    for (let column = 1; column < row.length; column++) {
      const tone = !row[column] ? "zero" : column === UNMET || column === SHORTFALL ? "alarm" : "";
      Object.assign(line.insertCell(), { textContent: figure(row[column]), className: `figure ${tone}` });
    }
  }
}

function startStock() {
  const choice = byId("product");
  const chosen = () => data.stock[choice.selectedIndex]?.[1] ?? [];
  for (const [product] of data.stock) choice.add(new Option(product));
  choice.onchange = () => {
    paintStock(chosen());
    listBalances(chosen());
  };
  listBalances(chosen());
  new ResizeObserver(() => paintStock(chosen())).observe(byId("stock-chart"));
}

startStock();
