// Ties the buttons to the record. Users' text only ever goes into textContent.
const SLACK_HOURS = [6, 12]; // before the departure and after the finish, beyond which this is another day's page

const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const day = JSON.parse(one("#day").textContent);
const record = new Record(day);
const stops = all(".stop:not(.reported)");
const takenBack = new Set(); // parcels whose report had already left the phone
const keyOf = (parcel) => [day.orders[parcel.dataset.order], Number(parcel.closest(".stop").dataset.trip)];
const file = () => new File(["\ufeff", record.csv()], day.file, { type: "text/csv" });

function show() {
  for (const stop of stops) stop.classList.toggle("recorded", all(".parcel", stop).map(showParcel).every(Boolean));
  const left = stops.filter((stop) => !stop.matches(".recorded, #done *"));
  for (const stop of stops) stop.classList.toggle("next", stop === left[0]);
  one("#left").textContent = left.length;

  const [count, unsent] = [record.taps.length, record.taps.filter((tap) => !tap.sent).length];
  const sending = unsent ? day.labels.unsent.replace("{n}", unsent) : count ? day.labels.all_sent : "";
  one("#bar p").textContent = `${day.labels.recorded.replace("{n}", count)}\n${sending}`.trim();
  one("#bar").classList.toggle("unsent", unsent > 0);
  for (const button of all("#bar button")) button.disabled = !count;
  one("#text textarea").value = record.csv();
  one("#not-kept").hidden = record.isKept;
  const now = Date.now() / 1000;
  one("#other-day").hidden = now > day.span[0] - 3600 * SLACK_HOURS[0] && now < day.span[1] + 3600 * SLACK_HOURS[1];
}

function showParcel(parcel) {
  const tap = record.find(...keyOf(parcel));
  const untapped = takenBack.has(parcel) ? day.labels.was_sent : "";
  one("output", parcel).textContent = tap ? `${day.labels[`state_${tap.status}`]} ${tap.time.slice(11, 16)}` : untapped;
  one("output", parcel).className = tap?.status ?? "";
  for (const button of all("button", parcel)) button.hidden = Boolean(tap) === Boolean(button.dataset.status);
  return tap;
}

for (const button of all("[data-status]")) {
  button.onclick = () => {
    const { status } = button.dataset;
    const own = button.closest(".parcel");
    for (const parcel of own ? [own] : all(".parcel", button.closest(".stop"))) {
      if (!status && record.find(...keyOf(parcel))?.sent) takenBack.add(parcel);
      if (status) record.add(...keyOf(parcel), status);
      else record.undo(...keyOf(parcel));
    }
    show();
  };
}

function sent() {
  record.markSent();
  show();
}

function save() {
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(file()), download: day.file }).click();
  sent();
}

one("#save").onclick = save;
one("#share").hidden = !navigator.canShare?.({ files: [file()] });
// AbortError is the driver closing the share sheet. After any other refusal the file is at least saved.
one("#share").onclick = () => navigator.share({ files: [file()] }).then(sent, (error) => error.name === "AbortError" || save());
for (const type of ["storage", "focus"]) addEventListener(type, () => (record.change(() => {}), show()));
addEventListener("beforeunload", (event) => !record.isKept && record.taps.some((tap) => !tap.sent) && event.preventDefault());
one("#bar").hidden = false;
show();
if (record.taps.length) one(".next")?.scrollIntoView({ block: "center" });
