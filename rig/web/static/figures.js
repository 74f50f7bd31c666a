// Draws a page's figures. Those with the same axis of time share one range, which the link keeps.
import { inLocalTime, offTheClock, setRange } from "/times.js";
import { showDay } from "/static/days.js";

const TOUCH = matchMedia("(pointer: coarse)").matches;
const CONFIG = { responsive: true, displayModeBar: false, doubleClick: false, showTips: false };

const figures = [];

export function findFigures(get) {
  for (const element of document.querySelectorAll("figure[data-source]")) figures.push(new Figure(element, get));
  return figures;
}

function setEnds(url, span, ends) {
  for (const [at, name] of [`from_${span}`, `to_${span}`].entries()) {
    if (ends[at] === null) url.searchParams.delete(name);
    else url.searchParams.set(name, ends[at]);
  }
}

function shareRange(span, ends) {
  const link = new URL(location.href);
  setEnds(link, span, ends);
  history.replaceState(null, "", link);
  if (span === "at") for (const [at, name] of ["from_at", "to_at"].entries()) showDay(name, ends[at] ?? "");
  for (const figure of figures.filter((each) => each.span === span)) {
    setEnds(figure.source, span, ends);
    figure.update();
  }
}

class Figure {
  constructor(element, get) {
    this.get = get;
    this.source = new URL(element.dataset.source, location.origin);
    this.span = element.dataset.span;
    this.plot = element.querySelector(".plot");
    this.note = element.querySelector("[role=status]");
    this.button = element.querySelector("button");
    this.button.onclick = () => this.setZooming(!this.isZoomed());
    // Plotly forgets a zoom when a figure's own range changes, so it is kept here.
    this.ranges = {};
    this.zooming = false;
    this.resets = 0;
    this.requests = 0;
  }

  ends() {
    return ["from", "to"].map((end) => this.source.searchParams.get(`${end}_${this.span}`));
  }

  // A finger must still be able to ask for a closer look at a range that came with the link.
  isZoomed() {
    return this.zooming || (!TOUCH && this.ends().some((end) => end !== null));
  }

  async update() {
    const request = ++this.requests;
    try {
      const response = await this.get(this.source);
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
    for (const [axis, range] of Object.entries(this.ranges)) setRange(layout[axis], range);
    if (layout.xaxis.type === "date") this.zone = inLocalTime({ data, layout }, this.ends());
    else if (data.length && !this.ends().includes(null)) setRange(layout.xaxis, this.ends().map(Number));
    layout.uirevision = `view ${this.resets}`;
    layout.xaxis.uirevision = `${layout.uirevision} of ${this.ends()}`;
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
    const changed = Object.keys(change).filter((key) => key.includes(".range"));
    for (const axis of new Set(changed.map((key) => key.split(".")[0]))) {
      const range = [...this.plot.layout[axis].range];
      this.zooming = true;
      if (axis !== "xaxis" || !this.span) this.ranges[axis] = range;
      else shareRange(this.span, range.map((end) => (this.span === "at" ? offTheClock(end, this.zone) : +end.toPrecision(10))));
    }
    this.showButton();
  }

  setZooming(zooming) {
    const isShared = this.span && !zooming;
    for (const figure of figures.filter((each) => each === this || (isShared && each.span === this.span))) {
      figure.zooming = zooming;
      figure.ranges = {};
      figure.resets += 1;
    }
    if (isShared) shareRange(this.span, [null, null]);
    else this.update();
  }

  showButton() {
    this.button.textContent = this.isZoomed() ? "Reset zoom" : "Zoom";
    this.button.hidden = !this.isZoomed() && !(TOUCH && this.plot.data.length);
  }
}
