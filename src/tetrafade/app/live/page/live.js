// Asks the capture what is new, a few times a second. A reloaded page asks from the start.

import { Floors } from "./floors.js";
import { Streets } from "./streets.js";
import { ask, beep, byId, notify, send } from "./talk.js";

const ASK_EVERY_MS = 300;
const SOUND_EVERY_MS = 5000;
const SILENT_MS = 3000;

const trail = { times: [], levels: [], joined: [], places: [], marks: [] };
let setup, scene, soFar = null, soFarVersion = 0;
let sounded = { at: -Infinity, keys: [] };

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function showAlarms(alarms) {
  const keys = Object.keys(alarms);
  byId("alarms").textContent = Object.values(alarms).join("\n");
  byId("alarms").hidden = !keys.length;
  const due = keys.some((key) => !sounded.keys.includes(key)) || performance.now() > sounded.at + SOUND_EVERY_MS;
  if (keys.length && due && beep(880, 0.6)) sounded = { at: performance.now(), keys };
  if (!keys.length) sounded.keys = [];
}

function showStatus(status) {
  for (const id of ["time", "heading", "level", "unit", "cell", "motion", "verdict"]) {
    byId(id).textContent = status[id];
  }
  byId("verdict").className = status.verdict_kind;
  byId("synthetic").hidden = !status.synthetic;
  const [depths, ...rows] = status.counts;
  byId("depths").replaceChildren(...depths.map((text) => element("th", text)));
  byId("counts").replaceChildren(...rows.map(([name, ...values]) => {
    const row = element("tr", "");
    row.append(element("th", name), ...values.map((text) => element("td", text)));
    return row;
  }));
  const limits = status.limits_db;
  const names = ["no service", `< ${limits[0]}`, ...limits.map((limit) => `≥ ${limit}`)];
  byId("legend").replaceChildren(...names.map((name, index) => {
    const swatch = element("span", name.replace("-", "−"));
    swatch.style.borderColor = status.colours[index];
    return swatch;
  }));
}

// The shares of this capture come from each second's mean, so they are only a guide.
function showCovered({ threshold_dbm: threshold, offset_db: offset }) {
  byId("covered").hidden = threshold === null;
  if (threshold === null) return;
  const percent = (share) => `${Math.floor(100 * share + 1e-9)} %`;
  const { tested_m, covered_m } = scene.lengths(threshold);
  const earlier_m = soFar?.share === null ? 0 : soFar?.tested_m ?? 0;
  const share = (covered_m + earlier_m * (soFar?.share ?? 0)) / (tested_m + earlier_m);
  const lines = [`Threshold ${threshold} dBm${offset ? `, offset ${offset} dB` : ""}`.replaceAll("-", "−")];
  if (earlier_m && tested_m) lines.push(`This ${scene.noun}: about ${percent(covered_m / tested_m)}`);
  if (soFar) lines.push(scene.earlier(soFar));
  byId("covered").replaceChildren(
    element("b", Number.isNaN(share) ? "Covered so far: not known yet" : `About ${percent(share)} covered so far`),
    ...lines.map((line) => element("p", line)),
  );
}

function take(state) {
  for (const [time, level, joined, lat, lon] of state.points) {
    trail.times.push(time);
    trail.levels.push(level === null ? null : level + state.status.offset_db);
    trail.joined.push(joined);
    trail.places.push([lat, lon]);
  }
  if (state.marks.length) {
    trail.marks.push(...state.marks);
    byId("marks").replaceChildren(...trail.marks.slice(-5).reverse().map((mark) => element("li", `${mark.time}  ${mark.name}`)));
  }
  if (state.walk && !(scene instanceof Floors)) {
    scene.map.remove();
    scene = new Floors(trail, setup.recording);
  }
  scene.update(state, soFar);
  showCovered(state.status);
  byId("prompt").textContent = state.ended ? "This has ended. The app or the terminal has the result." : scene.prompt();
  showStatus(state.status);
  showAlarms(state.ended ? {} : state.alarms);
  document.body.classList.toggle("stale", state.ended || "stalled" in state.alarms);
  document.body.dataset.points = trail.times.length;
}

async function begin() {
  setup = await ask("setup");
  scene = new Streets(trail, setup);
  for (const control of document.querySelectorAll(".recording")) control.hidden = !setup.recording;
}

async function keepAsking() {
  let heard = performance.now();
  for (let state; !state?.ended || state.more; ) {
    try {
      if (!setup) await begin();
      state = await ask(`state?${new URLSearchParams({
        points: trail.times.length,
        marks: trail.marks.length,
        tiles: scene.tiles?.length ?? 0,
        driven: scene.driven?.size ?? 0,
        walk: scene.walk?.version ?? 0,
      })}`);
      if (state.so_far !== soFarVersion) [soFar, soFarVersion] = [await ask("so-far"), state.so_far];
      heard = performance.now();
      take(state);
    } catch {
      state = null;
      if (performance.now() > heard + SILENT_MS) {
        showAlarms({ contact: "NO CONTACT with tetrafade. If it is still running, it is still recording." });
        document.body.classList.add("stale");
      }
    }
    if (!state?.more) await new Promise((go) => setTimeout(go, ASK_EVERY_MS));
  }
  for (const control of document.querySelectorAll("nav button, nav input")) control.disabled = true;
}

for (const kind of ["marker", "part"]) {
  byId(kind).onclick = async () => {
    const answer = await send("mark", { kind, name: byId("name").value });
    if (!answer) return;
    byId("name").value = "";
    notify(`Logged ${answer.name}`);
  };
}
byId("zoom-in").onclick = () => scene?.map.leaflet.zoomIn(0.7);
byId("zoom-out").onclick = () => scene?.map.leaflet.zoomOut(0.7);
byId("fit").onclick = () => scene?.fit();

// Browsers allow this on loopback only, and take it back whenever the page is hidden.
const keepLit = () => navigator.wakeLock?.request().catch(() => {});
document.addEventListener("visibilitychange", keepLit);
keepLit();
keepAsking();
