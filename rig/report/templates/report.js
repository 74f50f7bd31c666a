const figures = JSON.parse(document.getElementById("figures").textContent);

function draw(size) {
  for (const plot of document.querySelectorAll(".plot")) {
    const { data, layout } = structuredClone(figures[plot.id]);
    Object.assign(layout, size(layout));
    plot.style.height = `${layout.height}px`;
    Plotly.newPlot(plot, data, layout, {
      responsive: !layout.width,
      displaylogo: false,
      modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    });
  }
}

// On a phone the legend takes several lines, and a finger must scroll the page.
const onScreen = (layout) => (innerWidth < 480 ? { height: layout.height + 60, dragmode: false } : {});
// Plotly does not follow the paper's width. This one suits A4 and Letter, two figures to a page.
const onPaper = (layout) => ({
  width: 660,
  height: Math.round(0.8 * layout.height),
  font: { ...layout.font, size: 11 },
});

for (const still of document.querySelectorAll(".still")) still.remove();
draw(onScreen);
addEventListener("beforeprint", () => draw(onPaper));
addEventListener("afterprint", () => draw(onScreen));
