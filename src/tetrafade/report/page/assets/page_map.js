"use strict";
// Maps. Both axes are Web Mercator in degrees of longitude, so a street tile is a square on them.
const CHARTS = JSON.parse(document.getElementById("charts-data").textContent);
const STREETS = JSON.parse(document.getElementById("streets-data").textContent);
const TILE_SERVER = document.querySelector("meta[name=tetrafade-tiles]").content;
const IS_OSM = TILE_SERVER.startsWith("https://tile.openstreetmap.org/");
const METRES_PER_DEGREE = 111320;
const OPACITIES = [0.85, 0.4, 0.12]; // of a tile that is known, unsure, and a guess
const HANDOVERS = [["Handover", "#111111"], ["Ping-pong", "#E69F00"], ["With a loss of service", "#B2182B"]];
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  showTips: false,
  // A saved picture would lose the verdict; the figures beside the page carry it.
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};

function baseLayout() {
  return {
    font: { family: "system-ui, sans-serif", size: 12, color: "#111" },
    // On a touch screen a drag must still scroll the page; the toolbar turns zooming on.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
}

function unpack({ dtype, bdata }) {
  const bytes = Uint8Array.from(atob(bdata), (letter) => letter.charCodeAt(0));
  return new { f4: Float32Array, f8: Float64Array, u1: Uint8Array, u2: Uint16Array }[dtype](bytes.buffer);
}

function extent(values) {
  const known = values.filter((value) => !Number.isNaN(value));
  return [known.reduce((a, b) => Math.min(a, b), Infinity), known.reduce((a, b) => Math.max(a, b), -Infinity)];
}

class MapView {
  constructor(box, chart) {
    Object.assign(this, { box, chart, x: unpack(chart.x), y: unpack(chart.y), images: new Map() });
    this.find = (selector) => box.closest("figure").querySelector(selector);
    this.joined = chart.joined && unpack(chart.joined);
    this.corner = chart.corner?.map(unpack);
    this.marks = Object.fromEntries(Object.entries(chart.marks).map(
      ([kind, mark]) => [kind, { ...mark, x: unpack(mark.x), y: unpack(mark.y) }]));
    this.holeTexts = CHARTS[document.getElementById("level").dataset.chart].holes.map((hole) => hole.text);
  }

  async draw() {
    const select = this.find("select");
    const [x, y] = this.ranges(this.whole());
    const axis = { visible: false, fixedrange: false };
    const layout = {
      ...baseLayout(),
      margin: { l: 0, r: 0, t: 0, b: 0 },
      paper_bgcolor: "#0000", plot_bgcolor: "#0000", showlegend: false, hovermode: "closest",
      xaxis: { ...axis, range: x }, yaxis: { ...axis, range: y, scaleanchor: "x" },
    };
    select.selectedIndex = 0;
    await Plotly.newPlot(this.box, this.traces(0), layout, { ...CONFIG, doubleClick: "reset" });
    select.addEventListener("change", () => Plotly.react(this.box, this.traces(select.selectedIndex), this.box.layout));
    this.find(".whole").addEventListener("click", () => this.show(this.whole()));
    this.box.on("plotly_afterplot", () => this.refresh());
    this.box.on("plotly_relayouting", (moved) => this.box.layout.dragmode === "pan" && this.refresh(moved));
    this.offerStreets();
    this.refresh();
  }

  // The route or the tiles, the area, and such sites as are near enough not to dwarf them.
  whole() {
    const { area = { x: [], y: [] }, site } = this.marks;
    const [x, y] = [extent([...this.x, ...area.x]), extent([...this.y, ...area.y])];
    const reach = Math.max(x[1] - x[0], y[1] - y[0]) / 2;
    const near = [...site.x.keys()].filter((i) =>
      Math.max(x[0] - site.x[i], site.x[i] - x[1], y[0] - site.y[i], site.y[i] - y[1]) < reach);
    const half = this.corner ? Math.hypot(this.corner[0][0], this.corner[1][0]) : 0;
    return [[x, site.x], [y, site.y]].map(([[low, high], at]) => extent([low - half, high + half, ...near.map((i) => at[i])]));
  }

  ranges([x, y]) {
    const [width, height] = [this.box.clientWidth, this.box.clientHeight];
    const perPixel = Math.max((x[1] - x[0]) / (width - 70), (y[1] - y[0]) / (height - 60), 1e-6);
    return [[x, width], [y, height]].map(([[low, high], pixels]) =>
      [-1, 1].map((side) => (low + high + side * perPixel * pixels) / 2));
  }

  show(bounds, more = {}) {
    const [x, y] = this.ranges(bounds);
    return Plotly.relayout(this.box, { "xaxis.range": x, "yaxis.range": y, ...more });
  }

  resized() {
    this.show(this.whole(), { width: null, height: null, autosize: true });
    this.refresh();
  }

  // The outline of tile i; or the route from halfway to the point before to halfway to the next.
  shape(i) {
    const [x, y] = [this.x[i], this.y[i]];
    if (this.corner) {
      const [a, b] = [this.corner[0][i], this.corner[1][i]];
      return [[x + a, y + b], [x - b, y + a], [x - a, y - b], [x + b, y - a], [x + a, y + b]];
    }
    const toward = (k, joined) => (joined ? [(x + this.x[k]) / 2, (y + this.y[k]) / 2] : [x, y]);
    return [toward(i - 1, this.joined[i]), [x, y], toward(i + 1, this.joined[i + 1])];
  }

  traces(choice) {
    const { label, names, colours, unit, ...packed } = this.chart.colourings[choice];
    const [index, values] = [unpack(packed.index), packed.values && unpack(packed.values)];
    const path = () => ({ x: [], y: [], mode: "lines", hoverinfo: "skip" });
    const faded = packed.faded && unpack(packed.faded);
    const [casing, classes] = [path(), Array.from({ length: names.length * (faded ? OPACITIES.length : 1) }, path)];
    const add = (trace, points, goesOn) => {
      for (const [x, y] of goesOn ? points.slice(1) : [[NaN, NaN], ...points]) trace.x.push(x), trace.y.push(y);
    };
    index.forEach((own, i) => {
      add(classes[own + names.length * (faded?.[i] ?? 0)], this.shape(i), this.joined?.[i] && index[i - 1] === own);
      if (this.joined) add(casing, this.shape(i), this.joined[i]);
    });
    this.legend(label, names, colours, new Set(index));
    const text = Array.from(index, (own, i) => values && !Number.isNaN(values[i])
      ? `${values[i].toFixed(1)} ${unit}`
      : names[own].replaceAll("&", "&amp;").replaceAll("<", "&lt;"));
    const styled = classes.map((trace, k) => {
      const [color, opacity] = [colours[k % names.length], OPACITIES[Math.floor(k / names.length)]];
      return this.corner
        ? { ...trace, fill: "toself", fillcolor: color, opacity, line: { width: 0.6, color } }
        : { ...trace, line: { width: 5, color, simplify: false } };
    });
    return [
      { ...casing, line: { width: 7, color: "#555", simplify: false } },
      // The first classes are the worst, and are drawn last so that a second pass cannot hide them.
      ...(this.corner ? styled : styled.reverse()),
      { meta: "item", x: this.x, y: this.y, text, mode: "lines", line: { width: 0 }, hoverinfo: "text" },
      ...this.markTraces(),
    ];
  }

  markTraces() {
    const { area, site, marker, hole, road, handover } = this.marks;
    const named = (mark, symbol, size) => ({
      ...mark, meta: "place", mode: mark.x.length <= 20 ? "markers+text" : "markers", textposition: "top center",
      hoverinfo: "text", marker: { symbol, size, color: "#111", line: { color: "#fff", width: 1 } },
    });
    const numbers = this.holeTexts.map((_, i) => `${i + 1}`);
    const backwards = (values) => [...values].reverse(); // so that the longest hole lies on top
    return [
      { x: [], y: [], ...area, mode: "lines", line: { color: "#111", width: 1.5, dash: "dash" }, hoverinfo: "skip" },
      ...(road ? [{ ...road, mode: "lines", line: { color: "#333", width: 1 }, hoverinfo: "skip" }] : []),
      ...(handover ? [{
        x: handover.x, y: handover.y, text: handover.text, mode: "markers", hoverinfo: "text",
        marker: {
          symbol: "diamond", size: 12, color: handover.kind.map((kind) => HANDOVERS[kind][1]),
          line: { color: "#fff", width: 1 },
        },
      }] : []),
      named(site, "triangle-up", 15),
      named(marker, "star", 12),
      ...(this.chart.along ? [{
        meta: "hole", x: backwards(hole.x), y: backwards(hole.y), text: backwards(numbers),
        hovertext: backwards(this.holeTexts), hoverinfo: "text", mode: "markers+text", textfont: { size: 10 },
        marker: { size: 16, color: "#fff", line: { color: "#B2182B", width: 2 } },
      }] : []),
    ];
  }

  legend(label, names, colours, used) {
    const entryOf = (name, colour, className = "") => {
      const entry = document.createElement("span");
      entry.append(Object.assign(document.createElement("i"), { className }), name);
      entry.firstChild.style.background = colour;
      return entry;
    };
    const entries = [...names.keys()].filter((own) => used.has(own)).map((own) => entryOf(names[own], colours[own]));
    const kinds = new Set(this.marks.handover?.kind);
    entries.push(...HANDOVERS.filter((_, kind) => kinds.has(kind)).map((each) => entryOf(...each, "diamond")));
    this.find(".legend").replaceChildren(`${label}:`, ...entries);
  }

  offerStreets() {
    if (STREETS) return;
    // OpenStreetMap refuses a page that is opened from disk, as it sends no Referer.
    if (!location.protocol.startsWith("http")) return void (this.find(".from-disk").hidden = false);
    const tick = this.find("input");
    this.find(".online").hidden = false;
    this.find(".online span").textContent = IS_OSM ? "Streets (fetched from OpenStreetMap)" : "Streets";
    tick.checked = !IS_OSM;
    tick.addEventListener("change", () => this.refresh());
  }

  refresh(moved = {}) {
    const [x, y] = ["xaxis", "yaxis"].map((axis) =>
      this.box.layout[axis].range.map((end, i) => moved[`${axis}.range[${i}]`] ?? end));
    this.view = { left: x[0], top: y[1], pixels: this.box.clientWidth / (x[1] - x[0]) };
    const [east, north] = this.chart.origin;
    this.streets(x.map((end) => end + east), y.map((end) => end + north));
    const across = ((x[1] - x[0]) * METRES_PER_DEGREE) / Math.cosh(((north + y[0]) * Math.PI) / 180);
    const decade = 10 ** Math.floor(Math.log10(across / 5));
    const metres = decade * ([5, 2].find((step) => step * decade <= across / 5) ?? 1);
    this.find(".scale").style.width = `${(100 * metres) / across}%`;
    this.find(".scale").textContent = metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`;
    this.pin(this.pinned);
  }

  streets(x, y) {
    const online = this.find("input").checked;
    const { pixels } = this.view;
    const sharp = Math.max(0, Math.min(online ? 18 : 24, Math.round(Math.log2((360 * pixels) / 256))));
    const wanted = new Map();
    const place = (zoom, column, row, source) => wanted.set(`${zoom}/${column}/${row}`, { zoom, column, row, source });
    const span = (zoom) => [x[0] + 180, x[1] + 180, 180 - y[1], 180 - y[0]].map((d) => Math.floor((d / 360) * 2 ** zoom));
    if (STREETS) {
      // Coarser tiles lie under finer ones, and show wherever the page holds none finer.
      const held = Object.entries(STREETS.tiles).map(([key, source]) => [...key.split("/").map(Number), source]);
      const finest = Math.max(sharp, extent(held.map(([zoom]) => zoom))[0]);
      for (const [zoom, column, row, source] of held) {
        const [west, east, north, south] = span(zoom);
        const turned = west + ((((column - west) % 2 ** zoom) + 2 ** zoom) % 2 ** zoom);
        if (zoom <= finest && turned <= east && row >= north && row <= south) place(zoom, turned, row, source);
      }
    } else if (online) {
      const [[west, east, north, south], count] = [span(sharp), 2 ** sharp];
      for (let column = west; column <= east; column++) {
        for (let row = Math.max(north, 0); row <= Math.min(south, count - 1); row++) {
          const source = TILE_SERVER.replace("{z}", sharp).replace("{x}", ((column % count) + count) % count);
          place(sharp, column, row, source.replace("{y}", row));
        }
      }
    }
    for (const [key, image] of this.images) if (!wanted.has(key)) image.remove(), this.images.delete(key);
    for (const [key, { zoom, column, row, source }] of wanted) {
      const size = 360 / 2 ** zoom;
      if (!this.images.has(key)) this.images.set(key, this.image(source));
      Object.assign(this.images.get(key).style, {
        left: `${(column * size - 180 - x[0]) * pixels}px`, top: `${(y[1] - 180 + row * size) * pixels}px`,
        width: `${size * pixels + 0.5}px`, height: `${size * pixels + 0.5}px`, zIndex: zoom,
      });
    }
    const server = IS_OSM ? "© OpenStreetMap contributors" : `Streets from ${new URL(TILE_SERVER).host}`;
    this.find(".credit").textContent = STREETS ? STREETS.credit : online ? server : "";
  }

  image(source) {
    const image = Object.assign(new Image(), { src: source, alt: "" });
    image.addEventListener("error", () => {
      image.hidden = true;
      this.find(".credit").textContent = "The street server cannot be reached. With no network, use --basemap.";
    });
    return this.find(".streets").appendChild(image);
  }

  pin(i) {
    const pin = this.find(".pin");
    this.pinned = i;
    pin.hidden = i === undefined;
    if (pin.hidden) return;
    pin.style.left = `${(this.x[i] - this.view.left) * this.view.pixels}px`;
    pin.style.top = `${(this.view.top - this.y[i]) * this.view.pixels}px`;
  }
}
