// A drive: the basemap, the earlier drives, the tiles still to drive and the route.

import { byId, firstFrom } from "./talk.js";

const CLOSE_ZOOM = 15;
const TILES_A_LAYER = 2000; // so that striking one off redraws only its own layer

export class Streets {
  noun = "drive";

  constructor(trail, { basemap }) {
    Object.assign(this, { trail, map: new TetraMap(byId("map"), { buttons: false }), tiles: [], driven: new Set() });
    Object.assign(this, { places: [], steps_m: [], earlierPlaces: [], here: null, soFar: null });
    this.map.streets(basemap && { ...basemap, address: "basemap/{z}/{x}/{y}", sparse: true });
    this.map.leaflet.on("dragstart", () => this.follow(false));
    byId("follow").onclick = () => this.follow(!this.following);
    this.follow(true);
  }

  follow(on) {
    this.following = on;
    byId("follow").setAttribute("aria-pressed", on);
    if (on && this.here) this.map.centre(this.here);
  }

  everything() { return [...this.places.filter(Boolean), ...this.earlierPlaces, ...this.tiles.flat()]; }

  fit() {
    this.follow(false);
    this.map.fit(this.everything());
  }

  update(state, soFar) {
    const [before, isNew] = [`${this.here} ${this.fixed}`, soFar !== this.soFar];
    this.soFar = soFar;
    if (isNew) this.earlierPlaces = this.map.soFar({ ...soFar, drive_next: [] }, 4);
    this.takeTiles(state, isNew);
    this.takeRoute(state);
    this.fixed = Boolean(state.status.place);
    this.here = state.status.place ?? this.places.findLast(Boolean) ?? null;
    if (!this.here && (state.tiles.length || isNew)) this.map.fit(this.everything());
    if (!this.here || before === `${this.here} ${this.fixed}`) return;
    if (!this.found) this.map.centre(this.here, CLOSE_ZOOM);
    this.found = true;
    this.map.marks("here", [{ at: this.here, shape: "here", colour: this.fixed ? "#009e73" : "#999" }]);
    this.follow(this.following);
  }

  takeTiles({ tiles, driven }, isNew) {
    const touched = [...tiles.keys()].map((i) => i + this.tiles.length).concat(driven);
    this.tiles.push(...tiles);
    for (const index of driven) this.driven.add(index);
    for (const layer of new Set(touched.map((index) => Math.floor(index / TILES_A_LAYER)))) {
      const first = layer * TILES_A_LAYER;
      const rings = this.tiles.slice(first, first + TILES_A_LAYER).filter((_, i) => !this.driven.has(first + i));
      this.map.tiles(`left ${layer}`, [{ colour: "#7b3fb0", opacity: 0.22, edge: 0.8, rings }]);
    }
    if (!this.soFar || !(isNew || touched.length)) return;
    const corner = ([[lat, lon]]) => `${lat.toFixed(5)} ${lon.toFixed(5)}`;
    const done = new Set([...this.driven].filter((index) => this.tiles[index]).map((index) => corner(this.tiles[index])));
    this.next = this.soFar.drive_next.filter((ring) => !done.has(corner(ring)));
    this.map.driveNext(this.next);
  }

  takeRoute({ status: { colours, limits_db }, points, marks }) {
    const { trail, places } = this;
    if (`${limits_db}` !== this.limits) { // the unit shows only with the first level
      Object.assign(this, { limits: `${limits_db}`, strokes: new TetraMap.Strokes(colours) });
      places.length = this.steps_m.length = 0;
    }
    for (let i = places.length; i < trail.places.length; i++) {
      const place = trail.places[i][0] === null ? null : trail.places[i];
      const from = (trail.joined[i] && places[i - 1]) || place;
      places.push(place);
      this.steps_m.push(place ? L.CRS.Earth.distance(L.latLng(from), L.latLng(place)) : 0);
      if (place) this.strokes.add(TetraMap.classOf(trail.levels[i], limits_db), from, place);
    }
    if (points.length) this.map.lines("route", this.strokes.classes);
    if (!marks.length) return;
    this.map.marks("flags", trail.marks.flatMap(({ time_s, name }) => {
      const at = places[Math.min(firstFrom(trail.times, time_s), places.length - 1)];
      return at ? [{ at, shape: "flag", label: name }] : [];
    }));
  }

  lengths(threshold) {
    const sum = (counts) => this.steps_m.reduce((total, step_m, i) => total + step_m * counts(this.trail.levels[i]), 0);
    return { tested_m: sum(() => true), covered_m: sum((level) => level !== null && level >= threshold) };
  }

  earlier(soFar) { return `Earlier drives: “${soFar.headline}”`; }

  prompt() {
    const left = this.tiles.length - this.driven.size;
    const tiles = `${left.toLocaleString("en")} of ${this.tiles.length.toLocaleString("en")}`;
    const waiting = this.here ? "" : "There is no position yet. ";
    const next = this.next?.length ? " Drive the yellow ones next." : "";
    if (this.tiles.length) return `${waiting}${tiles} tiles are still to drive (purple).${next}`;
    return waiting || `The route so far, coloured by level.${this.earlierPlaces.length ? " Earlier drives are thinner." : ""}`;
  }
}
