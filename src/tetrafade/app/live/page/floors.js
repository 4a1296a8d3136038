// A walk: one floor at a time, and the taps on it. One unit is a pixel of the plan, or else a metre.

import { byId, firstFrom, notify, send } from "./talk.js";

export class Floors {
  noun = "walk";

  constructor(trail, recording) {
    Object.assign(this, { trail, recording, map: new TetraMap(byId("map"), { flat: true, buttons: false }) });
    this.walk = { version: 0, floors: [], waypoints: [] };
    this.shown = 0;
    this.map.onTap(([y, x]) => this.tapped(x, y));
    byId("follow").hidden = true;
    for (const button of document.querySelectorAll(".walking")) button.hidden = !recording;
    this.ruler = null; // the points tapped so far, while the scale is being set
    byId("floor").onchange = () => this.show(byId("floor").selectedIndex);
    byId("scale").onclick = () => this.measure(!this.ruler);
    byId("pause").onclick = () => this.act({ do: this.walk.paused ? "resume" : "pause" });
    byId("undo").onclick = byId("doubt-undo").onclick = () => this.act({ do: "undo", taps: this.walk.taps });
    byId("doubt-keep").onclick = () => { byId("query").hidden = true; };
    byId("length-cancel").onclick = () => byId("ask").close();
    byId("ask").onclose = () => this.measure(false);
    byId("length-form").onsubmit = (event) => {
      event.preventDefault();
      this.setScale(Number(byId("length").value.replace(",", ".").replace(/m\s*$/, "")));
    };
  }

  get floor() { return this.walk.floors[this.shown]; }

  // The waypoints so far. A replayed table has the later ones too.
  get reached() {
    return this.recording ? this.walk.waypoints : this.walk.waypoints.filter((each) => each.time_s <= this.now);
  }

  update(state, soFar) {
    const isNew = soFar !== this.soFar;
    Object.assign(this, { now: state.status.walk_time_s, shades: state.status, soFar });
    if (state.walk) this.take(state.walk);
    else this.keepUp();
    if (state.points.length || state.marks.length || isNew) this.draw();
  }

  take(walk) {
    if (walk.version <= this.walk.version) return;
    const first = !this.floor;
    this.walk = walk;
    if (first) {
      byId("floor").replaceChildren(...walk.floors.map((floor) => new Option(floor.name)));
      byId("floor").hidden = walk.floors.length < 2;
      this.show(0);
    }
    this.keepUp();
    if (this.floor.metres_per_px && this.ruler?.length === 0) this.ruler = null;
    byId("doubt").textContent = walk.query;
    byId("query").hidden = !walk.query;
    this.refresh();
  }

  // Turns to the floor of the latest tap, which may have come from another browser.
  keepUp() {
    const latest = this.reached.at(-1)?.floor;
    if (latest !== undefined && latest !== this.latest && latest !== this.shown) this.show(latest);
    this.latest = latest;
  }

  show(index) {
    this.shown = byId("floor").selectedIndex = index;
    this.map.plan(this.floor.has_picture && `plan/${index}`, this.floor.width_px, this.floor.height_px);
    this.fit();
    this.measure(false);
  }

  measure(on) {
    this.ruler = on || (this.recording && !this.floor.metres_per_px) ? [] : null;
    this.refresh();
  }

  refresh() {
    byId("scale").setAttribute("aria-pressed", Boolean(this.ruler));
    byId("pause").textContent = this.walk.paused ? "Resume" : "Pause";
    byId("pause").setAttribute("aria-pressed", this.walk.paused);
    byId("pause").disabled = !this.walk.taps && !this.walk.paused;
    byId("undo").disabled = !this.walk.taps;
    byId("prompt").textContent = this.prompt();
    document.body.classList.toggle("paused", this.walk.paused);
    this.draw();
  }

  prompt() {
    const { taps, paused } = this.walk;
    if (!this.recording) return `${this.floor.name}: the walk so far, coloured by level.`;
    if (this.ruler?.length) return "Now tap the other end of that length.";
    if (this.ruler) return "Set the scale: tap one end of a long wall whose length you know.";
    if (paused) return "Paused. Press Resume as you set off again.";
    if (this.latest !== this.shown) return "Tap your place as you set off.";
    return `Tap your place at each turn, and where you finish. Taps logged: ${taps}.`;
  }

  async tapped(x, y) {
    const { floor } = this;
    if (!this.recording) return;
    if (x < 0 || y < 0 || x > floor.width_px || y > floor.height_px) {
      notify("That is off the plan, so it was not logged.", true);
    } else if (!this.ruler) {
      await this.act({ do: "tap", floor: this.shown, x_px: +x.toFixed(2), y_px: +y.toFixed(2) });
    } else if (this.ruler.length < 2 && this.ruler.push([x, y]) === 2) {
      // After the click that follows a touch, or that click could land on the dialog.
      setTimeout(() => byId("ask").showModal(), 150);
    }
    this.refresh();
  }

  async setScale(metres) {
    const [[x0, y0], [x1, y1]] = this.ruler;
    const pixels = Math.hypot(x1 - x0, y1 - y0);
    if (!(metres > 0)) {
      byId("length").select();
      return;
    }
    if (pixels * 2 ** this.map.leaflet.getZoom() < 40) {
      notify("Those points are too close together for a good scale. Choose a longer wall.", true);
    } else if (await this.act({ do: "scale", floor: this.shown, metres_per_px: metres / pixels })) {
      const size = [this.floor.width_px, this.floor.height_px].map((px) => ((px * metres) / pixels).toFixed(1));
      notify(`The plan is ${size.join(" by ")} m.`);
    }
    byId("ask").close();
  }

  async act(action) {
    const answer = await send("walk", action);
    if (answer) this.take(answer);
    return Boolean(answer);
  }

  // With no plan, y runs up the screen as on a graph.
  place({ x_m, y_m }, scale = this.floor.metres_per_px) {
    return this.floor.width_px ? [y_m / scale, x_m / scale] : [-y_m, x_m];
  }

  fit() {
    const { width_px, height_px } = this.floor;
    const walked = this.walk.waypoints.filter((each) => each.floor === this.shown).map((each) => this.place(each));
    if (width_px) this.map.fit([[0, 0], [height_px, width_px]], { fill: 0.96 });
    else this.map.fit(walked.flatMap(([y, x]) => [[y - 3, x - 3], [y + 3, x + 3]]));
  }

  earlier(soFar) {
    const verdict = Object.hasOwn(soFar.floors, this.floor.name) && soFar.floors[this.floor.name].verdict;
    return verdict ? `Earlier on this floor: ${verdict}` : `Earlier walks: “${soFar.headline}”`;
  }

  // Each second of the walk, as the part of its leg that it took. Levels are kept by time and
  // placed here, so an undo or a new scale needs nothing sent again.
  * pieces() {
    const { trail } = this;
    for (const [index, end] of this.walk.waypoints.entries()) {
      if (!end.joined) continue;
      const start = this.walk.waypoints[index - 1];
      for (let i = firstFrom(trail.times, start.time_s); i < trail.times.length; i++) {
        const since = trail.joined[i] ? trail.times[i - 1] : trail.times[i] - 1;
        if (since >= end.time_s) break;
        yield { floor: end.floor, level: trail.levels[i], from: along(start, end, since), to: along(start, end, trail.times[i]) };
      }
    }
  }

  lengths(threshold) {
    const sums = { tested_m: 0, covered_m: 0 };
    for (const { level, from, to } of this.pieces()) {
      const length_m = Math.hypot(to.x_m - from.x_m, to.y_m - from.y_m);
      sums.tested_m += length_m;
      if (level !== null && level >= threshold) sums.covered_m += length_m;
    }
    return sums;
  }

  draw() {
    const { map, floor, shades: { colours, limits_db } } = this;
    const strokes = new TetraMap.Strokes(colours);
    for (const { floor: index, level, from, to } of this.pieces()) {
      if (index === this.shown) strokes.add(TetraMap.classOf(level, limits_db), this.place(from), this.place(to));
    }
    map.lines("route", strokes.classes);
    this.drawEarlier();
    const { reached } = this;
    map.dots("taps", [
      ...reached.filter((each) => each.floor === this.shown).map((each) => (each === reached.at(-1)
        ? { at: this.place(each), radius: 9, colour: "#009e73", edge: "#fff" }
        : { at: this.place(each), radius: 3, colour: "#fff" })),
      ...(this.ruler ?? []).map(([x, y]) => ({ at: [y, x], radius: 7, colour: "#ffd54f" })),
    ]);
    const { waypoints } = this.walk;
    map.marks("flags", this.trail.marks.flatMap(({ time_s, name }) => {
      const next = waypoints.findIndex((each) => each.time_s > time_s);
      if (!waypoints[next]?.joined || waypoints[next].floor !== this.shown) return [];
      return [{ at: this.place(along(waypoints[next - 1], waypoints[next], time_s)), shape: "flag", label: name }];
    }));
    map.setScale(floor.width_px ? floor.metres_per_px : 1);
  }

  drawEarlier() {
    const { soFar, floor } = this;
    const own = soFar && Object.hasOwn(soFar.floors, floor.name) ? soFar.floors[floor.name] : { way: [] };
    if (own === this.drawnEarlier) return;
    this.drawnEarlier = own;
    const strokes = new TetraMap.Strokes(soFar?.colours ?? []);
    const places = own.way.map(([x_m, y_m]) => this.place({ x_m, y_m }, own.metres_per_px));
    if (own.metres_per_px || !floor.width_px) {
      own.way.forEach(([, , level, joined], i) => strokes.add(TetraMap.classOf(level, soFar.limits_db), places[joined ? i - 1 : i], places[i]));
    }
    this.map.lines("earlier", strokes.classes, { level: "earlier", weight: 4 });
  }
}

function along(start, end, time_s) {
  const share = Math.min(Math.max((time_s - start.time_s) / (end.time_s - start.time_s), 0), 1);
  return { x_m: start.x_m + share * (end.x_m - start.x_m), y_m: start.y_m + share * (end.y_m - start.y_m) };
}
