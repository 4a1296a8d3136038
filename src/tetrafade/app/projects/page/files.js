// The project's files: adding them, what each is for, and how a log is read.

import { act, address, ask, button, byId, commandOf, element, field, help, notify, now, post, redraw, showDialog, wordsOf } from "./talk.js";

const ROLES = { counted: "Counts", before: "Is from before", skip: "Is left out" };
const USES = { area: "The area", sites: "The table of sites", basemap: "The street map", logo: "The logo", plan: "A floor's plan" };
const COLUMNS = { level: "Level", time: "Time", distance: "Distance", lat: "Latitude", lon: "Longitude", speed: "Speed", cell: "Cell", route: "Radio or route", floor: "Floor", no_service: "No service" };
const OFTEN_WRONG = { freq: "Frequency", "level-unit": "Unit of the level", "speed-kmh": "Speed with no GPS (km/h)", "date-order": "Order of the date" };
let round = 0;

const named = (name, ...more) => element("div", { className: "grow" }, element("b", {}, name), ...more);
const none = (text) => [element("li", { className: "help" }, text)];

function send(file, use) {
  return new Promise((done) => {
    const request = new XMLHttpRequest(); // fetch tells nothing of an upload's progress
    request.open("PUT", address(`upload?${new URLSearchParams({ name: file.name, use })}`));
    request.upload.onprogress = ({ loaded, total }) => { byId("sending").value = loaded / total; };
    request.onloadend = () => {
      const lost = `${file.name} was not added. It may be a folder, or over 2 GB: copy it into the project's folder instead.`;
      const said = request.status === 200 ? JSON.parse(request.responseText).said : request.status === 409 ? request.responseText : lost;
      done(element("li", { className: request.status === 200 ? "" : "wrong" }, said));
    };
    request.send(file);
  });
}

async function add(files, use = "") {
  location.hash = `${now.key}/files`;
  byId("added").replaceChildren();
  byId("sending").hidden = false;
  for (const file of files) byId("added").append(await send(file, use));
  byId("sending").hidden = true;
  dispatchEvent(new Event("changed"));
}

function choose(use = "") {
  Object.assign(byId("chooser"), { value: "", multiple: !use || use === "plan", onchange: () => add([...byId("chooser").files], use) }).click();
}

function logRow({ name, role }) {
  const select = element("select", { ariaLabel: `What ${name} is for` }, ...Object.entries(ROLES).map(([own, text]) => new Option(text, own)));
  Object.assign(select, { value: role, onchange: () => act("role", { name, role: select.value }) });
  return element("li", { logName: name }, named(name, element("small", {}, "Reading…")), select, button("How it is read", () => showReading(name)));
}

function floorRow({ name, plan }) {
  const input = element("input", { value: name, className: "grow", ariaLabel: `The floor of ${plan}` });
  input.onchange = () => input.value.trim() && act("floor", { name, to: input.value });
  return element("li", {}, input, element("small", { className: "grow" }, plan), button("Take out", () => act("floor", { name, to: "" })));
}

export function enter() { if (byId("sending").hidden) byId("added").replaceChildren(); }

export async function show() {
  const { logs, gone, floors, used, unused } = now.project;
  redraw(byId("logs"), [logs, gone], () => [
    ...(logs.length ? logs.map(logRow) : none("There is none yet. Record one, or drop one in.")),
    ...gone.map((name) => element("li", {}, named(name, element("small", { className: "wrong" }, "It is no longer in the folder. Put it back, or forget it.")),
      button("Forget it", () => act("forget", { name })))),
  ]);
  redraw(byId("floors"), floors, () => [
    ...floors.map(floorRow),
    element("li", {}, element("small", { className: "grow" }, floors.length ? "Name each before it is walked." : "A walk needs a PNG, JPEG or PDF of each floor."), button("Add a plan", () => choose("plan"))),
  ]);
  redraw(byId("others"), [used, unused], () => [
    ...Object.entries(used).map(([use, name]) => element("li", {}, named(USES[use], element("small", {}, name ?? "None")),
      name ? button("Take out", () => act("use", { use })) : button("Choose", () => choose(use)))),
    ...unused.map(({ name, use }) => element("li", {}, named(name, element("small", {}, "Not used")),
      USES[use] && button(`Use as ${USES[use].toLowerCase()}`, () => act("use", { use, name })))),
  ]);
  const mine = ++round;
  for (const row of [...byId("logs").children].filter((each) => each.logName)) {
    const live = now.jobs.capture?.running && now.jobs.capture.log === row.logName;
    const { error, summary, warnings = [] } = live ? { summary: "Being recorded" }
      : await ask(`reading?${new URLSearchParams({ name: row.logName })}`).catch((fault) => ({ error: wordsOf(fault) }));
    if (mine !== round || now.tab !== "files") return;
    Object.assign(row.querySelector("small"), {
      textContent: [summary, error, ...warnings].filter(Boolean).join(". "), className: error ? "wrong" : warnings.length ? "doubt" : "",
    });
  }
}

function table([heading, ...rows]) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((text) => element(tag, { textContent: text })));
  return element("div", { className: "scroll" }, element("table", {}, line("th", heading), ...rows.map((cells) => line("td", cells))));
}

async function showReading(name) {
  const found = await ask(`reading?${new URLSearchParams({ name, whole: "" })}`).catch((error) => notify(wordsOf(error), true));
  if (!found) return;
  const save = (key, made = (value) => value) => async (value) => {
    await post("reading", { name, values: { [key]: made(value) } });
    await showReading(name);
  };
  const columnOf = (role) => field({
    key: role, label: COLUMNS[role] ?? role.replace("_", " "), value: found.chosen[role], placeholder: "Let tetrafade choose",
    help: found.taken[role] ?? found.taken[{ lat: "position", lon: "position" }[role]] ?? "Not used",
    choices: [...found.columns.map((each, i) => [each && found.columns.indexOf(each) === i ? each : `${i + 1}`, each || `Column ${i + 1}`]), ["none", "There is none"]],
  }, save("column", (value) => Object.entries({ ...found.chosen, [role]: value }).filter(([, each]) => each).map((pair) => pair.join("="))));
  const fields = (often) => element("div", { className: "fields" }, ...found.fields.filter(({ key }) => (key in OFTEN_WRONG) === often)
    .map((each) => field({ ...each, ...(often && { label: OFTEN_WRONG[each.key], help: "" }) }, save(each.key))));
  const isTable = found.columns.length > 0;
  showDialog(
    element("h2", {}, name),
    found.summary && element("p", {}, found.summary),
    found.error && element("p", { className: "wrong" }, found.error),
    ...found.warnings.map((text) => help(text, "doubt")),
    ...(isTable ? [element("h2", {}, "The file begins"), table([found.columns, ...found.rows]),
      element("h2", {}, "Which column is which"), element("div", { className: "fields" }, ...found.roles.map(columnOf))] : []),
    fields(true),
    ...(found.read.length ? [element("h2", {}, "It is read as"), table(found.read)] : []),
    ...[...found.facts, ...(isTable ? [] : Object.entries(found.taken))].map((pair) => help(pair.join(": "))),
    element("details", {}, element("summary", {}, "Every other setting of this file"), fields(false)),
    commandOf(found.command),
  );
}

byId("choose").onclick = () => choose();
addEventListener("dragover", (event) => {
  event.preventDefault(); // or the browser would leave the app for the file
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  if (!event.dataTransfer.files.length) return;
  if (now.key) add([...event.dataTransfer.files]);
  else notify("Make or open a project first, and then drop the files in.", true);
});
