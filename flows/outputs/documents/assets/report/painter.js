/** Paints one frame of a RouteMap. */
class MapPainter {
  constructor(map) {
    const style = getComputedStyle(map.element);
    const colour = (name) => style.getPropertyValue(name);
    Object.assign(this, { map, pen: map.pen, ink: colour("--ink"), card: colour("--card"), muted: colour("--muted") });
    this.taken = [[0, 0, 52, 120]]; // boxes that labels must avoid, first the zoom buttons
    Object.assign(this.pen, { font: `600 12px ${style.fontFamily}`, textAlign: "center", textBaseline: "middle", lineJoin: "round" });
  }

  paint() {
    const { plan, picked, marked } = this.map;
    const stops = plan.routes.flatMap((route) => route.placed);
    const seen = (stops) => stops.map((stop) => this.map.toScreen(stop.xy)).filter((at) => this.map.inView(at));
    const visible = seen(stops).length;
    this.dots = seen(picked?.placed ?? stops);
    const weight = Math.max(0.42, Math.min(1, (300 / (visible || 1)) ** 0.3)); // finer where it is crowded
    for (const route of plan.routes) {
      if (route !== picked) this.route(route, weight, picked ? 0.16 : 1);
    }
    if (picked) this.route(picked, 1.35, 1);
    for (const route of picked ? [picked] : plan.routes) this.wayHome(route, weight);
    const depots = this.depots();
    const last = stops.find((stop) => !stop.collects && stop.orders.includes(plan.lastOrder));
    if (last && (!picked || picked === last.route)) this.ring(last, 1.5);
    if (picked) this.numbers(picked);
    for (const { name, at } of depots) this.label(name, at, this.ink);
    for (const route of picked ? [picked] : plan.routes) this.name(route);
    if (marked?.xy) this.ring(marked, 3);
  }

  route(route, weight, opacity) {
    const { pen, map } = this;
    Object.assign(pen, { strokeStyle: route.colour, fillStyle: route.colour, lineWidth: 2 * weight });
    pen.setLineDash(route === map.picked ? [] : route.dash);
    // The way out of the depot is faint: otherwise a large fleet hides its own stops under a star.
    const first = route === map.picked ? 0 : nearestPoint(route.line, route.placed[0]?.xy);
    for (const [part, strength] of [[route.line.slice(0, first + 1), 0.45 * weight], [route.line.slice(first), route === map.picked ? 1 : 0.9]]) {
      pen.globalAlpha = opacity * strength;
      pen.beginPath();
      for (const point of part) pen.lineTo(...map.toScreen(point));
      pen.stroke();
    }
    pen.setLineDash([]);
    pen.globalAlpha = opacity;
    for (const stop of route.placed) {
      const at = map.toScreen(stop.xy);
      if (map.inView(at, OVERHANG)) (stop.collects ? this.triangle(at, 6.5 * weight) : this.circle(at, 3.4 * weight)).fill();
    }
    pen.globalAlpha = 1;
  }

  /** A vehicle that does not end at its depot: a faint dotted line to a hollow square. */
  wayHome({ goal, line, colour }, weight) {
    if (!goal || !line.length) return;
    const [from, [x, y]] = [line.at(-1), goal].map((point) => this.map.toScreen(point));
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: weight });
    this.pen.setLineDash([1, 4]);
    this.pen.stroke(new Path2D(`M${from}L${x} ${y}`));
    this.pen.setLineDash([]);
    this.box([x - 5, y - 5, 10, 10], this.card, colour);
  }

  depots() {
    const byHome = new Map(this.map.plan.routes.filter((route) => route.home).map((route) => [String(route.home), route]));
    const depots = [...byHome.values()].map((route) => ({ name: shortened(route.depotName), at: this.map.toScreen(route.home) }));
    for (const [x, y] of depots.map((depot) => depot.at)) {
      this.taken.push([x - 8, y - 8, 16, 16]);
      this.box([x - 7, y - 7, 14, 14], this.ink, this.card);
    }
    return depots;
  }

  numbers(route) {
    for (const stop of route.placed) {
      const [x, y] = this.map.toScreen(stop.xy);
      const text = (stop.collects ? "▲" : "") + stop.number;
      const width = Math.max(18, this.pen.measureText(text).width + 8);
      const box = [x - width / 2, y - 9, width, 18];
      if (this.isFree(box)) this.plate(text, box, route.colour, 9);
    }
  }

  /** Name a route at its last stop, where there is room. */
  name(route) {
    const text = shortened(route.id);
    const { picked, plan } = this.map;
    const mayHide = route === (picked ?? plan.routes[0]) || plan.routes.length < 16 ? Infinity : 0;
    if (route.placed.length) this.label(text, this.map.toScreen(route.placed.at(-1).xy), route.colour, mayHide);
  }

  /** Put a name beside a pixel, on a side where it hides no stop if there is one. */
  label(text, [x, y], colour, mayHide = Infinity) {
    const width = this.pen.measureText(text).width + 10;
    const boxes = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]]
      .map(([dx, dy]) => [x + dx * (width / 2 + (dy ? 8 : 15)) - width / 2, y + dy * 22 - 9, width, 18])
      .filter((box) => this.isFree(box));
    const near = boxes.length ? this.dots.filter((dot) => Math.abs(dot[1] - y) < 35 && Math.abs(dot[0] - x) < width + 20) : [];
    const hidden = ([left, top, w, h]) =>
      near.filter(([x, y]) => x > left - 3 && x < left + w + 3 && y > top - 3 && y < top + h + 3).length;
    const counts = boxes.map(hidden);
    const fewest = Math.min(...counts);
    if (!boxes.length || fewest > mayHide) return;
    const box = boxes[counts.indexOf(fewest)];
    Object.assign(this.pen, { strokeStyle: this.muted, lineWidth: 0.75 });
    const [dx, dy] = [box[0] + width / 2 - x, box[1] + 9 - y];
    const skip = (this.map.picked ? 10 : 4) / Math.hypot(dx, dy);
    this.pen.stroke(new Path2D(`M${x + dx * skip} ${y + dy * skip}L${x + dx} ${y + dy}`));
    this.plate(text, box, colour, 4);
  }

  isFree([x, y, w, h]) {
    const meets = ([ox, oy, ow, oh]) => x < ox + ow && ox < x + w && y < oy + oh && oy < y + h;
    return this.map.inView([x, y]) && this.map.inView([x + w, y + h]) && !this.taken.some(meets);
  }

  plate(text, box, colour, radius) {
    this.taken.push(box);
    this.box(box, this.card, colour, radius);
    this.pen.fillStyle = this.ink;
    this.pen.fillText(text, box[0] + box[2] / 2, box[1] + box[3] / 2 + 0.5);
  }

  box(box, fillStyle, strokeStyle, radius = 2) {
    Object.assign(this.pen, { fillStyle, strokeStyle, lineWidth: 1.5 });
    this.pen.beginPath();
    this.pen.roundRect(...box, radius);
    this.pen.fill();
    this.pen.stroke();
  }

  ring(stop, lineWidth) {
    Object.assign(this.pen, { strokeStyle: this.ink, lineWidth });
    this.circle(this.map.toScreen(stop.xy), 12).stroke();
  }

  triangle([x, y], size) {
    this.pen.beginPath();
    for (const [dx, dy] of [[0, -1], [0.9, 0.6], [-0.9, 0.6]]) this.pen.lineTo(x + dx * size, y + dy * size);
    return this.pen;
  }

  circle([x, y], radius) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    return this.pen;
  }
}

/** The index of the line's first point that is as near as any to `target`. */
function nearestPoint(line, target) {
  const distances = target ? line.map((point) => Math.hypot(point[0] - target[0], point[1] - target[1])) : [];
  return distances.reduce((best, distance, index) => (distance < distances[best] ? index : best), 0);
}

function shortened(name) {
  return name.length > 18 ? `${name.slice(0, 17)}…` : name;
}
