// Ties the page together: whichever vehicle is picked is shown in every part. Users' text only ever
// goes into textContent.
const MOST_MATCHES = 200;

const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const plan = JSON.parse(one("#plan").textContent);
const lanes = all("button.lane");
const search = one("#search");
const rug = one("#delivered svg")?.appendChild(document.createElementNS(one("#delivered svg").namespaceURI, "path"));
let picked = null;

for (const route of plan.routes) for (const stop of route.stops) stop.route = route;
const findable = [...plan.routes.flatMap((route) => route.stops), ...plan.unplanned];
for (const stop of findable) {
  stop.words = folded([stop.route?.id, stop.route?.driver, ...stop.orders, stop.who, stop.phone, stop.phone.replace(/\D/g, "")].join("\n"));
}

const map = one("#map") && new RouteMap(one("#map .view"), plan, {
  onPick(found, event) {
    pick(found.route, found.stop);
    tell(found, event);
  },
  onHover(found, event) {
    map.element.style.cursor = found.route ? "pointer" : "";
    tell(found, event);
  },
});

/** Text as it is searched: without case or accents, also those that Unicode does not take apart. */
function folded(text) {
  const plain = { ł: "l", ø: "o", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th", "’": "'" };
  return text.toLowerCase().normalize("NFKD").replace(/[\u0300-\u036f]/g, "").replace(/[^ -~]/g, (letter) => plain[letter] ?? letter);
}

function pick(route, stop = null) {
  if (!lanes.length) return;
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
  const rows = (picked?.stops ?? []).map((stop) => stopRow(stop, stop === marked));
  for (const pause of [...(picked?.pauses ?? [])].reverse()) rows.splice(pause.before, 0, pauseRow(pause));
  fill("#stops", rows, picked ? "" : plan.labels.pick_hint);
}

/** Every word must be there, in any order. A phone number is found however it is spaced. */
function listMatches() {
  const words = folded(search.value).split(/\s+/).filter(Boolean);
  const digits = /^(?:[\s()+./-]*\d){7,}\s*$/.test(search.value) && search.value.replace(/\D/g, "").replace(/^0/, "");
  const isIn = (text) => (digits && text.includes(digits)) || words.every((word) => text.includes(word));
  const found = words.length ? findable.filter((stop) => isIn(stop.words)) : [];
  const rows = found.slice(0, MOST_MATCHES).map((stop) => stopRow(stop, false));
  const { matches, no_match } = plan.labels;
  one("#found").hidden = !words.length;
  fill("#found", rows, rows.length ? matches.replace("{shown}", rows.length).replace("{found}", found.length) : no_match);
}

function fill(list, rows, words) {
  one(`${list} > .aside`).textContent = words;
  one(`${list} .scroll`).hidden = !rows.length;
  one(`${list} tbody`).replaceChildren(...rows);
}

function pauseRow(pause) {
  const row = Object.assign(document.createElement("tr"), { className: "pause" });
  Object.assign(row.insertCell(), { colSpan: all("#stops th").length, textContent: pause.text });
  return row;
}

function stopRow(stop, marked) {
  const row = Object.assign(document.createElement("tr"), { tabIndex: 0 });
  const who = [stop.who, stop.phone].filter(Boolean).join(" · ");
  const cells = [stop.route?.id ?? stop.status, stop.number, stop.time, stop.window, stop.orders.join(", "), who, stop.load, stop.note];
  for (const text of plan.hasIntervals ? [...cells, stop.likely] : cells) row.insertCell().textContent = text ?? "";
  row.classList.toggle("picked", marked);
  row.onclick = () => {
    if (!stop.route) return;
    const wasFound = row.closest("#found");
    pick(stop.route, stop);
    (wasFound ? row : one("#stops tr.picked")).focus({ preventScroll: true });
    if (wasFound) for (const other of all("#found tr")) other.classList.toggle("picked", other === row);
  };
  row.onkeydown = (event) => {
    const steps = {
      ArrowDown: () => neighbour(row, 1)?.focus(),
      ArrowUp: () => (neighbour(row, -1) ?? (row.closest("#found") && search))?.focus(),
      Enter: row.onclick,
      " ": row.onclick,
    };
    if (steps[event.key]) event.preventDefault(), steps[event.key]();
  };
  return row;
}

function neighbour(row, step) {
  const rows = [...row.parentElement.querySelectorAll("[tabindex]")];
  return rows[rows.indexOf(row) + step];
}

/** Say beside the pointer what it is on. */
function tell({ route, stop, pause }, event) {
  const tip = one("#tip");
  tip.hidden = !route;
  if (!route) return;
  const lines = stop ? [`${route.id} · ${stop.number} · ${stop.time}`, stop.window, stop.who, stop.orders.join(", ")] : [route.id, pause?.text ?? route.facts];
  tip.textContent = lines.filter(Boolean).join("\n");
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4)}px`;
}

lanes.forEach((lane, index) => {
  const route = plan.routes[index];
  lane.onclick = () => pick(route === picked ? null : route);
  lane.onpointerleave = (event) => tell({}, event);
  lane.onpointermove = (event) => {
    const { left, width } = lane.querySelector("svg").getBoundingClientRect();
    const seconds = ((event.clientX - left) / width) * lane.parentElement.dataset.span;
    const pause = route.pauses.findLast(({ span }) => span[0] <= seconds && seconds < span[1]);
    tell({ route, pause, stop: !pause && seconds >= 0 && route.stops.find((stop) => stop.end >= seconds) }, event);
  };
});
search.oninput = listMatches;
search.onkeydown = (event) => {
  const first = one("#found tbody tr");
  if (!first || event.isComposing || !["ArrowDown", "Enter"].includes(event.key)) return;
  event.preventDefault();
  first.focus();
  if (event.key === "Enter") first.click();
};
one("#picked button")?.addEventListener("click", () => pick(null));
addEventListener("keydown", (event) => {
  if (event.key === "Escape") pick(null);
  if (event.key === "/" && !event.target.matches("input, textarea, select")) event.preventDefault(), search.focus();
});
addEventListener("scroll", (event) => tell({}, event), true);
if (map) {
  one("#zoom-in").onclick = () => map.leaflet.zoomIn();
  one("#zoom-out").onclick = () => map.leaflet.zoomOut();
  one("#zoom-fit").onclick = () => map.fit();
  one("#unpick").onclick = () => pick(null);
}
if (lanes.length) listStops();
