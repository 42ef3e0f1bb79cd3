const DASHES = [[], [7, 4], [2, 4]];
const REACH = 14; // how near, in pixels, a pointer must be to a stop or a line
const OVERHANG = 0.5; // how much is painted beyond each edge, as a share of the view, for a drag to uncover

/**
 * The routes on a Leaflet map, which pans, zooms and loads tiles. They are painted on one canvas when the map
 * comes to rest, so a drag only slides a picture. Positions are kept in a unit square that is `scale` pixels wide.
 */
class RouteMap {
  constructor(element, plan, { onPick, onHover }) {
    Object.assign(this, { element, plan, onPick, onHover, picked: null, marked: null });
    this.meridian = plan.routes.find((route) => route.path.length).path[0][0];
    const repeats = new Map();
    for (const route of plan.routes) {
      repeats.set(route.colour, (repeats.get(route.colour) ?? -1) + 1);
      route.dash = DASHES[repeats.get(route.colour) % DASHES.length];
      route.line = route.path.map((point) => this.project(point));
      route.home = route.depot && this.project(route.depot);
      route.goal = route.end && this.project(route.end);
      route.placed = route.stops.filter((stop) => stop.at);
      for (const stop of route.placed) stop.xy = this.project(stop.at);
    }
    const options = { zoomSnap: 0, minZoom: 2, maxZoom: 20, zoomControl: false, attributionControl: false };
    this.leaflet = L.map(element, options);
    this.fit();
    L.control.scale({ imperial: false }).addTo(this.leaflet);
    if (plan.tiles) {
      // Leaflet throws on a placeholder that it does not know. The routes stay the strongest thing on the map.
      L.tileLayer(plan.tiles.replace(/\{(?![zxy]\})/g, "%7B"), { maxZoom: 20, maxNativeZoom: 19, opacity: 0.6 }).addTo(this.leaflet);
    }
    // Leaflet's renderer sizes, moves and clears the canvas. Only its drawing is replaced.
    const Renderer = L.Canvas.extend({ _draw: () => this.pen && this.paint() });
    new Renderer({ padding: OVERHANG }).addTo(this.leaflet);
    this.pen = element.querySelector("canvas").getContext("2d");
    this.listen();
    this.paint();
  }

  project([lon, lat]) {
    const near = lon - 360 * Math.round((lon - this.meridian) / 360); // a day may straddle 180°
    const { x, y } = L.CRS.EPSG3857.latLngToPoint(L.latLng(lat, near), 0);
    return [x / 256, y / 256];
  }

  /** Note where the view is, so that placing ten thousand stops is plain arithmetic. */
  measure() {
    const size = this.leaflet.getSize();
    const scale = L.CRS.EPSG3857.scale(this.leaflet.getZoom());
    Object.assign(this, { scale, corner: this.leaflet.getPixelBounds().min, width: size.x, height: size.y });
  }

  toScreen([x, y]) {
    return [x * this.scale - this.corner.x, y * this.scale - this.corner.y];
  }

  inView([x, y], overhang = 0) {
    return Math.abs(x / this.width - 0.5) < 0.5 + overhang && Math.abs(y / this.height - 0.5) < 0.5 + overhang;
  }

  /** Show all of the picked route, or of every route. */
  fit() {
    const routes = this.picked?.line.length ? [this.picked] : this.plan.routes;
    const points = routes.flatMap((route) => [...route.line, ...route.placed.map((stop) => stop.xy), ...(route.goal ? [route.goal] : [])]);
    const { min, max } = L.bounds(points);
    const corners = [min, max].map((corner) => this.leaflet.unproject(corner.multiplyBy(256), 0));
    this.leaflet.fitBounds(corners, { padding: [42, 42], maxZoom: 16, animate: false });
    this.moved = false;
  }

  show(route, stop) {
    const another = route !== this.picked;
    [this.picked, this.marked] = [route, stop];
    if (another || (stop?.xy && !this.inView(this.toScreen(stop.xy)))) this.fit();
    else this.paint();
  }

  /** The stop nearest a pixel, else the nearest line, if any is within reach. */
  find(pixel) {
    let [best, reach] = [{}, REACH];
    const consider = (distance, route, stop) => {
      const counted = route === this.picked ? distance / 2 : distance;
      if (distance < REACH && counted < reach) [best, reach] = [{ route, stop }, counted];
    };
    for (const route of this.plan.routes) {
      for (const stop of route.placed) consider(pixel.distanceTo(this.toScreen(stop.xy)), route, stop);
    }
    for (const route of best.stop ? [] : this.plan.routes) {
      const line = route.line.map((point) => L.point(this.toScreen(point)));
      for (let i = 1; i < line.length; i++) consider(2 * L.LineUtil.pointToSegmentDistance(pixel, line[i - 1], line[i]), route);
    }
    return best;
  }

  listen() {
    this.leaflet.on({
      move: () => this.measure(),
      moveend: () => (this.moved = true),
      mousemove: ({ containerPoint, originalEvent }) => this.onHover(originalEvent.buttons ? {} : this.find(containerPoint), originalEvent),
      mouseout: ({ originalEvent }) => this.onHover({}, originalEvent),
      click: ({ containerPoint, originalEvent }) => {
        const found = this.find(containerPoint);
        if (found.route) this.onPick(found, originalEvent);
      },
    });
    // The page keeps the wheel until the map is clicked, so that scrolling past it is not caught.
    const isForThePage = (event) => !event.ctrlKey && !event.metaKey && document.activeElement !== this.element;
    this.element.parentElement.addEventListener("wheel", (event) => isForThePage(event) && event.stopPropagation(), { capture: true, passive: true });
    new ResizeObserver(() => {
      const { moved } = this;
      this.leaflet.invalidateSize();
      if (!moved) this.fit();
    }).observe(this.element);
    document.fonts.addEventListener("loadingdone", () => this.paint());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.paint());
  }

  paint() {
    this.measure();
    // Leaflet's canvas counts from its layer's origin, and the painter from the corner of the view.
    const { x, y } = this.leaflet.containerPointToLayerPoint([0, 0]);
    this.pen.save();
    this.pen.translate(x, y);
    this.pen.clearRect(-this.width, -this.height, 3 * this.width, 3 * this.height);
    new MapPainter(this).paint();
    this.pen.restore();
  }
}
