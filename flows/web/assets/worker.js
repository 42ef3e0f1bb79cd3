// Keeps the driver's last page, so that a reload with no signal still opens it.
const page = registration.scope;
const KEPT_MS = 3 * 86400e3;

async function fetched() {
  const answer = await fetch(page, { headers: { Accept: "text/html" }, signal: AbortSignal.timeout(15000) });
  if (answer.status >= 429) throw answer;
  const cache = await caches.open("pages");
  await (answer.ok ? cache.put(page, answer.clone()) : cache.delete(page));
  return answer;
}

/** Earlier days' pages have customers' names too. */
async function forget() {
  const cache = await caches.open("pages");
  const dateOf = async (key) => Date.parse((await cache.match(key))?.headers.get("Date"));
  const today = await dateOf(page);
  for (const key of await cache.keys()) if (today - (await dateOf(key)) > KEPT_MS) await cache.delete(key);
}

addEventListener("install", (event) => event.waitUntil(fetched().then(forget).then(skipWaiting)));
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("fetch", (event) => {
  if (event.request.url.split("#")[0] !== page) return;
  // Only a reload makes do with the old page. A page that asks for the new version has to hear of a failure.
  const instead = async (why) => (event.request.mode === "navigate" && (await caches.match(page))) || (why instanceof Response ? why : Response.error());
  event.respondWith(fetched().catch(instead));
});
