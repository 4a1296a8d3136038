// A walk: one floor at a time, and the taps on it. One unit is a pixel of the plan, or else a metre.

import { Strokes, dot, firstFrom, flag, scaleBar } from "./drawing.js";
import { byId, notify, send } from "./talk.js";

export class Floors {
  zoomRange = [0.01, 200];

  constructor(view, trail, recording) {
    Object.assign(this, { view, trail, recording });
    this.walk = { version: 0, floors: [], waypoints: [] };
    this.shown = 0;
    this.pictures = new Map();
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

  enter() {
    byId("follow").hidden = true;
    for (const button of document.querySelectorAll(".walking")) button.hidden = !this.recording;
  }

  update(state) {
    this.now = state.status.walk_time_s;
    if (state.walk) this.take(state.walk);
    else this.keepUp();
    if (state.points.length) this.view.redraw();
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
    this.view.redraw();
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
    if (pixels * this.view.zoom < 40) {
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
  point(waypoint) {
    const scale = this.floor.metres_per_px;
    return this.floor.width_px ? [waypoint.x_m / scale, waypoint.y_m / scale] : [waypoint.x_m, -waypoint.y_m];
  }

  fit() {
    if (this.floor.width_px) {
      this.view.fit(0, 0, this.floor.width_px, this.floor.height_px);
      return;
    }
    const points = this.walk.waypoints.filter((each) => each.floor === this.shown).map((each) => this.point(each));
    const end = (extreme, axis) => points.reduce((most, point) => extreme(most, point[axis]), points[0]?.[axis] ?? 0);
    this.view.fit(end(Math.min, 0) - 3, end(Math.min, 1) - 3, end(Math.max, 0) + 3, end(Math.max, 1) + 3);
  }

  draw(pen) {
    const { view, floor } = this;
    if (floor.has_picture) this.drawPlan(pen);
    this.drawWalk(pen);
    const screen = ([x, y]) => [view.screenX(x), view.screenY(y)];
    this.reached.forEach((waypoint, index, all) => {
      const last = index === all.length - 1;
      if (waypoint.floor !== this.shown) return;
      dot(pen, ...screen(this.point(waypoint)), last ? 9 : 3, last ? "#009e73" : "#fff", last ? "#fff" : "#111");
    });
    for (const point of this.ruler ?? []) dot(pen, ...screen(point), 7, "#ffd54f");
    if (floor.metres_per_px || !floor.width_px) scaleBar(pen, view, (floor.metres_per_px ?? 1) / view.zoom);
  }

  drawPlan(pen) {
    const { view, floor } = this;
    if (!this.pictures.has(this.shown)) {
      const [picture, index] = [new Image(), this.shown];
      picture.onload = () => view.redraw();
      picture.onerror = () => this.pictures.delete(index); // so that it is asked for again
      picture.src = `plan/${index}`;
      this.pictures.set(index, picture);
    }
    const picture = this.pictures.get(this.shown);
    if (!picture.complete || !picture.naturalWidth) return;
    pen.imageSmoothingQuality = "high";
    pen.drawImage(picture, view.screenX(0), view.screenY(0), floor.width_px * view.zoom, floor.height_px * view.zoom);
  }

  // Levels are kept by time and placed here, so an undo or a new scale needs nothing sent again.
  drawWalk(pen) {
    const { view, trail } = this;
    const strokes = new Strokes(view);
    const flags = [];
    this.walk.waypoints.forEach((end, index, all) => {
      if (!end.joined || end.floor !== this.shown) return;
      const start = all[index - 1];
      const [[x0, y0], [x1, y1]] = [this.point(start), this.point(end)];
      const at = (time) => {
        const share = Math.min(Math.max((time - start.time_s) / (end.time_s - start.time_s), 0), 1);
        return [view.screenX(x0 + share * (x1 - x0)), view.screenY(y0 + share * (y1 - y0))];
      };
      for (let i = firstFrom(trail.times, start.time_s); trail.times[i - 1] < end.time_s || !i; i++) {
        if (i >= trail.times.length) break;
        const since = trail.joined[i] ? trail.times[i - 1] : trail.times[i] - 1;
        if (since < end.time_s) strokes.add(trail.colours[i], ...at(since), ...at(trail.times[i]));
      }
      for (const mark of trail.marks) {
        if (mark.time_s >= start.time_s && mark.time_s < end.time_s) flags.push([mark.name, ...at(mark.time_s)]);
      }
    });
    strokes.draw(pen);
    for (const each of flags) flag(pen, view, ...each);
  }
}
