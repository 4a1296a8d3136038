// The first screen: making, trying and opening a project.

import { ask, button, byId, element, notify, post, wordsOf } from "./talk.js";

let shown = { folder: "", parent: "" };

// A project opens where there is most to do: at a capture that is running, or else at its job.
async function tabOf(key) {
  const { capture } = await ask(`/p/${key}/jobs`);
  return capture?.running ? "record" : "job";
}

export async function goToFirst() {
  const { first } = await ask("/folders").catch(() => ({}));
  if (first) history.replaceState(null, "", `#${first}/${await tabOf(first)}`);
}

async function open(wish, tab) {
  try {
    const { key } = await post("/open", wish);
    location.hash = `${key}/${tab ?? await tabOf(key)}`;
  } catch (error) {
    notify(wordsOf(error), true);
  }
}

function row({ name, path, project, recording }, elsewhere) {
  const about = [project ? "Project" : "Folder", recording && "recording now", elsewhere && path].filter(Boolean).join(", ");
  return element("li", {},
    element("div", { className: "grow" }, element("b", {}, name), element("small", { className: recording ? "wrong" : "" }, about)),
    project || elsewhere ? button("Open", () => open({ folder: path }), "main") : button("Look inside", () => browse(path)));
}

async function browse(folder) {
  try {
    shown = await ask(`/folders?${new URLSearchParams({ in: folder })}`);
  } catch (error) {
    return notify(wordsOf(error), true);
  }
  byId("folder").value = shown.folder;
  const rows = [...shown.folders.map((each) => row(each, false)), ...shown.opened.map((each) => row(each, true))];
  byId("folders").replaceChildren(...(rows.length ? rows : [element("li", { className: "help" }, "There is no project here yet.")]));
}

export const enter = () => browse(shown.folder);

function submitted(id, action) {
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    action();
  };
}

submitted("make", () => open({ folder: shown.folder, name: byId("new-name").value }));
submitted("browse", () => browse(byId("folder").value));
byId("up").onclick = () => browse(shown.parent);
byId("open-here").onclick = () => open({ folder: byId("folder").value });
for (const example of ["town", "building"]) byId(`example-${example}`).onclick = () => open({ example }, "record");
