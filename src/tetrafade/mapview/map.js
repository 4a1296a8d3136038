// The map that every page uses. A place is [latitude, longitude], or on a flat map [y, x] with y
// running down. Each layer has a name, and drawing it again replaces it. All words are set as text.

// A finger that moves this little, as one does while walking, has tapped.
L.Draggable.mergeOptions({ clickTolerance: 12 });

class TetraMap {
  static OPEN_STREET_MAP = {
    address: "https://tile.openstreetmap.org/{z}/{x}/{y}.png", most: 19, credit: "© OpenStreetMap contributors",
  };

  // From the bottom up. Marks lie above them all.
  static LEVELS = ["tiles", "earlier", "route", "outline"];

  static element(tag, className, text = "") {
    return Object.assign(document.createElement(tag), { className, textContent: text });
  }

  // `inPage`: the wheel and one finger scroll the page, until the map has been clicked.
  // `forPrint`: lines are sharp at any size, but slower to change.
  constructor(box, { flat = false, buttons = true, inPage = false, forPrint = false } = {}) {
    const crs = flat ? this.flatSystem() : L.CRS.EPSG3857;
    this.leaflet = L.map(box, {
      crs, zoomControl: buttons, attributionControl: false, doubleClickZoom: false, trackResize: false,
      zoomSnap: 0, wheelPxPerZoomLevel: 40, minZoom: flat ? -7 : 1, maxZoom: flat ? 8 : 22,
      scrollWheelZoom: !inPage, dragging: !(inPage && matchMedia("(pointer: coarse)").matches),
      zoomAnimation: false, fadeAnimation: false, inertia: false,
    }).setView([flat ? 0 : 30, 0], 2);
    Object.assign(this, { box, flat, layers: new Map(), fitted: null });
    box.classList.add("tetra-map");
    this.pens = Object.fromEntries(TetraMap.LEVELS.map((level, index) => {
      Object.assign(this.leaflet.createPane(level).style, { zIndex: 410 + index, pointerEvents: "none" });
      return [level, (forPrint ? L.svg : L.canvas)({ pane: level, padding: 0.2 })];
    }));
    this.scale = L.control.scale({ imperial: false, maxWidth: 130 });
    if (!flat) this.scale.addTo(this.leaflet);
    this.credit = box.appendChild(TetraMap.element("div", "credit"));
    this.leaflet.on("dragstart zoomstart", () => { if (!this.fitting) this.fitted = null; });
    this.leaflet.on("click", () => {
      this.leaflet.scrollWheelZoom.enable();
      this.leaflet.dragging.enable();
    });
    this.watcher = new ResizeObserver(() => this.resized());
    this.watcher.observe(box);
  }

  flatSystem() {
    return L.extend({}, L.CRS.Simple, {
      transformation: new L.Transformation(1, 0, 1, 0),
      distance: (from, to) => L.CRS.Simple.distance(from, to) * this.metresPerUnit,
    });
  }

  remove() {
    this.watcher.disconnect();
    this.credit.remove();
    this.leaflet.remove();
  }

  // A finger that stays down long gives no click, but asks for a menu.
  onTap(take) {
    this.leaflet.on("click contextmenu", ({ type, latlng, originalEvent }) => {
      if (type === "click" || originalEvent.pointerType === "touch") take([latlng.lat, latlng.lng]);
    });
  }

  // The places stay fitted through any change of size, until the user moves the map.
  fit(places, { fill = 0.88, most = this.flat ? 8 : 19 } = {}) {
    const bounds = L.latLngBounds(places);
    if (!bounds.isValid()) return;
    this.fitted = [[bounds.getSouthWest(), bounds.getNorthEast()], { fill, most }];
    const [a, b] = this.fitted[0].map((corner) => this.leaflet.project(corner, 0));
    const { x, y } = this.leaflet.getSize();
    if (!x || !y) return;
    const zoom = Math.log2(fill * Math.min(x / Math.abs(a.x - b.x), y / Math.abs(a.y - b.y)));
    this.fitting = true;
    this.leaflet.setView(this.leaflet.unproject(a.add(b).divideBy(2), 0), Math.min(zoom, most), { reset: true });
    this.fitting = false;
  }

  centre(place, zoom = this.leaflet.getZoom()) {
    this.fitted = null;
    this.leaflet.setView(place, zoom, { animate: false });
  }

  resized() {
    if (!this.box.clientWidth) return;
    this.leaflet.invalidateSize({ animate: false });
    if (this.fitted) this.fit(...this.fitted);
  }

  put(name, layer) {
    this.layers.get(name)?.remove();
    if (layer) this.layers.set(name, layer.addTo(this.leaflet));
    else this.layers.delete(name);
    return layer;
  }

  // Streets come from a server's `address`, or are `held` by "z/x/y". With `sparse`, a coarser
  // picture stands in for one that is missing. The credit stays for as long as the streets do.
  streets(source) {
    this.credit.textContent = source?.credit ?? "";
    if (!source) return void this.put("streets", null);
    const { address, held, least = 0, most = 22, sparse = Boolean(held), credit } = source;
    const seen = { loaded: 0, failed: 0 };
    const tell = () => {
      const lost = !sparse && seen.failed && !seen.loaded ? "The street server cannot be reached. " : "";
      if (this.layers.get("streets") === layer) this.credit.textContent = lost + credit;
    };
    const layer = L.gridLayer({ minNativeZoom: least, maxNativeZoom: most, minZoom: least - 3, maxZoom: 30 });
    layer.createTile = ({ x, y, z }, done) => {
      const tile = TetraMap.element("div", "street");
      const attempt = (up) => {
        const at = { z: z - up, x: x >> up, y: y >> up };
        if (at.z < least || (up && !sparse)) return void setTimeout(() => done(null, tile));
        const src = held ? held[`${at.z}/${at.x}/${at.y}`] : address.replace(/\{([zxy])\}/g, (_, axis) => at[axis]);
        if (!src) return void attempt(up + 1);
        const image = Object.assign(new Image(), { alt: "" });
        image.onload = () => { seen.loaded++; tile.append(image); tell(); done(null, tile); };
        image.onerror = () => { seen.failed++; tell(); attempt(up + 1); };
        const share = (count) => `${100 * count}%`;
        Object.assign(image.style, {
          width: share(2 ** up), height: share(2 ** up), left: share(-(x % 2 ** up)), top: share(-(y % 2 ** up)),
        });
        image.src = src;
      };
      attempt(0);
      return tile;
    };
    this.put("streets", layer);
  }

  // A flat map's picture, one unit to a pixel.
  plan(address, width, height) {
    const layer = this.put("plan", address && L.imageOverlay(address, [[0, 0], [height, width]]));
    layer?.on("error", () => setTimeout(() => layer.setUrl(address), 2000));
  }

  setScale(metresPerUnit) {
    this.metresPerUnit = metresPerUnit;
    this.scale.remove();
    if (metresPerUnit) this.scale.addTo(this.leaflet);
  }

  // `classes` are { colour, lines }. The first are the worst, and are drawn on top, so that a
  // second pass cannot hide a hole.
  lines(name, classes, { level = "route", weight = 6, casing = null, dashed = false } = {}) {
    const how = { renderer: this.pens[level], interactive: false, weight, dashArray: dashed ? "6 5" : null };
    const drawn = classes.filter(({ lines }) => lines.length).reverse();
    const under = casing ? drawn.map(({ lines }) => L.polyline(lines, { ...how, color: casing, weight: weight + 2 })) : [];
    const over = drawn.map(({ colour, lines }) => L.polyline(lines, { ...how, color: colour, lineCap: dashed ? "butt" : "round" }));
    this.put(name, L.layerGroup([...under, ...over]));
  }

  // `classes` are { colour, opacity, rings, edge }.
  tiles(name, classes) {
    this.put(name, L.layerGroup(classes.filter(({ rings }) => rings.length).map(({ colour, opacity, rings, edge }) =>
      L.polygon(rings, {
        renderer: this.pens.tiles, interactive: false, smoothFactor: 0, fillRule: "nonzero",
        fillColor: colour, fillOpacity: opacity, color: colour, opacity: edge ?? opacity / 2, weight: edge ? 1 : 0.5,
      }))));
  }

  outline(name, rings) {
    this.lines(name, [{ colour: "#111", lines: rings }], { level: "outline", weight: 2, dashed: true });
  }

  // Each is { at, radius, colour, edge }.
  dots(name, dots) {
    this.put(name, L.layerGroup(dots.map(({ at, radius, colour, edge = "#111" }) => L.circleMarker(at, {
      renderer: this.pens.outline, interactive: false, radius, fillColor: colour, fillOpacity: 1, color: edge, weight: 2,
    }))));
  }

  // Each is { at, shape }, and may have a `colour`, a `number` within it, a `label` beside it, a
  // `hint` on pointing, and what to do when it is `tapped`, `pointed` at or `moved`. The first is on top.
  marks(name, marks) {
    this.put(name, L.layerGroup(marks.map(({ at, shape, colour, number, label, hint, tapped, pointed, moved }, index) => {
      const html = TetraMap.element("div", `mark ${shape}`);
      const sign = html.appendChild(TetraMap.element("i", "", number ?? ""));
      if (colour) sign.style.background = colour;
      if (label) html.append(TetraMap.element("span", "", label.length > 30 ? `${label.slice(0, 30)}…` : label));
      const marker = L.marker(at, {
        icon: L.divIcon({ html, className: "", iconSize: [24, 24] }), draggable: Boolean(moved), keyboard: false,
        interactive: Boolean(hint || tapped || moved), zIndexOffset: 1000 * (marks.length - index),
      });
      if (hint) marker.bindTooltip(TetraMap.element("span", "", hint), { direction: "top", offset: [0, -10] });
      if (tapped) marker.on("click", tapped);
      if (pointed) marker.on("mouseover", pointed);
      if (moved) marker.on("dragend", () => moved([marker.getLatLng().lat, marker.getLatLng().lng]));
      return marker;
    })));
  }

  // Draws what `analyze --so-far` wrote, and gives the places that it covers.
  soFar({ route, limits_db, colours, drive_next, holes }, weight) {
    const strokes = new TetraMap.Strokes(colours);
    const places = route.map(([lat, lon]) => [lat, lon]);
    route.forEach(([, , level, joined], i) => strokes.add(TetraMap.classOf(level, limits_db), places[joined ? i - 1 : i], places[i]));
    this.lines("earlier", strokes.classes, { level: "earlier", weight });
    this.driveNext(drive_next);
    this.marks("holes", holes.map(({ lat, lon, text }, i) => ({ at: [lat, lon], shape: "hole", number: i + 1, hint: text })));
    return places;
  }

  driveNext(rings) { this.tiles("next", [{ colour: "#F0C420", opacity: 0.7, edge: 1, rings }]); }

  // Says something at a place, or with no place stops.
  hint(at, text) {
    this.put("hint", at && L.tooltip({ direction: "top", offset: [0, -6] }).setLatLng(at).setContent(TetraMap.element("span", "", text)));
  }
}

// Gathers pieces of line by colour, and joins those that meet.
TetraMap.Strokes = class {
  constructor(colours) { this.classes = colours.map((colour) => ({ colour, lines: [] })); }

  add(index, ...places) {
    const { lines } = this.classes[index];
    const end = lines.at(-1)?.at(-1);
    // Leaflet leaves out a line of no length, and a lone place must show.
    const [[north, east]] = places;
    if (places.every((place) => place[0] === north && place[1] === east)) places = [places[0], [north, east + 1e-7]];
    if (end?.[0] === north && end[1] === east) lines.at(-1).push(...places.slice(1));
    else lines.push(places);
  }
};

// The class of a level: 0 is no service, 1 is under the first limit, and so on.
TetraMap.classOf = (level, limits) => (level === null ? 0 : 1 + limits.filter((limit) => level >= limit).length);

globalThis.TetraMap = TetraMap;
