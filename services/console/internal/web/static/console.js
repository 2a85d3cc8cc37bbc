// Every page works without this script. It keeps lists live, and spares people some mistakes.
"use strict";

const refreshEveryMs = 5000;

// A second click would repeat a form that is still on its way.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || form.target) return;
  if (form.ariaBusy === "true") event.preventDefault();
  form.ariaBusy = "true";
  // Stopping the browser leaves the page as it is, and tells us nothing.
  setTimeout(() => (form.ariaBusy = null), 20000);
});
window.addEventListener("pageshow", () => {
  for (const form of document.forms) form.ariaBusy = null;
});

for (const input of document.querySelectorAll("input[data-max-bytes]")) {
  input.addEventListener("change", () => {
    const limit = Number(input.dataset.maxBytes);
    input.setCustomValidity(input.files[0]?.size > limit ? `Choose a file of at most ${limit / 2 ** 20} MiB.` : "");
    input.reportValidity();
  });
}

document.querySelector("[aria-invalid]")?.focus();

function keepLive(region, control) {
  const status = control.querySelector("[role=status]");
  const button = control.querySelector("button");
  let paused = false;
  let shown = region.innerHTML;

  function say(state, text) {
    if (status.dataset.state === state) return;
    status.dataset.state = state;
    status.textContent = text;
  }

  async function refresh() {
    const reply = await fetch(location.href, { headers: { "X-Live": "1" }, redirect: "manual", signal: AbortSignal.timeout(30000) });
    if (reply.type === "opaqueredirect") return say("out", "Signed out: reload to sign in");
    if (!reply.ok) throw new Error(reply.statusText);
    const fresh = new DOMParser().parseFromString(await reply.text(), "text/html").getElementById(region.id);
    if (paused) return;
    say("on", "Live");
    if (fresh.innerHTML === shown || region.querySelector("[aria-busy]")) return;
    shown = fresh.innerHTML;
    const focused = region.contains(document.activeElement) && document.activeElement.id;
    region.replaceChildren(...fresh.childNodes);
    if (focused) (document.getElementById(focused) ?? button).focus({ preventScroll: true });
  }

  async function tick() {
    if (!paused && !document.hidden) await refresh().catch(() => say("stale", "Out of date: reconnecting"));
    setTimeout(tick, refreshEveryMs);
  }

  button.addEventListener("click", () => {
    paused = !paused;
    button.textContent = paused ? "Resume" : "Pause";
    say(paused ? "paused" : "on", paused ? "Paused" : "Live");
  });
  control.hidden = false;
  setTimeout(tick, refreshEveryMs);
}

const liveRegion = document.querySelector("[data-live]");
if (liveRegion) keepLive(liveRegion, document.querySelector(".live"));
