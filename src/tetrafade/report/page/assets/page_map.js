"use strict";
// The report's maps. A chart gives places in Web Mercator degrees from its origin, as few bytes.
const CHARTS = JSON.parse(document.getElementById("charts-data").textContent);
const STREETS = JSON.parse(document.getElementById("streets-data").textContent);
const TILE_SERVER = document.querySelector("meta[name=tetrafade-tiles]").content;
const IS_OSM = TILE_SERVER === TetraMap.OPEN_STREET_MAP.address;
const OPACITIES = [0.85, 0.4, 0.12]; // of a tile that is known, unsure, and a guess
const HANDOVERS = [["Handover", "#111111"], ["Ping-pong", "#E69F00"], ["With a loss of service", "#B2182B"]];
const NEAR_PX = 16;
const MOST_LABELS = 20;

function unpack({ dtype, bdata }) {
  const bytes = Uint8Array.from(atob(bdata), (letter) => letter.charCodeAt(0));
  return new { f4: Float32Array, f8: Float64Array, u1: Uint8Array, u2: Uint16Array }[dtype](bytes.buffer);
}

// A chart's texts are escaped for plotly, and the map sets them as plain text.
const unescaped = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

class MapView {
  constructor(box, chart) {
    Object.assign(this, { box, chart, x: unpack(chart.x), y: unpack(chart.y) });
    this.find = (selector) => box.closest("figure").querySelector(selector);
    this.joined = chart.joined && unpack(chart.joined);
    this.corner = chart.corner?.map(unpack);
    this.places = Array.from(this.x, (x, i) => this.place(x, this.y[i]));
    this.marks = Object.fromEntries(Object.entries(chart.marks).map(([kind, mark]) => {
      const y = unpack(mark.y);
      return [kind, { ...mark, at: Array.from(unpack(mark.x), (x, i) => this.place(x, y[i])) }];
    }));
    this.holes = CHARTS[document.getElementById("level").dataset.chart].holes;
    // `link` fills these in, for the map that is tied to the trace.
    this.on = { item() {}, hole() {}, holeTapped() {} };
  }

  place(x, y) {
    const [east, north] = this.chart.origin;
    return Number.isNaN(x + y) ? null : [(Math.atan(Math.sinh(((y + north) * Math.PI) / 180)) * 180) / Math.PI, x + east];
  }

  draw() {
    const select = this.find("select");
    this.map = new TetraMap(this.box, { inPage: true, forPrint: true });
    this.show(this.whole());
    this.colour(select.selectedIndex = 0);
    this.drawMarks();
    this.offerStreets();
    select.addEventListener("change", () => this.colour(select.selectedIndex));
    this.find(".whole").addEventListener("click", () => this.show(this.whole()));
    this.map.leaflet.on("mousemove click", (event) => this.point(event));
    this.map.leaflet.on("mouseout", () => { this.map.hint(null); this.on.item(undefined); });
  }

  // The route or the tiles, the area, and such sites as are near enough not to dwarf them.
  whole() {
    const own = this.corner ? this.places.flatMap((_, i) => this.shape(i)) : this.places;
    const bounds = L.latLngBounds([...own, ...(this.marks.area?.at ?? [])].filter(Boolean));
    const reach_m = bounds.getSouthWest().distanceTo(bounds.getNorthEast());
    const sites = this.marks.site.at.filter((at) => bounds.getCenter().distanceTo(at) < reach_m);
    return [bounds.getSouthWest(), bounds.getNorthEast(), ...sites];
  }

  show(places) { this.map.fit(places, { most: 21 }); }

  resized() {
    this.map.resized();
    this.show(this.whole());
  }

  // The outline of tile i; or the route from halfway to the point before to halfway to the next.
  shape(i) {
    const [x, y] = [this.x[i], this.y[i]];
    if (this.corner) {
      const [a, b] = [this.corner[0][i], this.corner[1][i]];
      return [[x + a, y + b], [x - b, y + a], [x - a, y - b], [x + b, y - a]].map((each) => this.place(...each));
    }
    const toward = (k, joined) => (joined ? this.place((x + this.x[k]) / 2, (y + this.y[k]) / 2) : this.places[i]);
    return [toward(i - 1, i && this.joined[i]), this.places[i], toward(i + 1, this.joined[i + 1])];
  }

  colour(choice) {
    const { label, names, colours, unit, ...packed } = this.chart.colourings[choice];
    const [index, values, faded] = [packed.index, packed.values, packed.faded].map((each) => each && unpack(each));
    this.textOf = (i) => (values && !Number.isNaN(values[i]) ? `${values[i].toFixed(1)} ${unit}` : names[index[i]]);
    const known = [...index.keys()].filter((i) => this.places[i]);
    if (this.corner) {
      const classes = OPACITIES.flatMap((opacity) => colours.map((colour) => ({ colour, opacity, rings: [] })));
      for (const i of known) classes[index[i] + colours.length * (faded?.[i] ?? 0)].rings.push(this.shape(i));
      this.map.tiles("items", classes);
    } else {
      const strokes = new TetraMap.Strokes(colours);
      for (const i of known) strokes.add(index[i], ...this.shape(i).filter(Boolean));
      this.map.lines("items", strokes.classes, { weight: 5, casing: "#555" });
    }
    this.legend(label, names, colours, new Set(index));
  }

  drawMarks() {
    const { map, marks: { area, site, marker, hole, road, handover } } = this;
    const pieces = ({ at }) => at.reduce((all, place) => (place ? all.at(-1).push(place) : all.push([]), all), [[]]).filter((line) => line.length);
    const placed = ({ at }, more) => at.map((place, i) => place && { at: place, ...more(i) }).filter(Boolean);
    const named = (mark, shape) => placed(mark, (i) => ({ shape, hint: unescaped(mark.text[i]), label: mark.at.length <= MOST_LABELS && unescaped(mark.text[i]) }));
    if (area) map.outline("area", pieces(area));
    if (road) map.lines("road", [{ colour: "#333", lines: pieces(road) }], { weight: 1 });
    const holes = !this.chart.along ? [] : placed(hole, (i) => ({
      shape: "hole", number: i + 1, hint: unescaped(this.holes[i].text),
      pointed: () => this.on.hole(this.holes[i]), tapped: () => this.on.holeTapped(this.holes[i]),
    }));
    const handovers = !handover ? [] : placed(handover, (i) => ({ shape: "diamond", colour: HANDOVERS[handover.kind[i]][1], hint: unescaped(handover.text[i]) }));
    map.marks("marks", [...holes, ...named(marker, "flag"), ...named(site, "site"), ...handovers]);
  }

  // Says the value under the pointer.
  point({ latlng, originalEvent }) {
    if (originalEvent.target.closest(".leaflet-marker-icon")) return void this.map.hint(null);
    const [east, north] = this.chart.origin;
    const [x, y] = [latlng.lng - east, (Math.asinh(Math.tan((latlng.lat * Math.PI) / 180)) * 180) / Math.PI - north];
    const reach = this.corner ? Math.hypot(this.corner[0][0], this.corner[1][0]) : (NEAR_PX * 360) / 256 / 2 ** this.map.leaflet.getZoom();
    let [nearest, least] = [undefined, reach];
    for (let i = 0; i < this.x.length; i++) {
      const apart = Math.hypot(this.x[i] - x, this.y[i] - y);
      if (apart < least) [nearest, least] = [i, apart];
    }
    this.map.hint(this.places[nearest], nearest === undefined ? "" : this.textOf(nearest));
    this.on.item(nearest);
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
    if (STREETS) {
      const zooms = Object.keys(STREETS.tiles).map((key) => parseInt(key, 10));
      return void this.map.streets({ held: STREETS.tiles, least: Math.min(...zooms), most: Math.max(...zooms), credit: STREETS.credit });
    }
    // OpenStreetMap refuses a page that is opened from disk, as it sends no Referer.
    if (!location.protocol.startsWith("http")) return;
    const server = IS_OSM ? TetraMap.OPEN_STREET_MAP : { address: TILE_SERVER, most: 18, credit: `Streets from ${new URL(TILE_SERVER).host}` };
    const tick = this.find("input");
    const shown = () => this.map.streets(tick.checked ? server : null);
    this.find(".online").hidden = false;
    this.find(".online span").textContent = IS_OSM ? "Streets (fetched from OpenStreetMap)" : "Streets";
    tick.checked = !IS_OSM;
    tick.addEventListener("change", shown);
    shown();
  }

  pin(i) { this.map.marks("pin", this.places[i] ? [{ at: this.places[i], shape: "pin" }] : []); }
}
