// Ties the page together: whichever vehicle is picked is shown in every part. Users' text only ever
// goes into textContent.
const MOST_MATCHES = 200;

const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const plan = JSON.parse(one("#plan").textContent);
const lanes = all("button.lane");
const search = one("#stops input");
const rug = one("#delivered svg").appendChild(document.createElementNS(one("#delivered svg").namespaceURI, "path"));
let picked = null;

for (const route of plan.routes) {
  for (const stop of route.stops) {
    stop.route = route;
    stop.words = folded([route.id, route.driver, ...stop.orders, stop.who].join("\n"));
  }
}

const map = one("#map") && new RouteMap(one("#map .view"), plan, {
  onPick(found, event) {
    search.value = "";
    pick(found.route, found.stop);
    tell(found, event);
  },
  onHover(found, event) {
    map.element.style.cursor = found.route ? "pointer" : "";
    tell(found, event);
  },
});

/** Text as it is searched: without case or accents. */
function folded(text) {
  return text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
}

function pick(route, stop = null) {
  picked = route;
  const index = plan.routes.indexOf(route);
  document.body.classList.toggle("has-pick", Boolean(route));
  lanes.forEach((lane, at) => lane.setAttribute("aria-pressed", at === index));
  for (const row of all("#changes tbody tr")) {
    row.classList.toggle("picked", row.dataset.route === String(index));
  }
  if (route) reveal(lanes[index]);
  describe(route);
  markDeliveries(route);
  listStops(stop);
  map?.show(route, stop);
}

/** Scroll the timeline, and not the page, until a lane is seen. */
function reveal(lane) {
  const list = lane.parentElement;
  const top = lane.offsetTop - list.scrollTop;
  if (top < 20 || top > list.clientHeight - 20) list.scrollTop = lane.offsetTop - list.clientHeight / 2;
}

function describe(route) {
  one("#picked").hidden = !route;
  if (!route) return;
  one("#picked").style.setProperty("--route", route.colour);
  one("#picked strong").textContent = route.id;
  one("#picked span").textContent = route.facts;
  one("#picked .sheet").href = route.sheet;
  one("#picked .phone").href = route.phone;
}

function markDeliveries(route) {
  const span = one("#delivered .plot").dataset.span;
  rug.setAttribute("class", "rug");
  rug.setAttribute("stroke", route?.colour ?? "none");
  rug.setAttribute("d", (route?.stops ?? []).map((stop) => `M${(100 * stop.end) / span} 100v-9`).join(""));
}

function listStops(marked) {
  const wanted = folded(search.value.trim());
  const found = wanted ? plan.routes.flatMap((route) => route.stops).filter((stop) => stop.words.includes(wanted)) : null;
  const shown = found?.slice(0, MOST_MATCHES) ?? picked?.stops ?? [];
  const { matches, no_match, pick_hint } = plan.labels;
  const counted = found?.length ? matches.replace("{shown}", shown.length).replace("{found}", found.length) : no_match;
  one("#stops > .aside").textContent = found ? counted : picked ? "" : pick_hint;
  one("#stops .scroll").hidden = !shown.length;
  const rows = shown.map((stop) => stopRow(stop, stop === marked));
  for (const pause of found || !picked ? [] : [...picked.pauses].reverse()) rows.splice(pause.before, 0, pauseRow(pause));
  one("#stops tbody").replaceChildren(...rows);
}

function pauseRow(pause) {
  const row = Object.assign(document.createElement("tr"), { className: "pause" });
  Object.assign(row.insertCell(), { colSpan: all("#stops th").length, textContent: pause.text });
  return row;
}

function stopRow(stop, marked) {
  const row = document.createElement("tr");
  const cells = [stop.route.id, stop.number, stop.arrival, stop.window, stop.orders.join(", "), stop.who, stop.load, stop.note];
  for (const text of plan.hasIntervals ? [...cells, stop.likely] : cells) row.insertCell().textContent = text;
  row.classList.toggle("picked", marked);
  row.onclick = () => pick(stop.route, stop);
  return row;
}

/** Say beside the pointer what it is on. */
function tell({ route, stop, pause }, event) {
  const tip = one("#tip");
  tip.hidden = !route;
  if (!route) return;
  const lines = stop ? [`${route.id} · ${stop.number} · ${stop.arrival}`, stop.window, stop.who, stop.orders.join(", ")] : [route.id, pause?.text ?? route.facts];
  tip.textContent = lines.filter(Boolean).join("\n");
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4)}px`;
}

lanes.forEach((lane, index) => {
  const route = plan.routes[index];
  lane.onclick = () => {
    search.value = "";
    pick(route === picked ? null : route);
  };
  lane.onpointerleave = (event) => tell({}, event);
  lane.onpointermove = (event) => {
    const { left, width } = lane.querySelector("svg").getBoundingClientRect();
    const seconds = ((event.clientX - left) / width) * lane.parentElement.dataset.span;
    const pause = route.pauses.findLast(({ span }) => span[0] <= seconds && seconds < span[1]);
    tell({ route, pause, stop: !pause && seconds >= 0 && route.stops.find((stop) => stop.end >= seconds) }, event);
  };
});
search.oninput = () => listStops();
one("#picked button").onclick = () => pick(null);
addEventListener("keydown", (event) => event.key === "Escape" && pick(null));
addEventListener("scroll", (event) => tell({}, event), true);
if (map) {
  one("#zoom-in").onclick = () => map.leaflet.zoomIn();
  one("#zoom-out").onclick = () => map.leaflet.zoomOut();
  one("#zoom-fit").onclick = () => map.fit();
  one("#unpick").onclick = () => pick(null);
}
listStops();
