// Keeps a page up to date: fetches it again, updates its live parts and redraws its figures.
"use strict";

const REFRESH_MS = 2000;
const PATIENCE_MS = 15000;
const CLICK_MS = 50;
const LONGEST_PRESS_MS = 3000;
const TOUCH = matchMedia("(pointer: coarse)").matches;
const CONFIG = { responsive: true, displayModeBar: false, doubleClick: false, showTips: false };

const get = (url) => fetch(new URL(url, location.origin), { signal: AbortSignal.timeout(PATIENCE_MS) });

class Figure {
  constructor(element) {
    this.source = element.dataset.source;
    this.span = element.dataset.span;
    this.plot = element.querySelector(".plot");
    this.note = element.querySelector("[role=status]");
    this.button = element.querySelector("button");
    this.button.onclick = () => this.setZooming(!this.zooming);
    // Plotly forgets a zoom when a figure's own range changes, so it is kept here.
    this.ranges = {};
    this.zooming = false;
    this.resets = 0;
    this.requests = 0;
  }

  url() {
    const x = this.span && this.ranges.xaxis;
    if (!x) return this.source;
    const ends = { [`from_${this.span}`]: x[0], [`to_${this.span}`]: x[1] };
    return `${this.source}&${new URLSearchParams(ends)}`;
  }

  async update() {
    const request = ++this.requests;
    try {
      const response = await get(this.url());
      const body = await response.json();
      if (request !== this.requests) return;
      if (!response.ok) throw new Error(body.detail);
      await this.draw(body);
      this.failed = false;
    } catch (error) {
      this.note.textContent = `Not up to date: ${error.message}`;
      this.failed = true;
    }
    this.note.hidden = !this.failed;
  }

  async draw({ data, layout }) {
    if (this.plot._dragging) return void (this.skipped = true);
    this.skipped = false;
    for (const [axis, range] of Object.entries(this.ranges)) {
      layout[axis] = { ...layout[axis], range: [...range], autorange: false };
    }
    layout.uirevision = `view ${this.resets}`;
    // A finger scrolls the page until its owner asks to zoom.
    layout.dragmode = TOUCH && !this.zooming ? false : "zoom";
    layout.font = { ...layout.font, size: this.plot.clientWidth < 450 ? 10 : 12 };
    const isNew = !this.plot.on;
    this.plot.style.height = `${layout.height}px`;
    await Plotly.react(this.plot, data, layout, CONFIG);
    if (isNew) {
      this.plot.on("plotly_relayout", (change) => this.zoomed(change));
      this.plot.on("plotly_doubleclick", () => this.setZooming(false));
    }
    this.showButton();
  }

  zoomed(change) {
    const axes = Object.keys(change).filter((key) => key.includes(".range")).map((key) => key.split(".")[0]);
    if (!axes.length) return;
    for (const axis of axes) this.ranges[axis] = [...this.plot.layout[axis].range];
    this.zooming = true;
    this.showButton();
    if (this.span) this.update();
  }

  setZooming(zooming) {
    this.zooming = zooming;
    this.ranges = {};
    this.resets += 1;
    this.update();
  }

  showButton() {
    this.button.textContent = this.zooming ? "Reset zoom" : "Zoom";
    this.button.hidden = !this.zooming && !(TOUCH && this.plot.data.length);
  }
}

const figures = [...document.querySelectorAll("figure[data-source]")].map((each) => new Figure(each));
const offline = document.getElementById("offline");
let answeredAt = Date.now();
let times, live;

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
  if (fresh.body.dataset.page !== document.body.dataset.page) return location.reload();
  times.showLocalTimes(fresh);
  for (const part of document.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(part.id);
    if (next) live.update(part, next);
  }
  document.title = fresh.title;
  document.dispatchEvent(new Event("refreshed"));
}

async function refresh() {
  const response = await get(location.pathname + location.search);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!fresh.body.dataset.page) throw new Error("not a page of the dashboard");
  answeredAt = Date.now();
  await released;
  offline.hidden = true;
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

async function keepFresh() {
  [times, live] = await Promise.all(["/times.js", "/static/live.js"].map((path) => import(location.origin + path)));
  times.showLocalTimes(document);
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
