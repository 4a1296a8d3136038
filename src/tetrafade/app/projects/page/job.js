// The job's settings. Those that have no wording here appear under their flag's own name and help.

import { byId, field, now, post } from "./talk.js";

const TEST = {
  threshold: { label: "Threshold (dBm)", placeholder: "-103", help: "The weakest level that counts as covered." },
  require: { label: "Share required (%)", placeholder: "such as 95", help: "Leave it empty for no pass or fail." },
  rule: {
    label: "Rule", placeholder: "Usual: with confidence", help: "How that share is judged.",
    choices: [["confidence", "With confidence"], ["tiles", "A plain count of tiles"], ["readings", "A plain count of readings"]],
  },
  confidence: { label: "Confidence (%)", placeholder: "95", help: "Not used in a plain count." },
  tile: { label: "Tile (m)", placeholder: "100 outdoors", help: "The side of a tile." },
  offset: { label: "Offset (dB)", placeholder: "0", help: "Added to every level: -10 if the user's antenna gets 10 dB less than the test's." },
  freq: { label: "Frequency", placeholder: "such as 390MHz", help: "For logs that record none. It overrides those that do." },
};
const HEADING = { title: { label: "Title", help: "" }, note: { label: "Note under it", help: "" } };
const PARTICULARS = {
  customer: { label: "Customer" },
  firm: { label: "Your firm" },
  tester: { label: "Tester" },
  antenna: { label: "Antenna" },
  "cable-loss": { label: "Cable loss (dB)", help: "It is stated only. To correct for it, use the offset." },
  calibrated: { label: "Calibrated on", placeholder: "such as 2026-03-31" },
};
let stale = true;

export function enter() { stale = true; }

export const saving = (table, key) => (value) => post("settings", { [table]: { [key]: value } });

export function show() {
  if (!stale) return; // or a field would be redrawn while it is being typed in
  stale = false;
  const { analyze, particulars, folder } = now.project;
  const own = (wording) => Object.entries(wording).map(([key, words]) =>
    field({ ...analyze.find((each) => each.key === key), ...words }, saving("analyze", key)));
  byId("test-fields").replaceChildren(...own(TEST));
  byId("report-fields").replaceChildren(...own(HEADING), ...Object.entries(PARTICULARS).map(([key, words]) =>
    field({ key, value: particulars[key], ...words }, saving("report", key))));
  byId("other-fields").replaceChildren(...analyze.filter(({ key }) => !(key in TEST || key in HEADING))
    .map((each) => field(each, saving("analyze", each.key))));
  byId("toml").textContent = `${folder}${folder.includes("\\") ? "\\" : "/"}tetrafade.toml`;
}
