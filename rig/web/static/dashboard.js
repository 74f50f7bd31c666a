// Keeps a page up to date: fetches it again, updates its live parts and redraws its figures.
"use strict";

const REFRESH_MS = 2000;
const PATIENCE_MS = 15000;
const CLICK_MS = 50;
const LONGEST_PRESS_MS = 3000;

const get = (url) => fetch(new URL(url, location.origin), { signal: AbortSignal.timeout(PATIENCE_MS) });
const getPage = () => get(location.pathname + location.search);

// Such a page is never reloaded: a passing fault must not wipe what somebody is writing.
const hasForm = () => document.querySelector("form[data-order]") !== null;
const offline = document.getElementById("offline");
let answeredAt = Date.now();
let times, live, figures;

// A click is lost if what is under the pointer moves between its press and its release.
let released = Promise.resolve();
addEventListener("pointerdown", () => {
  released = new Promise((release) => {
    const afterTheClick = () => setTimeout(release, CLICK_MS);
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, afterTheClick, { once: true });
    setTimeout(release, LONGEST_PRESS_MS);
  });
});

function show(fresh) {
  if (fresh.body.dataset.page !== document.body.dataset.page) {
    return hasForm() ? showOffline() : location.reload();
  }
  answeredAt = Date.now();
  offline.hidden = true;
  times.showLocalTimes(fresh);
  for (const part of document.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(part.id);
    if (next) live.update(part, next);
  }
  document.title = fresh.title;
  document.dispatchEvent(new Event("refreshed"));
}

async function refresh() {
  const response = await getPage();
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!fresh.body.dataset.page) throw new Error("not a page of the dashboard");
  await released;
  show(fresh);
  const changed = fresh.body.dataset.revision !== document.body.dataset.revision;
  document.body.dataset.revision = fresh.body.dataset.revision;
  await Promise.all(figures.filter((each) => changed || each.failed || each.skipped).map((each) => each.update()));
}

// A page that has lost its server must not go on saying that all is well.
function showOffline() {
  offline.textContent = `No answer from the dashboard since ${times.inWords(answeredAt, true)}. This page is out of date.`;
  offline.hidden = false;
  document.title = "No answer · altrig";
}

// Another script asks for the page at once with the event "refresh".
let wake = () => {};
for (const reason of ["visibilitychange", "refresh"]) document.addEventListener(reason, () => wake());

// A browser tries only once to fetch a module, so the page must be loaded anew when the server is back.
async function reloadWhenAnswered() {
  while (!hasForm()) {
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
    if (await getPage().then((response) => response.ok, () => false)) return location.reload();
  }
}

async function keepFresh() {
  let plots, days;
  const modules = ["/times.js", "/static/live.js", "/static/figures.js", "/static/days.js"];
  try {
    [times, live, plots, days] = await Promise.all(modules.map((path) => import(location.origin + path)));
  } catch (error) {
    reloadWhenAnswered();
    throw error;
  }
  times.showLocalTimes(document);
  days.prepareForms();
  figures = plots.findFigures(get);
  offline.hidden = true;
  offline.classList.remove("unstarted");
  await Promise.all(figures.map((each) => each.update()));
  // A slow server is asked less often, so that an open page costs the rig's computer little.
  for (let tookMs = 0; ; ) {
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, document.hidden ? 60000 : Math.min(REFRESH_MS + 3 * tookMs, PATIENCE_MS));
    });
    const began = performance.now();
    await refresh().catch(showOffline);
    tookMs = performance.now() - began;
  }
}

keepFresh();
