// Asks the capture what is new, a few times a second. A reloaded page asks from the start.

import { COLOURS, colourIndex } from "./drawing.js";
import { Floors } from "./floors.js";
import { Streets } from "./streets.js";
import { ask, beep, byId, notify, send } from "./talk.js";
import { Viewport } from "./viewport.js";

const ASK_EVERY_MS = 300;
const SOUND_EVERY_MS = 5000;
const SILENT_MS = 3000;

const view = new Viewport(byId("map"));
const trail = { times: [], colours: [], joined: [], places: [], marks: [] };
let setup, streets, floors;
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
    swatch.style.borderColor = COLOURS[index];
    return swatch;
  }));
}

function take(state) {
  for (const [time, level, joined, lat, lon] of state.points) {
    trail.times.push(time);
    trail.colours.push(colourIndex(level, state.status.limits_db));
    trail.joined.push(joined);
    trail.places.push([lat, lon]);
  }
  if (state.marks.length) {
    trail.marks.push(...state.marks);
    byId("marks").replaceChildren(...trail.marks.slice(-5).reverse().map((mark) => element("li", `${mark.time}  ${mark.name}`)));
  }
  if (state.walk) floors ??= new Floors(view, trail, setup.recording);
  const scene = floors ?? streets;
  if (view.scene !== scene) {
    view.scene = scene;
    scene.enter();
  }
  scene.update(state);
  byId("prompt").textContent = state.ended ? "This has ended. The terminal has the result." : scene.prompt();
  showStatus(state.status);
  showAlarms(state.ended ? {} : state.alarms);
  document.body.classList.toggle("stale", state.ended || "stalled" in state.alarms);
  document.body.dataset.points = trail.times.length;
}

async function begin() {
  setup = await ask("setup");
  streets = new Streets(view, trail, setup, byId("follow"));
  byId("credit").textContent = setup.basemap?.credit ?? "";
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
        tiles: streets.tiles.length,
        driven: streets.driven.size,
        walk: floors?.walk.version ?? 0,
      })}`);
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
byId("zoom-in").onclick = () => view.zoomBy(1.6);
byId("zoom-out").onclick = () => view.zoomBy(1 / 1.6);
byId("follow").onclick = () => streets.follow(!streets.following);
byId("fit").onclick = () => {
  view.scene?.dragged?.();
  view.scene?.fit();
};

// Browsers allow this on loopback only, and take it back whenever the page is hidden.
const keepLit = () => navigator.wakeLock?.request().catch(() => {});
document.addEventListener("visibilitychange", keepLit);
keepLit();
keepAsking();
