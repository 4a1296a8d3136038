// A drive: the basemap, the tiles still to drive and the route. One unit is the width of the world.

import { Strokes, dot, firstFrom, flag, scaleBar } from "./drawing.js";

const EQUATOR_M = 40075017;
const PICTURES_KEPT = 300;
const LEAST_STEP_PX = 4;

function project(lat, lon) {
  const sine = Math.sin((Math.min(Math.max(lat, -85), 85) * Math.PI) / 180);
  return [lon / 360 + 0.5, 0.5 - Math.atanh(sine) / (2 * Math.PI)];
}

export class Streets {
  zoomRange = [256, 256 * 2 ** 20];

  constructor(view, trail, setup, followButton) {
    Object.assign(this, { view, trail, followButton, basemap: setup.basemap });
    this.xs = [];
    this.ys = [];
    this.box = [Infinity, Infinity, -Infinity, -Infinity];
    this.pictures = new Map();
    this.tiles = [];
    this.driven = new Set();
    this.here = null;
  }

  enter() {
    this.follow(true);
  }

  include(lat, lon) {
    const [x, y] = project(lat, lon);
    const [left, top, right, bottom] = this.box;
    this.box = [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)];
    return [x, y];
  }

  follow(on) {
    this.following = on;
    this.followButton.setAttribute("aria-pressed", on);
    if (on && this.here) [this.view.x, this.view.y, this.view.fitted] = [...this.here, null];
    this.view.redraw();
  }

  dragged() { this.follow(false); }

  fit() {
    const [left, top, right, bottom] = this.box;
    const margin = 2e-6;
    if (left <= right) this.view.fit(left - margin, top - margin, right + margin, bottom + margin);
  }

  update(state) {
    const before = `${this.here}`;
    for (const [lat, lon] of this.trail.places.slice(this.xs.length)) {
      const [x, y] = lat === null ? [NaN, NaN] : this.include(lat, lon);
      this.xs.push(x);
      this.ys.push(y);
    }
    for (const corners of state.tiles) this.tiles.push(corners.map(([lat, lon]) => this.include(lat, lon)));
    if (state.tiles.length && !this.found) this.fit();
    for (const tile of state.driven) this.driven.add(tile);
    this.fixed = Boolean(state.status.place);
    const last = this.xs.findLastIndex((x) => !Number.isNaN(x));
    if (this.fixed) this.here = project(...state.status.place);
    else if (last >= 0) this.here = [this.xs[last], this.ys[last]];
    if (this.here && !this.found) this.view.setZoom(256 * 2 ** 15);
    this.found = Boolean(this.here);
    if (state.points.length || state.tiles.length || before !== `${this.here}`) this.follow(this.following);
  }

  prompt() {
    const left = this.tiles.length - this.driven.size;
    const tiles = `${left.toLocaleString("en")} of ${this.tiles.length.toLocaleString("en")}`;
    const waiting = this.here ? "" : "There is no position yet. ";
    if (this.tiles.length) return `${waiting}${tiles} tiles are still to drive (purple).`;
    return waiting || "The route so far, coloured by level.";
  }

  draw(pen) {
    const { view, trail } = this;
    if (!this.here && !this.tiles.length) return;
    if (this.basemap) this.drawBasemap(pen);
    this.drawTiles(pen);
    this.drawRoute(pen);
    for (const mark of trail.marks) {
      const at = Math.min(firstFrom(trail.times, mark.time_s), this.xs.length - 1);
      if (this.xs[at]) flag(pen, view, mark.name, view.screenX(this.xs[at]), view.screenY(this.ys[at]));
    }
    if (this.here) {
      const [x, y] = [view.screenX(this.here[0]), view.screenY(this.here[1])];
      dot(pen, x, y, 9, this.fixed ? "#009e73" : "#999", "#fff");
    }
    scaleBar(pen, view, EQUATOR_M / Math.cosh(2 * Math.PI * (0.5 - view.y)) / view.zoom);
  }

  // Points within a few pixels of each other become one, of the weakest colour among them.
  drawRoute(pen) {
    const { view, trail, xs, ys } = this;
    const strokes = new Strokes(view);
    const drawn = new Map();
    let [fromX, fromY, colour] = [NaN, NaN, Infinity];
    for (let i = 0; i < xs.length; i++) {
      const x = view.screenX(xs[i]);
      const y = view.screenY(ys[i]);
      if (Number.isNaN(x)) continue;
      const begins = !trail.joined[i] || Number.isNaN(xs[i - 1]) || Number.isNaN(fromX);
      if (begins) [fromX, fromY] = [x - 0.1, y];
      colour = Math.min(colour, trail.colours[i]);
      const step = Math.abs(x - fromX) + Math.abs(y - fromY);
      const ends = !trail.joined[i + 1] || Number.isNaN(xs[i + 1]);
      if (step < LEAST_STEP_PX && !ends) continue;
      // A street that was driven many times is drawn once, unless a later pass was weaker.
      const spot = Math.round(x / 2) * 8192 + Math.round(y / 2);
      if (step > 2 * LEAST_STEP_PX || !(drawn.get(spot) <= colour)) {
        strokes.add(colour, fromX, fromY, x, y);
        drawn.set(spot, colour);
      }
      [fromX, fromY, colour] = [x, y, Infinity];
    }
    strokes.draw(pen);
  }

  drawTiles(pen) {
    const { view } = this;
    pen.fillStyle = "#7b3fb038";
    pen.strokeStyle = "#7b3fb0";
    pen.lineWidth = 1;
    this.tiles.forEach((corners, index) => {
      const x = view.screenX(corners[0][0]);
      const y = view.screenY(corners[0][1]);
      const size = Math.abs(corners[2][0] - corners[0][0]) * view.zoom;
      const unseen = x < -2 * size || y < -2 * size || x > view.width + 2 * size || y > view.height + 2 * size;
      if (unseen || this.driven.has(index)) return;
      if (size < 12) {
        pen.fillRect(x, y - size, size, size);
        return;
      }
      pen.beginPath();
      for (const [cornerX, cornerY] of corners) pen.lineTo(view.screenX(cornerX), view.screenY(cornerY));
      pen.closePath();
      pen.fill();
      pen.stroke();
    });
  }

  // Coarser pictures go underneath, and show wherever the file lacks a finer one.
  drawBasemap(pen) {
    const { view, basemap } = this;
    const best = Math.min(Math.round(Math.log2(view.zoom / 256)), basemap.most_zoom);
    if (best < basemap.least_zoom - 2) return;
    const finest = Math.max(best, basemap.least_zoom);
    for (let z = Math.max(finest - 3, basemap.least_zoom); z <= finest; z++) {
      const count = 2 ** z;
      const index = (value) => Math.min(Math.max(Math.floor(value * count), 0), count - 1);
      const [left, top] = view.scenePoint(0, 0).map(index);
      const [right, bottom] = view.scenePoint(view.width, view.height).map(index);
      if ((right - left + 1) * (bottom - top + 1) > PICTURES_KEPT / 2) return;
      for (let x = left; x <= right; x++) {
        for (let y = top; y <= bottom; y++) {
          const picture = this.picture(`basemap/${z}/${x}/${y}`);
          const size = view.zoom / count + 0.5;
          if (picture.complete && picture.naturalWidth) {
            pen.drawImage(picture, view.screenX(x / count), view.screenY(y / count), size, size);
          }
        }
      }
    }
  }

  picture(address) {
    let picture = this.pictures.get(address);
    if (!picture) {
      picture = new Image();
      picture.onload = () => this.view.redraw();
      picture.src = address;
    }
    this.pictures.delete(address); // a Map keeps order, so the first is the longest unused
    this.pictures.set(address, picture);
    if (this.pictures.size > PICTURES_KEPT) this.pictures.delete(this.pictures.keys().next().value);
    return picture;
  }
}
