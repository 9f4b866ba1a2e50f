// The Gantt chart's controls.

/** @param {number[]} occupation */
function describeOccupation([index, changeover, setup, cleanup, shutdown]) {
  const { name, product, routing, batches, quantity, start, end, fixed } = data.campaigns[index];
  const extras = Object.entries({ changeover, setup, cleanup, shutdown }).filter(([, hours]) => hours);
  return [
    `${product} · ${name}${fixed ? " (fixed)" : ""}`,
    `${figure(quantity)} in ${batches} ${batches === 1 ? "batch" : "batches"}, routing ${routing}`,
    `${momentText(start)} to ${momentText(end)}`,
    extras.map(([kind, hours]) => `${kind} ${figure(hours)} h`).join(", "),
  ]
    .join("\n")
    .trim();
}

class Gantt {
  view = new GanttView();
  frame = byId("gantt");
  canvas = /** @type {HTMLCanvasElement} */ (this.frame.querySelector("canvas"));
  /** @type {{x: number, y: number, distance: number} | undefined} */
  drag;

  constructor() {
    byId("plant").onchange = byId("search").oninput = () => this.refilter();
    byId("zoom-in").onclick = () => this.zoom(0.5);
    byId("zoom-out").onclick = () => this.zoom(2);
    byId("zoom-all").onclick = () => this.zoom(data.horizon / this.view.span);
    this.frame.onscroll = () => this.paint();
    this.frame.onkeydown = (event) => this.onKey(event);
    this.canvas.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    this.canvas.onpointerdown = (event) => this.onPress(event);
    this.canvas.onpointermove = (event) => (this.drag ? this.onDrag(event) : this.onHover(event));
    this.canvas.onpointerup = (event) => this.onRelease(event);
    this.canvas.onpointercancel = () => (this.drag = undefined);
    this.canvas.onpointerleave = () => (byId("tip").hidden = true);
    this.refilter();
    new ResizeObserver(() => this.paint()).observe(this.frame);
  }

  refilter() {
    this.view.filter(byId("plant").value, byId("search").value);
    this.view.reveal();
    const needed = AXIS + Math.max(1, this.view.rows.length) * ROW;
    const height = Math.min(needed, MAX_HEIGHT);
    this.frame.style.height = `${height}px`;
    byId("gantt-height").style.height = `${needed - height}px`;
    this.frame.scrollTop = 0;
    this.paint();
  }

  paint() {
    const { view } = this;
    view.width = this.canvas.clientWidth;
    paintGantt(this.canvas, view, this.frame.scrollTop);
    byId("tip").hidden = true;
    byId("shown").textContent =
      `${figure(view.facilityCount)} of ${figure(data.facilities.length)} facilities, ` +
      `${figure(Math.ceil(view.span / 24))} of ${figure(Math.ceil(data.horizon / 24))} days`;
  }

  /** @param {number} factor */
  zoom(factor) {
    this.view.zoom(factor);
    this.paint();
  }

  /** @param {number} pixels */
  pan(pixels) {
    this.view.show(this.view.from + pixels / this.view.pixelsPerHour, this.view.span);
  }

  /** @param {PointerEvent} event */
  under({ offsetX, offsetY }) {
    return offsetY > AXIS ? this.view.occupationAt(offsetX, offsetY + this.frame.scrollTop) : undefined;
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    const pixels = { ArrowLeft: -120, ArrowRight: 120 }[event.key];
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    if (event.ctrlKey || event.metaKey || !(pixels || factor)) return;
    if (pixels) this.pan(pixels);
    if (factor) this.view.zoom(factor);
    event.preventDefault();
    this.paint();
  }

  /** @param {WheelEvent} event */
  onWheel(event) {
    if (event.ctrlKey || event.metaKey) this.view.zoom(1.003 ** event.deltaY, this.view.hour(event.offsetX));
    else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX);
    else return;
    event.preventDefault();
    this.paint();
  }

  /** @param {PointerEvent} event */
  onPress(event) {
    this.drag = { x: event.clientX, y: event.clientY, distance: 0 };
    this.canvas.setPointerCapture(event.pointerId);
  }

  /** @param {PointerEvent} event */
  onDrag({ clientX: x, clientY: y }) {
    if (!this.drag) return;
    const across = this.drag.x - x;
    const down = this.drag.y - y;
    this.drag = { x, y, distance: this.drag.distance + Math.hypot(across, down) };
    this.pan(across);
    this.frame.scrollTop += down;
    this.paint();
  }

  /** @param {PointerEvent} event */
  onRelease(event) {
    const clicked = this.drag && this.drag.distance < 4 && this.under(event);
    this.drag = undefined;
    if (!clicked) return;
    const { product } = data.campaigns[clicked[0]];
    byId("search").value = byId("search").value === product ? "" : product;
    this.refilter();
  }

  /** @param {PointerEvent} event */
  onHover(event) {
    const tip = byId("tip");
    const occupation = this.under(event);
    tip.hidden = !occupation;
    if (!occupation) return;
    tip.textContent = describeOccupation(occupation);
    tip.style.left = `${clamp(event.clientX + 12, 0, innerWidth - 400)}px`;
    tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight)}px`;
  }
}

new Gantt();
