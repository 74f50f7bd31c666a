const figures = JSON.parse(document.getElementById("figures").textContent);

// The range of each figure by date is kept after the "#" of the report's address.
const linked = () => new URLSearchParams(location.hash.includes("=") ? location.hash.slice(1) : "");

function keepInLink(plot, zone) {
  const ranges = linked();
  const { autorange, range } = plot.layout.xaxis;
  if (autorange) ranges.delete(plot.id);
  else ranges.set(plot.id, range.map((end) => offTheClock(end, zone)).join("_"));
  history.replaceState(null, "", ranges.size ? `#${ranges}` : location.href.split("#")[0]);
}

async function drawOne(plot, size) {
  const { data, layout } = structuredClone(figures[plot.id]);
  const range = linked().get(plot.id)?.split("_");
  const isRange = range?.length === 2 && range.every(Date.parse);
  const zone = layout.xaxis.type === "date" && inLocalTime({ data, layout }, isRange ? range : []);
  Object.assign(layout, size(layout));
  plot.style.height = `${layout.height}px`;
  await Plotly.newPlot(plot, data, layout, {
    responsive: !layout.width,
    displaylogo: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", zone ? "autoScale2d" : "resetScale2d"]],
  });
  if (zone) plot.on("plotly_relayout", () => keepInLink(plot, zone));
}

function draw(size) {
  for (const plot of document.querySelectorAll(".plot")) drawOne(plot, size);
}

// On a phone the legend takes several lines, and a finger must scroll the page.
const onScreen = (layout) =>
  innerWidth < 480 ? { height: layout.height + 60, dragmode: false, font: { ...layout.font, size: 11 } } : {};
// Plotly does not follow the paper's width. This one suits A4 and Letter, two figures to a page.
const onPaper = (layout) => ({
  width: 660,
  height: Math.round(0.8 * layout.height),
  font: { ...layout.font, size: 11 },
});

for (const drawing of document.querySelectorAll(".static")) drawing.remove();
showLocalTimes(document);
draw(onScreen);
addEventListener("beforeprint", () => draw(onPaper));
addEventListener("afterprint", () => draw(onScreen));
