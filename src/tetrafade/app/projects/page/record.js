// The devices, and the capture: starting it, watching it and stopping it.

import { saving } from "./job.js";
import { act, ask, button, byId, element, field, help, jobView, notify, now, redraw, showDialog, wordsOf } from "./talk.js";

const DEVICES = {
  radio: { label: "Terminal's port", placeholder: "such as COM3", help: "" },
  gps: { label: "GPS's port", placeholder: "such as COM4", help: "Not needed on a walk." },
  sdr: { label: "Or a software radio", placeholder: "such as rtl", help: "Its gain and carriers are in the fold below." },
  freq: { label: "Downlink frequency", placeholder: "such as 390MHz", help: "" },
};
let stale = true;

export function enter() {
  stale = true;
  look();
}

async function look() {
  const found = await ask("devices").catch((error) => notify(wordsOf(error), true));
  if (!found) return;
  const use = (key, name) => () => {
    const input = byId("device-fields").querySelector(`[name=${key}]`);
    input.value = name;
    input.onchange();
  };
  byId("ports").replaceChildren(...found.ports.map(({ name, kind, description }) => element("li", {},
    element("div", { className: "grow" }, element("b", {}, name), element("small", {}, kind === "unknown" ? "USB does not say what is on it" : `${kind}: ${description}`)),
    button("Terminal", use("radio", name), kind === "TETRA PEI" ? "main" : ""), button("GPS", use("gps", name), kind === "GPS" ? "main" : ""))));
  if (!found.ports.length) byId("ports").append(element("li", { className: "help" }, "No serial port was found. Plug the devices in, check their drivers, and look again."));
  const chosen = byId("listen").value;
  byId("listen").replaceChildren(new Option("None", ""), ...Object.entries(found.networks).map(([at, name]) => new Option(`May join on ${name} (${at})`, at)));
  byId("listen").value = chosen in found.networks ? chosen : "";
}

export function show() {
  const { capture, floors } = now.project;
  byId("walk").className = floors.length ? "main" : "";
  byId("drive").className = floors.length ? "" : "main";
  if (!stale) return;
  stale = false;
  const fields = (main) => capture.filter(({ key }) => (key in DEVICES) === main).map((each) => field({ ...each, ...DEVICES[each.key] }, saving("capture", each.key)));
  byId("device-fields").replaceChildren(...fields(true));
  byId("more-device-fields").replaceChildren(...fields(false));
}

export function tick() {
  const { capture, probe } = now.jobs;
  const running = Boolean(capture?.running);
  byId("setup").hidden = running;
  byId("running").hidden = !running;
  const address = capture?.address || "about:blank";
  if (byId("live").src !== address) byId("live").src = byId("own-tab").href = address;
  redraw(byId("tested"), probe, () => (probe ? jobView({ ...probe, doing: "Testing. Move the radio about meanwhile" }) : []));
  redraw(byId("ended"), !running && capture, () => (capture && !running ? [ended(capture)] : []));
  if (!running) return;
  byId("log").textContent = capture.stopping ? "Closing the log…" : capture.address ? `Recording to ${capture.log}` : "Starting…";
  byId("stop").disabled = capture.stopping;
  byId("join").hidden = !capture.tablet;
}

function ended(capture) {
  const kind = capture.walk ? "walk" : "drive";
  const kept = capture.counted ? `It is in ${capture.log}, and counts towards the report. The Map tab has the coverage so far.` : `It does not count towards the report. Any log is kept as ${capture.log}.`;
  return element("div", { className: "card" },
    element("h2", {}, capture.error ? `The last ${kind} went wrong` : `The last ${kind} has ended`),
    capture.error && element("p", { className: "wrong" }, capture.error),
    element("p", {}, kept),
    element("details", {}, element("summary", {}, `What this ${kind} showed by itself, with the usual settings`), ...jobView({ ...capture, error: "" })));
}

for (const [id, walk, trial] of [["drive", false, false], ["walk", true, false], ["try-drive", false, true], ["try-walk", true, true]]) {
  byId(id).onclick = () => act("start", { walk, trial, listen: byId("listen").value }, byId(id));
}
byId("look").onclick = look;
byId("test").onclick = () => act("test", {}, byId("test"));
byId("stop").onclick = () => act("stop");
byId("show-command").onclick = () => showDialog(element("h2", {}, "The command that is running"), help("It runs in the project's folder."), element("pre", {}, now.jobs.capture.command));
byId("join").onclick = async () => {
  const { picture } = await ask("code").catch(() => ({}));
  if (!picture) return notify("The live page is not ready yet.", true);
  showDialog(element("h2", {}, "Point the tablet's camera at this"), element("img", { src: picture, alt: "The live page's address, as a QR code" }),
    element("pre", {}, now.jobs.capture.address), help("The tablet must be on the same network. It can tap and mark, but cannot stop the recording or reach the project."));
};
