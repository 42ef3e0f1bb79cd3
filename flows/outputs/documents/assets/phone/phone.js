// Ties the buttons to the record. Users' text only ever goes into textContent.
const SLACK_HOURS = [6, 12]; // before the departure and after the finish, beyond which this is another day's page
const [POLL_MS, PATIENCE_MS, MOST_AT_ONCE] = [10000, 15000, 200];

const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const make = (tag, fields, ...children) => {
  const element = Object.assign(document.createElement(tag), fields);
  element.append(...children);
  return element;
};
const isServed = "served" in document.documentElement.dataset;
const ownScript = document.currentScript.textContent;
const record = new Record(JSON.parse(one("#day").textContent));
const service = { version: null, isBusy: false, isShut: false, complaint: "" };
const file = () => new File(["\ufeff", record.csv()], day.file, { type: "text/csv" });
let day, stops;

/** Bring the page's content to life, at first and after each replan. */
function start() {
  day = JSON.parse(one("#day").textContent);
  stops = all(".stop").map((card) => ({ card, parcels: all(".parcel", card).map((row) => parcelOf(row, card)) }));
  for (const { card, parcels } of stops.filter((stop) => stop.parcels.length > 1)) card.append(verdict(parcels));
  for (const link of all('a:not([href^="tel:"])')) Object.assign(link, { target: "_blank", rel: "noreferrer" });
  for (const box of all(".loading input")) {
    box.onchange = () => record.change(({ loaded }) => (loaded[loadKey(box)] = box.checked));
  }
  one("#got-it")?.addEventListener("click", () => {
    record.change((kept) => (kept.read = day.news));
    show();
    one(".next")?.scrollIntoView({ block: "center" });
  });
  one("#save").onclick = save;
  // AbortError is the driver closing the share sheet. After any other refusal the file is at least saved.
  one("#share").onclick = () => navigator.share({ files: [file()] }).then(saved, (error) => error.name === "AbortError" || save());
  one("#bar").hidden = false;
  show();
}

function parcelOf(row, card) {
  const [order_id, part, isTaken, reportedAt, knownUntil] = JSON.parse(row.dataset.order);
  const statuses = card.matches(".collect") ? ["collected", "not_collected"] : ["delivered", "failed"];
  const status = { planned: null, assumed: null, failed: statuses[1] }[card.dataset.state];
  const report = status === null ? null : { status: status ?? statuses[0], time: reportedAt && record.siteTime(1000 * reportedAt) };
  const parcel = { row, order_id, part, isTaken, statuses, report, knownUntil: 1000 * knownUntil, isRetried: false };
  const again = button("try_again", () => (parcel.isRetried = true));
  const undo = button("undo", () => record.add(parcel, "undone"));
  row.append(again, undo, verdict([parcel]));
  return parcel;
}

function verdict(parcels) {
  const tap = (outcome) => () => {
    for (const parcel of parcels.filter(isOpen)) record.add(parcel, parcel.statuses[outcome]), (parcel.isRetried = false);
  };
  const buttons = [button(parcels.every((parcel) => parcel.isTaken) ? "tap_collected" : "tap_delivered", tap(0)), button("tap_failed", tap(1))];
  if (parcels.length > 1) for (const each of buttons) each.prepend(`${day.labels.all}: `);
  return make("div", { className: "row verdict" }, ...buttons);
}

function button(label, act) {
  return make("button", { className: label, onclick: () => (act(), show(), sync()) }, day.labels[label]);
}

const isOpen = (parcel) => parcel.isRetried || !record.reportOf(parcel);
const hasNews = () => day.news.some((id) => !record.kept.read.includes(id));

/** Not by its trip's number, which a replan may change. A parcel that went back to the depot is loaded anew. */
function loadKey(box) {
  const name = one("span", box.parentElement).textContent;
  const own = stops.flatMap((stop) => stop.parcels).find((parcel) => one("b", parcel.row).textContent === name);
  return `${own.knownUntil} ${name}`;
}

function show() {
  for (const { card, parcels } of stops) card.classList.toggle("recorded", !parcels.map(showParcel).includes(true));
  const left = stops.map((stop) => stop.card).filter((card) => !card.matches(".recorded"));
  const next = left.find((card) => !card.closest("#done"));
  for (const { card } of stops) card.classList.toggle("next", card === next);
  if (one("#left")) one("#left").textContent = left.length;
  if (left.some((card) => card.closest("#done"))) one("#done").open = true;
  if (one("#assumed")) one("#assumed").hidden = !left.some((card) => card.dataset.state === "assumed");
  for (const box of all(".loading input")) box.checked = Boolean(record.kept.loaded[loadKey(box)]);
  one("#news")?.classList.toggle("warning", hasNews());
  if (one("#news")) one("#news .row").hidden = !hasNews();
  one("#text textarea").value = record.csv();
  one("#not-kept").hidden = record.isKept || (isServed && !record.unsent.length);
  const [now, [from, until]] = [Date.now() / 1000, day.span];
  one("#other-day").hidden = !until || (now > from - 3600 * SLACK_HOURS[0] && now < until + 3600 * SLACK_HOURS[1]);
  showBar();
}

/** Says whether it is still to do. */
function showParcel(parcel) {
  const [report, open] = [record.reportOf(parcel), isOpen(parcel)];
  const hasFailed = report?.status === parcel.statuses[1];
  one("output", parcel.row).textContent = report ? `${day.labels[`state_${report.status}`]} ${report.time?.slice(11, 16) ?? ""}` : "";
  parcel.row.className = `parcel ${open ? "open" : hasFailed ? "failed" : "done"}`;
  return open;
}

function showBar() {
  const [count, unsent, { labels }] = [record.kept.taps.length, record.unsent.length, day];
  const [waiting, gone] = isServed ? [labels.queued, labels.all_sent] : [labels.unsent, labels.all_saved];
  const lines = [labels.recorded.replace("{n}", count), unsent ? waiting.replace("{n}", unsent) : count && gone, service.complaint];
  const words = lines.filter(Boolean).join("\n");
  if (one("#bar p").textContent !== words) one("#bar p").textContent = words;
  one("#bar").classList.toggle("unsent", unsent > 0);
  one("#save").hidden = isServed && !service.isShut;
  one("#share").hidden = one("#save").hidden || !navigator.canShare?.({ files: [file()] });
  for (const button of all("#bar button")) button.disabled = !count;
}

function saved() {
  if (!isServed) record.change(({ taps }) => taps.forEach((tap) => (tap.sent = true)));
  show();
}

function save() {
  make("a", { href: URL.createObjectURL(file()), download: day.file }).click();
  saved();
}

/** Send what is waiting, and hear of other phones' taps and of a replan. Whatever goes wrong, the taps stay. */
async function sync() {
  if (!isServed || service.isBusy) return;
  service.isBusy = true;
  const patience = new AbortController();
  const [{ signal }, timer] = [patience, setTimeout(() => patience.abort(), PATIENCE_MS)];
  const taps = record.unsent.slice(0, MOST_AT_ONCE);
  let hasMore = false;
  try {
    const body = JSON.stringify({ sent_at: Date.now(), taps });
    const response = await fetch("sync", { method: "POST", headers: { "Content-Type": "application/json" }, body, signal });
    const answer = await response.json();
    if (response.status === 403) Object.assign(service, { isShut: true, complaint: answer.detail });
    if (!response.ok) return;
    if (taps.length || service.isShut) Object.assign(service, { isShut: false, complaint: answer.refused.map((tap) => tap.why).join("\n") });
    record.merge(answer.taps, answer.refused);
    hasMore = record.unsent.some((tap) => !taps.some(({ id }) => id === tap.id));
    if (answer.version !== service.version && (await follow(signal))) service.version = answer.version;
  } catch {
    // No signal: the next poll tries again.
  } finally {
    clearTimeout(timer);
    service.isBusy = false;
    show();
  }
  if (hasMore) sync();
}

/** Swap the latest page in, with the driver's place kept. Says whether it is now shown. */
async function follow(signal) {
  const response = await fetch("./", { cache: "no-cache", signal });
  const text = await response.text();
  // Without its style, which this page's policy would refuse.
  const page = new DOMParser().parseFromString(text.replace(/<style>[^]*?<\/style>/, ""), "text/html");
  if (!response.ok || page.title === document.title) return response.ok;
  if (one("body > script:last-child", page)?.textContent !== ownScript) return location.reload();
  const [top, opened] = [one(".next")?.getBoundingClientRect().top, all("details[open]").map(({ id }) => id)];
  one("body > script:last-child", page).remove();
  document.title = page.title;
  document.body.replaceChildren(...page.body.childNodes);
  for (const details of all("details")) details.open = opened.includes(details.id);
  start();
  if (hasNews()) scrollTo(0, 0);
  else if (top !== undefined && one(".next")) scrollBy(0, one(".next").getBoundingClientRect().top - top);
  return true;
}

history.scrollRestoration = "manual";
start();
if (record.kept.taps.length && !hasNews()) one(".next")?.scrollIntoView({ block: "center" });
for (const type of ["storage", "focus"]) addEventListener(type, () => (record.change(() => {}), show()));
addEventListener("beforeunload", (event) => !record.isKept && record.unsent.length && event.preventDefault());
if (isServed) {
  navigator.serviceWorker?.register("worker.js").catch(() => {});
  addEventListener("online", sync);
  document.addEventListener("visibilitychange", sync);
  setInterval(sync, POLL_MS);
  sync();
}
