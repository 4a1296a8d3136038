// Shows the tab that the address names, and keeps it up to date.

import * as files from "./files.js";
import * as home from "./home.js";
import * as job from "./job.js";
import * as map from "./places.js";
import * as record from "./record.js";
import * as report from "./report.js";
import { ask, byId, now, post, wordsOf } from "./talk.js";

// A tab may have `enter()`, `show()` for a change in the project, and `tick()` for one in its jobs.
const TABS = { home, job, files, map, record, report };
const ASK_EVERY_MS = 700;
let faults = { contact: "", project: "" };
let visit = 0;

function showFaults(changed) {
  faults = { ...faults, ...changed };
  byId("fault").textContent = faults.contact || faults.project;
  byId("fault").hidden = !byId("fault").textContent;
}

async function refresh() {
  if (!now.key) return;
  const mine = ++visit;
  try {
    const [project, jobs] = await Promise.all([ask("project"), ask("jobs")]);
    if (mine !== visit) return;
    Object.assign(now, { project, jobs });
    showFaults({ contact: "", project: project.fault ?? "" });
    byId("name").textContent = project.name;
    document.title = `${project.name}: tetrafade`;
    if (!project.fault) TABS[now.tab].show?.();
    showJobs();
    post("survey").catch(() => {});
  } catch (error) {
    showFaults({ contact: wordsOf(error) });
  }
}

function showJobs() {
  byId("recording").hidden = !now.jobs.capture?.running;
  TABS[now.tab].tick?.();
}

async function turn() {
  const [key, tab] = location.hash.slice(1).split("/");
  const open = Object.hasOwn(TABS, tab ?? "");
  if (key !== now.key) Object.assign(now, { project: null, jobs: {} });
  Object.assign(now, { key: open ? key : "", tab: open ? tab : "home" });
  visit++;
  for (const name of Object.keys(TABS)) byId(`${name}-tab`).hidden = name !== now.tab;
  for (const link of byId("tabs").children) {
    link.href = `#${key}/${link.dataset.tab}`;
    link.setAttribute("aria-current", link.dataset.tab === now.tab);
  }
  byId("recording").href = `#${key}/record`;
  byId("tabs").hidden = !open;
  byId("home").textContent = open ? "‹ Projects" : "tetrafade";
  if (!open) byId("name").textContent = "";
  showFaults({ project: "" });
  showJobs();
  TABS[now.tab].enter?.();
  await refresh();
}

async function keepAsking() {
  for (;;) {
    await new Promise((go) => setTimeout(go, ASK_EVERY_MS));
    if (!now.key || document.hidden) continue;
    const mine = visit;
    try {
      const jobs = await ask("jobs");
      if (mine !== visit) continue;
      const states = (all) => `${Object.values(all).map((each) => each && [each.mark, each.running])}`;
      const changed = states(jobs) !== states(now.jobs) || faults.contact;
      now.jobs = jobs;
      if (changed) await refresh();
      else showJobs();
    } catch (error) {
      const recording = now.jobs.capture?.running ? " The recording goes on without it." : "";
      showFaults({ contact: wordsOf(error) + recording });
    }
  }
}

byId("dialog-close").onclick = () => byId("dialog").close();
byId("dialog").onclose = refresh;
addEventListener("hashchange", turn);
addEventListener("changed", refresh);
addEventListener("focus", refresh); // the folder may have been changed from outside
if (!location.hash) await home.goToFirst();
turn();
keepAsking();
