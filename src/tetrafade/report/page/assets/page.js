// Draws each chart once it can be seen, and fits them all to paper.
const AXIS = { gridcolor: "#e6e6e6", linecolor: "#888", showline: true, zeroline: false, automargin: true };
const boxes = [...document.querySelectorAll(".chart")];
const drawn = new Set();

function drawPlot(box, chart) {
  const layout = {
    ...baseLayout(),
    margin: { l: 56, r: 10, t: box.id === "level" ? 8 : 24, b: 44 },
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", font: { size: 11 }, tracegroupgap: 0 },
    hovermode: "closest",
    ...chart.layout,
    xaxis: { ...AXIS, ...chart.layout.xaxis },
    yaxis: { ...AXIS, ...chart.layout.yaxis },
  };
  return Plotly.newPlot(box, chart.data, layout, { ...CONFIG, doubleClick: "reset" });
}

function drawVisible() {
  const waiting = boxes.filter((box) => !drawn.has(box) && !box.closest("details:not([open])"));
  return Promise.all(waiting.map((box) => {
    drawn.add(box);
    const chart = CHARTS[box.dataset.chart];
    return "colourings" in chart ? (box.map = new MapView(box, chart)).draw() : drawPlot(box, chart);
  }));
}

function fitForPrint(printing) {
  document.body.classList.toggle("printing", printing);
  for (const box of drawn) {
    if (!box.clientWidth) continue;
    if (box.map) box.map.resized();
    else Plotly.relayout(box, { width: null, height: null, autosize: true, ...legendFor(box, printing) });
  }
}

// On paper a plot is wide and low, so its legend stands beside it.
function legendFor(box, printing) {
  if (box.id === "level") return {};
  return printing
    ? { "legend.orientation": "v", "legend.x": 1.02, "legend.yref": "paper" }
    : { "legend.orientation": "h", "legend.x": 0, "legend.yref": "container" };
}

addEventListener("beforeprint", () => fitForPrint(true));
addEventListener("afterprint", () => fitForPrint(false));
document.addEventListener("toggle", drawVisible, true);
drawVisible().then(() => {
  link(document.getElementById("level"), document.getElementById("route")?.map);
  document.body.dataset.drawn = "yes";
});
