// Requests to the capture, and what the page says and sounds.

const PATIENCE_MS = 5000;
const SLOW_MS = 2000;
let audio = null;
let muted = false;
let noticeTimer = 0;

export const byId = (id) => document.getElementById(id);

export async function ask(address, options = {}) {
  const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS), ...options });
  if (!response.ok) throw new RangeError(await response.text());
  return response.json();
}

// Never sent twice: a late copy would be stamped with the wrong time.
export async function send(address, body) {
  try {
    const headers = { "Content-Type": "application/json" };
    const sent = performance.now();
    const answer = await ask(address, { method: "POST", headers, body: JSON.stringify(body) });
    const took = performance.now() - sent;
    if (body.do === "tap" && took > SLOW_MS) {
      notify(`That tap took ${(took / 1000).toFixed(0)} s to log, so it may be timed late.`, true);
    }
    beep(1320, 0.05);
    return answer;
  } catch (error) {
    const lost = "No answer came, so that may not have been logged. Check before you go on.";
    notify(error instanceof RangeError ? error.message : lost, true);
    return null;
  }
}

export function notify(text, failed = false) {
  Object.assign(byId("notice"), { textContent: text, className: failed ? "failed" : "", hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => { byId("notice").hidden = true; }, failed ? 8000 : 3000);
  if (failed) beep(220, 0.4);
}

export function beep(hertz, seconds) {
  if (muted || audio?.state !== "running") return false;
  const tone = new OscillatorNode(audio, { frequency: hertz, type: "triangle" });
  tone.connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + seconds);
  return true;
}

function showSound() {
  const on = !muted && audio?.state === "running";
  Object.assign(byId("sound"), { textContent: on ? "Mute" : "Turn sound on", className: on ? "on" : "" });
}

// A browser stays silent until the page has been touched, so any touch turns the sound on.
document.addEventListener("click", (event) => {
  if (event.target === byId("sound")) muted = byId("sound").className === "on";
  audio ??= Object.assign(new AudioContext(), { onstatechange: showSound });
  audio.resume().then(showSound);
});

// The index of the first of the rising `values` that is `wanted` or more.
export function firstFrom(values, wanted) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}
