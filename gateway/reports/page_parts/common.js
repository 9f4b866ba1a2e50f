// The data, the time axis and what else both charts need.

/** @template {keyof Elements} Id @param {Id} id */
const byId = (id) => /** @type {Elements[Id]} */ (document.getElementById(id));
/** @type {ReportData} */
const data = JSON.parse(byId("data").textContent ?? "");
const INK = "#1c2733";
const SOFT = "#5b6876";
const RULE = "#e2e7ec";
const ACCENT = "#2c6cb0";
const BAD = "#b3381f";
const FONT = '12px system-ui, "Segoe UI", sans-serif';
/** @param {number} value @param {number} low @param {number} high */
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
/** @param {number} value */
const figure = (value) => value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 100 ? 2 : 0 });

/** @param {Intl.DateTimeFormatOptions} options */
function timeFormat(options) {
  const format = new Intl.DateTimeFormat("en-GB", { timeZone: data.zone, ...options });
  return (/** @type {number} */ hour) => format.format(Math.round((data.origin + hour * 3600) / 60) * 60000);
}
const CLOCK = /** @type {const} */ ({ hour: "2-digit", minute: "2-digit" });
const DAY = /** @type {const} */ ({ weekday: "short", day: "numeric", month: "short" });
const clockText = timeFormat(CLOCK);
const dayText = timeFormat(DAY);
const monthText = timeFormat({ month: "short", year: "numeric" });
const momentText = timeFormat({ ...DAY, year: "numeric", ...CLOCK });

/** [hour, label] on local days, weeks or months, as dense as the labels allow. @param {number} from @param {number} to @param {number} pixelsPerHour */
function timeTicks(from, to, pixelsPerHour) {
  const least = 78 / pixelsPerHour;
  /** @type {[number, string][]} */
  const ticks = [];
  const hourStep = [1, 2, 3, 6, 12].find((step) => step >= least) ?? 24;
  const monthStep = [1, 2, 3, 6, 12].find((step) => step * 700 >= least) ?? 12 * Math.ceil(least / 8760);
  data.dayStarts.forEach((start, day) => {
    if (start + 24 < from || start > to) return;
    const date = new Date(data.dates[day]);
    const monday = date.getUTCDay() === 1;
    if (least > 336) {
      const month = date.getUTCFullYear() * 12 + date.getUTCMonth();
      if (date.getUTCDate() === 1 && month % monthStep === 0) ticks.push([start, monthText(start)]);
    } else if (least > 72 ? monday && (least <= 168 || day % 14 < 7) : day % Math.ceil(least / 24) === 0) {
      ticks.push([start, dayText(start)]);
    }
    for (let hour = hourStep; hour < 23.5; hour += hourStep) ticks.push([start + hour, clockText(start + hour)]);
  });
  return ticks.filter(([hour]) => hour >= from && hour <= to);
}

/** A cleared context that is sharp on dense screens. @param {HTMLCanvasElement} canvas */
function freshContext(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(context, { font: FONT, textBaseline: "middle" });
}

/** @param {CanvasRenderingContext2D} context @param {Fill} fill @param {number} x @param {number} y @param {number} width @param {number} height */
function box(context, fill, x, y, width, height) {
  context.fillStyle = fill;
  context.fillRect(x, y, width, height);
}

/** Text cut to a width. A code keeps the digits at its end, which tell it from others. @param {CanvasRenderingContext2D} context @param {string} text @param {number} x @param {number} y @param {number} width @param {string} colour */
function label(context, text, x, y, width, colour) {
  const needed = context.measureText(text).width;
  const kept = needed * 0.85 <= width ? text.length : Math.floor((text.length * (width - 6)) / needed);
  if (kept < Math.min(4, text.length)) return;
  context.fillStyle = colour;
  const tail = Math.min(text.length - text.search(/\d*$/), kept - 1);
  context.fillText(
    kept < text.length ? `${text.slice(0, kept - tail)}…${text.slice(text.length - tail)}` : text,
    x,
    y,
    width,
  );
}
