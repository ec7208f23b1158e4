// The page's controls. Text from the server is only ever set as text, never as HTML.
"use strict";

window.review = (() => {
  const NARROWEST_DRAG = 3; // pixels: less is a click that slipped
  const PAINT_DELAY_MS = 20; // within which Bokeh asks for the frame that it paints in
  const HINT = "Drag across the gates to edit, click to choose a sounding. ? lists the keys.";
  const element = (id) => document.getElementById(id);
  let channel = null;
  let state = null;
  let sent = 0;

  function send(command, args = {}) {
    if (channel === null) return;
    document.body.setAttribute("aria-busy", "true");
    const notes = { author: element("author").value, reason: element("reason").value };
    channel.request = JSON.stringify({ number: ++sent, command, arguments: args, ...notes });
  }

  function dragged(plot, { final, geometry: box }) {
    if (!final || Math.abs(box.sx1 - box.sx0) < NARROWEST_DRAG) return;
    const drag = {
      plot,
      start: Math.min(box.x0, box.x1),
      end: Math.max(box.x0, box.x1),
      bottom: Math.min(box.y0, box.y1),
      top: Math.max(box.y0, box.y1),
      action: element("action").value,
      both_moments: element("moments").value === "both",
      late_gates: element("gates").value === "late",
    };
    send("drag", { drag });
  }

  function minutes(seconds) {
    const whole = Math.round(seconds);
    return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
  }

  function fill(select, options, value) {
    select.replaceChildren(...options.map(([key, label]) => new Option(label, key)));
    select.value = value;
    select.selectedIndex = Math.max(select.selectedIndex, 0);
  }

  function say(message, isProblem) {
    element("message").textContent = message || HINT;
    element("message").classList.toggle("problem", isProblem);
  }

  async function show() {
    state = JSON.parse(channel.state);
    fill(element("line"), state.lines, state.line);
    const authors = state.authors.map((author) => [author, author]);
    fill(element("whose"), [["", "everyone"], ...authors], element("whose").value);
    element("length").value = state.length;
    element("place").textContent =
      `${minutes(state.start)}–${minutes(state.end)} of ${minutes(state.duration)}`;
    element("sounding").textContent = element("sounding").title = state.sounding;
    element("save").textContent = state.unsaved ? `Save ${state.unsaved}` : "Saved";
    element("save").disabled = element("undo").disabled = !state.unsaved;
    element("redo").disabled = !state.can_redo;
    say(state.message, state.is_problem);
    history.replaceState(null, "", `?line=${state.line}&start=${Math.round(state.start)}`);
    // The page is busy until the plots are painted. A view's `ready` would tell, but can hang.
    await new Promise((resolve) => setTimeout(resolve, PAINT_DELAY_MS));
    await new Promise(requestAnimationFrame);
    await new Promise(requestAnimationFrame);
    document.body.setAttribute("aria-busy", String(state.answered < sent));
  }

  function connect(given) {
    channel = given;
    channel.properties.state.change.connect(show);
    show();
  }

  function disconnected() {
    channel = null;
    document.body.setAttribute("aria-busy", "false");
    const lost = state?.unsaved ? ` ${state.unsaved} edits were not saved.` : "";
    say(`The server is gone.${lost} Start aemcore review if it has ended, and reload.`, true);
  }

  const stepEdit = (step) => send("step_edit", { step, author: element("whose").value || null });
  const buttons = {
    "previous-line": () => send("step_line", { step: -1 }),
    "next-line": () => send("step_line", { step: 1 }),
    "previous-window": () => send("step_window", { step: -1 }),
    "next-window": () => send("step_window", { step: 1 }),
    "previous-sounding": () => send("step_sounding", { step: -1 }),
    "next-sounding": () => send("step_sounding", { step: 1 }),
    "previous-edit": () => stepEdit(-1),
    "next-edit": () => stepEdit(1),
    "next-worst": () => send("next_worst"),
    check: () => send("mark_checked"),
    undo: () => send("undo"),
    redo: () => send("redo"),
    save: () => send("save"),
  };
  for (const [id, action] of Object.entries(buttons)) element(id).onclick = action;
  element("line").onchange = ({ target }) => send("open_line", { line: target.value });
  element("length").onchange = ({ target }) => send("set_length", { seconds: target.value });
  element("author").value = localStorage.getItem("author") ?? "";
  element("author").oninput = ({ target }) => localStorage.setItem("author", target.value);

  // A field that kept the focus would swallow the keys.
  document.addEventListener("change", ({ target }) => target.matches("select") && target.blur());
  for (const name of ["pointerdown", "click"]) {
    const main = document.querySelector("main");
    main.addEventListener(name, () => document.activeElement.blur(), { capture: true });
  }

  document.addEventListener("keydown", (event) => {
    let key = event.key?.length === 1 ? event.key.toLowerCase() : event.key;
    const typing = event.target.matches("input, select");
    // Many keyboards need AltGr for brackets, which arrives as Ctrl and Alt.
    const command = (event.ctrlKey || event.metaKey) && !event.altKey;
    if (typing && ["Enter", "Escape"].includes(key)) event.target.blur();
    if (typing && !(command && key === "s")) return;
    if (command ? !["s", "y", "z"].includes(key) : event.altKey && !"[]".includes(key)) return;
    if (key === "z" && event.shiftKey) key = "y";
    const control = [...document.querySelectorAll("[data-key]")].find((c) => c.dataset.key === key);
    if (!control) return;
    event.preventDefault();
    // A held key must not queue more windows than the server can invert.
    if (event.repeat && state?.answered < sent) return;
    if (control.matches("select")) {
      control.selectedIndex = (control.selectedIndex + 1) % control.length;
      control.dispatchEvent(new Event("change"));
    } else {
      // Not click(), which a button ignores until the answer to the last request enables it.
      (buttons[control.id] ?? (() => control.click()))();
    }
  });

  window.addEventListener("beforeunload", (event) => {
    if (channel !== null && state?.unsaved) event.preventDefault();
  });

  return { connect, disconnected, dragged, send };
})();
