// Requests to the app, and the few pieces that every tab is built of. Names are only ever text.

export const byId = (id) => document.getElementById(id);
export const now = { key: "", tab: "home", project: null, jobs: {} };
let noticeTimer = 0;

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export const button = (text, onclick, className = "") => element("button", { type: "button", onclick, className }, text);
export const help = (text, className = "") => element("p", { className: `help ${className}` }, text);
export const address = (what) => (what.startsWith("/") ? what.slice(1) : `p/${now.key}/${what}`);

// A refusal is a RangeError, whose words are for the user.
export async function ask(what, options = {}) {
  const response = await fetch(address(what), options);
  if (!response.ok) throw new RangeError(await response.text());
  return response.json();
}

export const wordsOf = (error) => (error instanceof RangeError ? error.message : "The app does not answer. Start it again, and open the address that it prints.");

let queue = Promise.resolve();

// One at a time and in order, so that Start comes after the setting that was just typed.
export function post(what, body = {}) {
  const key = now.key;
  const sent = queue.then(() => ask(what.startsWith("/") ? what : `/p/${key}/${what}`, {
    method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body),
  }));
  queue = sent.catch(() => {});
  return sent;
}

// Does something to the project, and gives whether it was done. The tabs then draw it afresh.
export async function act(what, body, control) {
  if (control) control.disabled = true;
  try {
    await post(what, body);
    return true;
  } catch (error) {
    notify(wordsOf(error), true);
    return false;
  } finally {
    if (control) control.disabled = false;
    dispatchEvent(new Event("changed"));
  }
}

export function notify(text, failed = false) {
  const notice = Object.assign(byId("notice"), { textContent: text, className: failed ? "failed" : "" });
  notice.hidePopover();
  notice.showPopover(); // again, so that it lies over a dialog
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => notice.hidePopover(), failed ? 9000 : 1500);
}

export function showDialog(...children) {
  byId("dialog-body").replaceChildren(...children.filter(Boolean));
  if (!byId("dialog").open) byId("dialog").showModal();
}

// Draws into a box only when what it shows has changed, so that nothing moves under a finger.
export function redraw(box, shown, draw) {
  const stamp = JSON.stringify([now.key, shown]);
  if (box.stamp !== stamp) box.replaceChildren(...draw().filter(Boolean));
  box.stamp = stamp;
}

// A setting that saves itself. A refused value stays in view, with the reason under it.
export function field({ key, label, help: text, choices = [], tick, several, value, placeholder = "" }, save) {
  let input = element("input", tick ? { type: "checkbox", checked: value === true } : { value: value ?? "", placeholder });
  if (choices.length) {
    const named = choices.map((each) => (Array.isArray(each) ? each : [each, each]));
    input = element("select", {}, new Option(placeholder || "(usual)", ""), ...named.map(([own, name]) => new Option(name, own)));
    if (value && !named.some(([own]) => own === value)) input.append(new Option(value, value));
    input.value = value ?? "";
  }
  input.name = key;
  const usual = `${text ?? ""}${several && !label ? " Part several with ;" : ""}`;
  const remark = element("small", {}, usual);
  input.onchange = async () => {
    let fault = "";
    try {
      await save(tick ? input.checked : input.value);
      notify("Saved");
    } catch (error) {
      notify(`Not saved. ${fault = wordsOf(error)}`, true);
    }
    input.setAttribute("aria-invalid", Boolean(fault));
    Object.assign(remark, { textContent: fault ? `Not saved. ${fault}` : usual, className: fault ? "wrong" : "" });
  };
  const name = label ?? key;
  return tick ? element("label", { className: "tick" }, input, element("span", {}, `${name} `, remark)) : element("label", {}, name, input, remark);
}

export const commandOf = (command) => element("details", {}, element("summary", { className: "help" }, "The same as a command, in the project's folder"), element("pre", {}, command));

// How a command is getting on, or what it said.
export function jobView(job) {
  if (job.running) {
    const bar = element("progress", job.share === null ? {} : { value: job.share });
    return [help(`${job.doing}…`), bar, commandOf(job.command)];
  }
  const said = [job.output.trim(), job.remarks].filter(Boolean).join("\n\n");
  const cut = !job.error && !job.output && "It ended without a result, as if the computer was turned off.";
  return [(job.error || cut) && element("p", { className: "wrong" }, job.error || cut), said && element("pre", {}, said), commandOf(job.command)];
}
