// Numbers and names as they stand on the page.

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const FINE = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const SHORT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

/** @param {number} value */
export const number = (value) => (Math.abs(value) < 100 ? FINE : WHOLE).format(value);
/** @param {number} value */
export const compact = (value) => SHORT.format(value);
/** @param {number} value */
export const signed = (value) =>
  Math.abs(value) < 0.005 ? "±0" : `${value < 0 ? "−" : "+"}${number(Math.abs(value))}`;
/** Never rounds up to 100%. @param {number} share */
export const percent = (share) => `${FINE.format(Math.floor(share * 1000 + 1e-6) / 10)}%`;
/** @param {number} count @param {string} one @param {string} many */
export const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;
/** @param {number} batches @param {number} [size] of one that is not full */
export const batchesText = (batches, size) =>
  counted(batches, "batch", "batches") + (size ? ` of ${number(size)}` : "");
/** @param {number} hours */
export const duration = (hours) =>
  hours < 72 ? `${number(Math.round(hours * 10) / 10)} h` : `${number(Math.round(hours / 2.4) / 10)} days`;
/** @param {string} text */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
/** @param {string[]} names @param {number} most */
export const listed = (names, most = 4) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");
/** @param {string} user */
export const person = (user) => user.replace(/^agent:plant:(.*)$/s, "$1 agent").replace(/^agent:(.*)$/, "$1 agent");
/** A moment of the real world, on the browser's clock. @param {string} time */
export const moment = (time) => new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium" });
/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
