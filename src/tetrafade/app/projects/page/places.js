// The map: what is covered so far, the area and the sites.

import { act, address, ask, button, byId, element, help, notify, now, redraw, wordsOf } from "./talk.js";

let map, places, soFar, driven = [], fittedFor, streetsFor;
let corners = null; // while the area is being drawn
let placing = false;
let keepView = false; // the user is at work on this view

export function enter() {
  if (!map) {
    map = new TetraMap(byId("map"));
    map.onTap(tapped);
  }
  map.resized();
  keepView = false;
  setMode(null, false);
}

export async function show() {
  const key = now.key;
  try {
    const found = await Promise.all([ask("places"), ask("so-far")]);
    if (key !== now.key) return;
    [places, soFar] = found;
  } catch (error) {
    return notify(wordsOf(error), true);
  }
  driven = map.soFar(soFar ?? { route: [], colours: [], drive_next: [], holes: [] }, 6);
  drawStreets();
  drawArea();
  drawSites();
  drawLegend();
  tick();
  const stamp = `${now.key} ${Boolean(soFar)} ${places.mapped} ${places.area[0]?.[0]}`;
  if (fittedFor !== stamp && !keepView) fit();
  fittedFor = stamp;
}

export function tick() {
  const { survey } = now.jobs;
  redraw(byId("so-far"), [survey?.running, survey?.error, soFar?.sentence, places?.basemap, places?.area.length], () => {
    byId("so-far").className = `answer ${soFar?.tone ?? ""}`;
    if (soFar) return [element("b", {}, soFar.headline), soFar.sentence, soFar.drive_next.length > 0 && " Drive the yellow tiles next."];
    if (survey?.running) return ["Working out the coverage so far…"];
    if (survey?.error) return [element("span", { className: "wrong" }, survey.error)];
    const blank = !places?.basemap && !places?.area.length;
    return ["No drive counts yet.", blank && " For streets, drop in a street map, or tick the box below."];
  });
}

function fit() {
  const near = [...driven, ...places.area.flat()];
  const sites = [...places.sites, ...places.listed_sites].map(({ at }) => at);
  map.fit([near, sites, places.mapped].find((each) => each.length) ?? [], { most: near.length ? 17 : 15 });
}

function drawStreets() {
  const own = places.basemap && { ...places.basemap, address: address("basemap/{z}/{x}/{y}"), sparse: true };
  const source = own ?? (byId("streets").checked ? TetraMap.OPEN_STREET_MAP : null);
  byId("online").hidden = Boolean(own);
  if (streetsFor !== JSON.stringify(source)) map.streets(source);
  streetsFor = JSON.stringify(source);
}

function drawLegend() {
  const limits = soFar?.route.length ? soFar.limits_db : null;
  const names = limits ? ["no service", `< ${limits[0]}`, ...limits.map((limit) => `≥ ${limit}`)] : [];
  byId("map-legend").replaceChildren(...names.map((name, index) => {
    const swatch = element("span", {}, name.replace("-", "−"));
    swatch.style.borderColor = soFar.colours[index];
    return swatch;
  }));
}

function drawArea() {
  map.outline("area", corners ? (corners.length > 1 ? [[...corners, corners[0]]] : []) : places?.area ?? []);
  map.marks("corners", (corners ?? []).map((at, i) => ({ at, shape: "corner", moved(to) { corners[i] = to; drawArea(); } })));
  byId("draw-done").disabled = !(corners?.length >= 3);
  byId("area-help").textContent = corners ? "Click each corner in turn, and drag one to move it."
    : places?.area.length ? "The verdict is about the ground within the dashed line."
      : "With no area, the verdict speaks only for the roads driven.";
  byId("draw").textContent = places?.area.length ? "Draw the area again" : "Draw the area";
}

const saveSites = (sites) => act("sites", { sites: places.sites = sites });
const changed = (index, change) => saveSites(places.sites.map((site, i) => (i === index ? { ...site, ...change } : site)));

function drawSites() {
  const { sites, listed_sites: listed } = places;
  map.marks("sites", [
    ...sites.map(({ name, at }, i) => ({ at, shape: "site", label: name, moved: (to) => changed(i, { at: to }) })),
    ...listed.map(({ name, at }) => ({ at, shape: "site", colour: "#555", hint: name, label: listed.length <= 30 && name })),
  ]);
  redraw(byId("sites"), [sites, listed.length], () => [
    ...sites.map(({ name, at }, i) => element("li", {},
      element("input", { value: name, ariaLabel: "The site's name", onchange: ({ target }) => changed(i, { name: target.value }) }),
      element("input", { value: at.join(", "), ariaLabel: "Its latitude and longitude", onchange: ({ target }) => (placeIn(target.value) && changed(i, { at: placeIn(target.value) })) }),
      Object.assign(button("✕", () => saveSites(sites.filter((_, k) => k !== i))), { ariaLabel: `Remove ${name}` }))),
    listed.length > 0 && help(`${listed.length} more are in the table of sites.`),
  ]);
}

function placeIn(text) {
  const place = text.replaceAll("−", "-").trim().split(/\s*[,;]\s*|\s+/).map(Number);
  if (place.length === 2 && Math.abs(place[0]) <= 85 && Math.abs(place[1]) <= 180) return place;
  return void notify("Give latitude and longitude in degrees, like 48.137, 11.575.", true);
}

function setMode(drawn, isPlacing) {
  [corners, placing] = [drawn, isPlacing];
  keepView ||= Boolean(corners || placing);
  byId("draw").hidden = Boolean(corners);
  for (const id of ["draw-done", "draw-undo", "draw-cancel"]) byId(id).hidden = !corners;
  byId("place").setAttribute("aria-pressed", placing);
  byId("place").textContent = placing ? "Now click the map" : "Place a site";
  byId("map").classList.toggle("picking", Boolean(corners || placing));
  drawArea();
}

function tapped(at) {
  if (corners) setMode([...corners, at], false);
  if (!placing) return;
  setMode(null, false);
  let number = places.sites.length + 1;
  while (places.sites.some(({ name }) => name === `Site ${number}`)) number++;
  saveSites([...places.sites, { name: `Site ${number}`, at }]);
}

byId("draw").onclick = () => setMode([], false);
byId("draw-undo").onclick = () => setMode(corners.slice(0, -1), false);
byId("draw-cancel").onclick = () => setMode(null, false);
byId("draw-done").onclick = async () => { if (await act("area", { corners })) setMode(null, false); };
byId("place").onclick = () => setMode(null, !placing);
byId("streets").onchange = drawStreets;
byId("whole").onclick = fit;
byId("go").onsubmit = (event) => {
  event.preventDefault();
  const place = placeIn(byId("go-to").value);
  if (place) map.centre(place, 15);
};
