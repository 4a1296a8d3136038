// Draws each chart once it can be seen, and fits them all to paper.
const AXIS = { gridcolor: "#e6e6e6", linecolor: "#888", showline: true, zeroline: false, automargin: true };
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  showTips: false,
  // A saved picture would lose the verdict; the figures beside the page carry it.
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};
const WIDE_PX = 660;
const boxes = [...document.querySelectorAll(".chart")];
const drawn = new Set();

function drawPlot(box, chart) {
  const layout = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#111" },
    // On a touch screen a drag must still scroll the page; the toolbar turns zooming on.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    margin: { l: 56, r: 10, t: box.id === "level" ? 8 : 24, b: 44 },
    legend: legendFor(box),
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
    else Plotly.relayout(box, { width: null, height: null, autosize: true, legend: legendFor(box) });
  }
}

// Where a plot is wide, as it is on paper, its legend stands beside it and takes none of its height.
function legendFor(box) {
  const beside = box.id !== "level" && box.clientWidth >= WIDE_PX;
  const place = beside ? { orientation: "v", x: 1.02, yref: "paper" } : { orientation: "h", x: 0, yref: "container" };
  return { ...place, y: 0, yanchor: "bottom", font: { size: 11 }, tracegroupgap: 0 };
}

addEventListener("beforeprint", () => fitForPrint(true));
addEventListener("afterprint", () => fitForPrint(false));
document.addEventListener("toggle", drawVisible, true);
drawVisible().then(() => {
  link(document.getElementById("level"), document.getElementById("route")?.map);
  document.body.dataset.drawn = "yes";
});
