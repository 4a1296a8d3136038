"use strict";
const charts = JSON.parse(document.getElementById("charts").textContent);
const boxes = [...document.querySelectorAll(".chart")];
const AXIS = { gridcolor: "#e6e6e6", linecolor: "#888", showline: true, zeroline: false, automargin: true };
const METRES_PER_DEGREE = 111320;

function draw(box) {
  const chart = charts[box.dataset.group][box.dataset.index];
  const isMap = "colourings" in chart;
  const layout = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#111" },
    margin: isMap ? { l: 0, r: 0, t: 0, b: 60 } : { l: 56, r: 10, t: 24, b: 44 },
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", font: { size: 11 }, tracegroupgap: 0 },
    showlegend: !isMap,
    hovermode: "closest",
    // On a touch screen a drag must still scroll the page; the toolbar turns zooming on.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...chart.layout,
    xaxis: { ...AXIS, ...chart.layout.xaxis },
    yaxis: { ...AXIS, ...chart.layout.yaxis },
  };
  const config = {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    // A saved picture would lose the verdict; the figures beside the page carry it.
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
  };
  if (isMap) Object.assign(chart.data[0].marker, colouring(chart, 0));
  return Plotly.newPlot(box, chart.data, layout, config).then(() => isMap && wireMap(box, chart));
}

function colouring(chart, index) {
  const { label, values, scale, low, high } = chart.colourings[index];
  return {
    color: values,
    opacity: values.map((value) => (value === null ? 0.15 : 1)),
    colorscale: scale,
    cmin: low,
    cmax: high,
    colorbar: {
      title: { text: label, side: "top" },
      orientation: "h", y: 0, yanchor: "top", thickness: 10, len: 0.8, outlinewidth: 0,
    },
  };
}

function wireMap(box, chart) {
  const select = document.getElementById(`${box.id}-colour`);
  const streets = document.getElementById(`${box.id}-streets`);
  const note = document.getElementById(`${box.id}-note`);
  let drawnFor = "";

  function refresh() {
    const [x, y] = [box.layout.xaxis.range, box.layout.yaxis.range];
    const state = JSON.stringify([x, y, streets.checked, box.clientWidth]);
    if (state === drawnFor) return;
    drawnFor = state;
    const pixels = box.clientWidth / (x[1] - x[0]);
    const style = chart.square ? { "marker.size": Math.max(chart.square * pixels, 3) } : {};
    const images = streets.checked ? tiles(x, y, pixels) : [];
    Plotly.update(box, style, { images, ...scaleBar(x, y) }, [0]);
    note.textContent = "North is up. Faint points have no value." + (streets.checked
      ? " Streets © OpenStreetMap contributors. If none appear, there is no network or the server"
        + " refuses pages opened from disk: open route.geojson in QGIS instead."
      : "");
  }

  select.selectedIndex = 0;
  select.addEventListener("change", () => {
    Object.assign(box.data[0].marker, colouring(chart, select.selectedIndex));
    Plotly.redraw(box);
  });
  streets.addEventListener("change", refresh);
  box.on("plotly_relayout", refresh);
  refresh();
}

// Both axes are Web Mercator in degrees of longitude, so a tile is a square on them.
function tiles(x, y, pixelsPerDegree) {
  const zoom = Math.max(0, Math.min(18, Math.round(Math.log2((360 * pixelsPerDegree) / 256))));
  const count = 2 ** zoom;
  const size = 360 / count;
  const index = (degrees) => Math.max(0, Math.min(count - 1, Math.floor(degrees / size)));
  const images = [];
  for (let column = index(x[0] + 180); column <= index(x[1] + 180); column++) {
    for (let row = index(180 - y[1]); row <= index(180 - y[0]); row++) {
      images.push({
        source: `https://tile.openstreetmap.org/${zoom}/${column}/${row}.png`,
        x: column * size - 180, y: 180 - row * size, sizex: size, sizey: size,
        xref: "x", yref: "y", sizing: "stretch", layer: "below", opacity: 0.6,
      });
    }
  }
  return images;
}

function scaleBar(x, y) {
  const middle = ((y[0] + y[1]) / 2) * (Math.PI / 180);
  const across = ((x[1] - x[0]) * METRES_PER_DEGREE) / Math.cosh(middle);
  const decade = 10 ** Math.floor(Math.log10(across / 4));
  const metres = decade * ([5, 2, 1].find((step) => step * decade <= across / 4) ?? 1);
  return {
    shapes: [{
      type: "line", xref: "paper", yref: "paper", x0: 0.03, x1: 0.03 + metres / across, y0: 0.03, y1: 0.03,
      line: { width: 2, color: "#111" },
      label: { text: metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`, yanchor: "bottom" },
    }],
  };
}

function fitForPrint(printing) {
  document.body.classList.toggle("printing", printing);
  for (const box of boxes) Plotly.relayout(box, { width: null, height: null, autosize: true });
}

addEventListener("beforeprint", () => fitForPrint(true));
addEventListener("afterprint", () => fitForPrint(false));
Promise.all(boxes.map(draw)).then(() => (document.body.dataset.drawn = "yes"));
