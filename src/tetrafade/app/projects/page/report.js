// Making the report, and opening it.

import { act, address, byId, jobView, now, redraw } from "./talk.js";

export function show() {
  const { logs, report, folder } = now.project;
  const count = (role) => logs.filter((each) => each.role === role).length;
  const logsOf = (number) => `${number} log${number === 1 ? "" : "s"}`;
  byId("report-of").textContent = [
    count("counted") ? `It covers ${logsOf(count("counted"))}.` : "There is no log to report on yet.",
    count("before") && `It compares with ${logsOf(count("before"))} from before.`,
    count("skip") && `It names ${logsOf(count("skip"))} as left out.`,
  ].filter(Boolean).join(" ");
  byId("open-report").href = address("report/");
  byId("open-workbook").href = address("report/report.xlsx");
  Object.assign(byId("report-state"), {
    textContent: !report.exists ? "" : report.current ? `It is in the folder "report" of ${folder}. report.html is one file, which can be mailed or printed.`
      : "The report that is there may be out of date. Make it again before you hand it over.",
    className: report.current ? "help" : "help doubt",
  });
}

export function tick() {
  const { report: job } = now.jobs;
  const report = now.project?.report;
  byId("make-report").disabled = Boolean(job?.running);
  byId("make-report").className = report?.current ? "" : "main";
  byId("open-report").className = report?.current ? "button main" : "button";
  for (const id of ["open-report", "open-workbook", "report-state"]) byId(id).hidden = !report?.exists || Boolean(job?.running);
  redraw(byId("made"), job, () => (job ? jobView(job) : []));
}

byId("make-report").onclick = () => act("report", {}, byId("make-report"));
