"use strict";

const TILE = 256;
const EQUATOR_METRES = 40075017;
const DASHES = [[], [7, 4], [2, 4]];
const REACH = 14; // how near, in pixels, a pointer must be to a stop or a line

/** Routes on a canvas in Web Mercator. The world is the unit square, and `scale` its width in pixels. */
class RouteMap {
  constructor(canvas, plan, { onPick, onHover }) {
    Object.assign(this, { canvas, plan, onPick, onHover, picked: null, marked: null, tiles: new Map() });
    this.pen = canvas.getContext("2d");
    this.meridian = plan.routes.find((route) => route.path.length).path[0][0];
    const repeats = new Map();
    for (const route of plan.routes) {
      repeats.set(route.colour, (repeats.get(route.colour) ?? -1) + 1);
      route.dash = DASHES[repeats.get(route.colour) % DASHES.length];
      route.line = route.path.map((point) => this.project(point));
      route.home = route.depot && this.project(route.depot);
      route.placed = route.stops.filter((stop) => stop.at);
      for (const stop of route.placed) stop.xy = this.project(stop.at);
    }
    this.listen();
    this.resize();
    new ResizeObserver(() => this.resize()).observe(canvas);
    document.fonts.addEventListener("loadingdone", () => this.redraw());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.redraw());
  }

  project([lon, lat]) {
    const near = lon - 360 * Math.round((lon - this.meridian) / 360); // a day may straddle 180°
    const sine = Math.sin((Math.max(-85, Math.min(85, lat)) * Math.PI) / 180);
    return [near / 360 + 0.5, 0.5 - Math.atanh(sine) / (2 * Math.PI)];
  }

  toScreen([x, y]) {
    return [(x - this.x) * this.scale + this.width / 2, (y - this.y) * this.scale + this.height / 2];
  }

  resize() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    this.canvas.width = this.width * devicePixelRatio;
    this.canvas.height = this.height * devicePixelRatio;
    if (this.moved) this.redraw();
    else this.fit();
  }

  /** Show all of the picked route, or of every route. */
  fit() {
    let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
    for (const route of this.picked?.line.length ? [this.picked] : this.plan.routes) {
      for (const [x, y] of route.line.concat(route.placed.map((stop) => stop.xy))) {
        [left, top, right, bottom] = [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)];
      }
    }
    const room = (side, extent) => Math.max(side - 84, 40) / extent;
    this.scale = Math.min(room(this.width, right - left), room(this.height, bottom - top), TILE * 2 ** 16);
    [this.x, this.y, this.moved] = [(left + right) / 2, (top + bottom) / 2, false];
    this.redraw();
  }

  pan(dx, dy) {
    [this.x, this.y, this.moved] = [this.x - dx / this.scale, this.y - dy / this.scale, true];
    this.redraw();
  }

  /** Zoom, keeping the place under a pixel where it is. */
  zoom(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const before = this.scale;
    this.scale = Math.max(TILE * 4, Math.min(TILE * 2 ** 20, before * factor));
    const shift = 1 - this.scale / before;
    this.pan((x - this.width / 2) * shift, (y - this.height / 2) * shift);
  }

  show(route, stop) {
    const another = route !== this.picked;
    [this.picked, this.marked] = [route, stop];
    if (another || (stop?.xy && !this.inView(this.toScreen(stop.xy)))) this.fit();
    else this.redraw();
  }

  inView([x, y]) {
    return x > 0 && y > 0 && x < this.width && y < this.height;
  }

  /** The stop nearest a pixel, else the nearest line, if any is within reach. */
  find(pixel) {
    let [best, reach] = [{}, REACH];
    const consider = (distance, route, stop) => {
      const counted = route === this.picked ? distance / 2 : distance;
      if (distance < REACH && counted < reach) [best, reach] = [{ route, stop }, counted];
    };
    for (const route of this.plan.routes) {
      for (const stop of route.placed) consider(distanceBetween(pixel, this.toScreen(stop.xy)), route, stop);
    }
    for (const route of best.stop ? [] : this.plan.routes) {
      const line = route.line.map((point) => this.toScreen(point));
      for (let i = 1; i < line.length; i++) consider(2 * distanceToSegment(pixel, line[i - 1], line[i]), route);
    }
    return best;
  }

  listen() {
    const fingers = new Map();
    const pixel = (event) => [event.offsetX, event.offsetY];
    const on = (type, handler) => this.canvas.addEventListener(type, handler, { passive: false });
    let dragged = 0;
    on("pointerdown", (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      dragged = fingers.size ? Infinity : 0;
      fingers.set(event.pointerId, pixel(event));
    });
    on("pointermove", (event) => {
      const [from, to] = [fingers.get(event.pointerId), pixel(event)];
      if (!from) return this.onHover(this.find(to), event);
      const other = [...fingers].find(([id]) => id !== event.pointerId)?.[1];
      if (other) this.zoom(distanceBetween(to, other) / Math.max(distanceBetween(from, other), 1), other);
      else this.pan(to[0] - from[0], to[1] - from[1]);
      dragged += distanceBetween(from, to);
      fingers.set(event.pointerId, to);
      this.onHover({}, event);
    });
    for (const type of ["pointerup", "pointercancel"]) on(type, (event) => fingers.delete(event.pointerId));
    on("pointerleave", (event) => this.onHover({}, event));
    on("click", (event) => {
      const found = this.find(pixel(event));
      if (dragged < 6 && found.route) this.onPick(found, event);
    });
    on("dblclick", (event) => this.zoom(2, pixel(event)));
    on("wheel", (event) => {
      // The page keeps the wheel until the map is clicked, so that scrolling past it is not caught.
      if (!event.ctrlKey && !event.metaKey && document.activeElement !== this.canvas) return;
      event.preventDefault();
      this.zoom(2 ** Math.max(-0.5, Math.min(0.5, -event.deltaY / (event.deltaMode ? 6 : 100))), pixel(event));
    });
    on("keydown", (event) => {
      const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
      const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
      if (event.ctrlKey || event.metaKey || !(step || factor)) return;
      event.preventDefault();
      if (step) this.pan(...step);
      else this.zoom(factor);
    });
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      new MapPainter(this).paint();
    });
  }
}

function distanceBetween([ax, ay], [bx, by]) {
  return Math.hypot(ax - bx, ay - by);
}

function distanceToSegment([x, y], [ax, ay], [bx, by]) {
  const [dx, dy] = [bx - ax, by - ay];
  const along = Math.max(0, Math.min(1, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1)));
  return distanceBetween([x, y], [ax + along * dx, ay + along * dy]);
}
