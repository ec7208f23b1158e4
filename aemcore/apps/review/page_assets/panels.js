// The panels: which are shown, how large they are, and the Bokeh plot in each.
"use strict";

const element = (id) => document.getElementById(id);

const panels = (() => {
  const SMALLEST = 30; // pixels
  const all = [...document.querySelectorAll(".panel")];
  const [main, aside] = ["main", "aside"].map((name) => document.querySelector(name));
  const sizes = JSON.parse(localStorage.getItem("sizes") ?? "{}");
  let pointed = null;

  const viewOf = (name) => Bokeh.index.roots.find((each) => each.model.name === name);
  const isShown = (panel) => panel.offsetParent !== null;

  function resize(changes) {
    localStorage.setItem("sizes", JSON.stringify(Object.assign(sizes, changes)));
    for (const panel of all) panel.style.flexGrow = sizes[panel.dataset.name] ?? "";
    aside.style.flexBasis = sizes.aside ? `${sizes.aside}%` : "";
  }

  // Calls `move` with each event of the pointer until its button is let go, and then `end`.
  function track(move, end = () => {}) {
    const until = new AbortController();
    const options = { signal: until.signal, capture: true };
    window.addEventListener("mousemove", move, options);
    window.addEventListener("mouseup", (event) => (until.abort(), end(event)), options);
    return until;
  }

  function shareHeight(panel, event) {
    const column = [...panel.parentNode.querySelectorAll(".panel:not(.fixed)")].filter(isShown);
    const pair = column.slice(column.indexOf(panel)).slice(0, 2);
    if (pair.length < 2) return;
    const [upper, lower] = pair.map((each) => each.offsetHeight);
    const [first, second] = pair.map((each) => +getComputedStyle(each).flexGrow);
    track(({ clientY }) => {
      const height = Math.min(upper + clientY - event.clientY, upper + lower - SMALLEST);
      const share = ((first + second) * Math.max(height, SMALLEST)) / (upper + lower);
      resize({ [pair[0].dataset.name]: share, [pair[1].dataset.name]: first + second - share });
    });
  }

  function shareWidth({ clientX }) {
    resize({ aside: Math.min(Math.max((100 * clientX) / main.offsetWidth, 10), 80) });
  }

  function show(hidden) {
    for (const panel of all) panel.hidden = hidden.includes(panel.dataset.name);
    for (const chip of document.querySelectorAll("[data-panel]")) {
      chip.setAttribute("aria-pressed", String(!hidden.includes(chip.dataset.panel)));
    }
    aside.hidden = !aside.querySelector(".panel:not([hidden])");
  }

  const hidden = () => all.filter((panel) => panel.hidden).map((panel) => panel.dataset.name);

  function toggle(name) {
    shrink();
    show(hidden().includes(name) ? hidden().filter((each) => each !== name) : [...hidden(), name]);
  }

  function shrink() {
    const enlarged = document.querySelector(".enlarged");
    enlarged?.classList.remove("enlarged");
    return enlarged !== null;
  }

  function enlarge() {
    if (!shrink() && !pointed?.matches(".fixed, [hidden]")) pointed?.classList.add("enlarged");
  }

  function caption(captions) {
    for (const panel of all) {
      const parts = (captions[panel.dataset.name] ?? []).filter(([text]) => text);
      panel.querySelector(".caption").replaceChildren(
        ...parts.map(([textContent, colour]) => {
          const part = Object.assign(document.createElement("span"), { textContent });
          part.style.color = colour;
          return part;
        }),
      );
    }
  }

  for (const panel of all) panel.onmouseenter = () => (pointed = panel);
  for (const grip of document.querySelectorAll(".grip")) {
    const panel = grip.closest(".panel");
    grip.onmousedown = (event) => (panel ? shareHeight(panel, event) : track(shareWidth));
    grip.ondblclick = () => {
      for (const name in sizes) delete sizes[name];
      resize({});
    };
  }
  resize({});
  show(hidden());

  return { all, caption, enlarge, hidden, show, toggle, track, viewOf };
})();
