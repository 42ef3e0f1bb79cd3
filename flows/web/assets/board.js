// The service words everything and keeps the list of changes. This sends the forms, and shows the answers.
const part = (name) => document.getElementById(`live-${name}`);
const panel = document.getElementById("live");
const job = () => part("job").firstElementChild?.dataset ?? { changes: "[]" };
const shown = {};
let isTyping = false; // a form holds something that a reload would lose
let awaited = sessionStorage.getItem("awaited"); // the job that was started here
let sent = 0;

function warn(text) {
  Object.assign(part("alert"), { textContent: text, hidden: !text });
}

/** Put an answer in its place, and keep the focus and the scrolling where they were. */
function show(name, html) {
  if (shown[name] === html) return;
  const scrolled = [...part(name).querySelectorAll(".scroll[id]")].map((each) => [each.id, each.scrollTop]);
  const focused = part(name).contains(document.activeElement) && (document.activeElement.id || part(name).id);
  part(name).innerHTML = shown[name] = html;
  for (const [id, top] of scrolled) document.getElementById(id)?.scrollTo({ top });
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

async function ask(name, address, body) {
  const turn = body ? ++sent : sent;
  try {
    const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
    const answer = await fetch(address, body && post);
    if (!answer.ok) return warn(String((await answer.json()).detail));
    const html = await answer.text();
    if (body || part("alert").textContent === panel.dataset.offline) warn("");
    if (name === "status" || turn === sent) show(name, html); // a poll that a click overtook is out of date
    return true;
  } catch {
    warn(panel.dataset.offline);
  }
}

async function start(address, body) {
  if ("running" in job()) return;
  isTyping = false;
  if (await ask("job", address, body)) sessionStorage.setItem("awaited", (awaited = job().job));
  part("job").focus();
}

function tryOut(action, changes = JSON.parse(job().changes)) {
  return start("job", { wish: { action, changes, now: part("now").value.trim(), force: part("force").checked } });
}

function follow() {
  if (!job().latest || "running" in job()) return;
  const isMine = awaited === job().job;
  if (job().latest !== panel.dataset.version && (isMine || !isTyping)) return location.reload();
  if (!isMine) return;
  sessionStorage.removeItem("awaited");
  awaited = null;
  part("said").textContent = part("job").querySelector("h3")?.textContent;
  if (!isTyping) part("job").focus();
}

panel.oninput = ({ target }) => {
  isTyping = true;
  if (target.name === "kind") target.form.minutes.disabled = target.value !== "delay";
};

panel.onsubmit = (event) => {
  event.preventDefault();
  const { name, kind = "add", ...cells } = Object.fromEntries([...new FormData(event.target)].filter(([, cell]) => cell.trim()));
  const others = JSON.parse(job().changes).filter((old) => old.name !== name || (old.kind === "add") !== (kind === "add"));
  tryOut("replan", [...others, { kind, name, cells }]);
};

panel.onclick = ({ target: { dataset } }) => {
  if (dataset.action) tryOut(dataset.action);
  if (dataset.remove) tryOut("replan", JSON.parse(job().changes).filter((_, at) => at !== Number(dataset.remove)));
  if ("publish" in dataset) start("publish", { job: job().job });
  if ("discard" in dataset) start("job", { wish: null });
};

/** On a large day the status takes long, and is then asked for less often. */
async function poll(name, pause, then = () => {}) {
  const began = performance.now();
  if (!document.hidden && (await ask(name, name))) then();
  setTimeout(poll, Math.max(pause, 2 * (performance.now() - began)), name, pause, then);
}

poll("status", 3000);
poll("job", 1000, follow);
