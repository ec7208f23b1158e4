// What the mouse does on the plots. Bokeh only draws them, and names what is under the pointer.
"use strict";

const pointer = (() => {
  const SLIP = 3; // pixels: a shorter drag is a click
  const REACH = 6; // pixels from a click, within which a point is taken
  const DOUBLE_CLICK_MS = 250;
  const ZOOM_RATE = 0.002; // of the logarithm of the scale, for each pixel that the wheel scrolls
  const OFF_TIME_AXIS = ["map", "sounding", "model"];
  let pending = null; // a click on the map, which may yet turn out to be double

  const hasGates = (name) => ["LM", "HM", "sounding"].includes(name);
  const rising = (numbers) => numbers.sort((a, b) => a - b);

  // Where an event lies: in pixels of the plot's canvas, held within its frame, and in its units.
  function locate(name, { clientX, clientY }) {
    const { canvas_view, frame } = panels.viewOf(name);
    const corner = canvas_view.el.getBoundingClientRect();
    const [rawX, rawY] = [clientX - corner.x, clientY - corner.y];
    const { left, right, top, bottom } = frame.bbox;
    const sx = Math.min(Math.max(rawX, left - 1), right + 1);
    const sy = Math.min(Math.max(rawY, top - 1), bottom + 1);
    const [x, y] = [frame.x_scale.invert(sx), frame.y_scale.invert(sy)];
    return { sx, sy, x, y, corner, isOnAxis: rawX < left };
  }

  function boxOf(name, from, to) {
    const { x_scale, y_scale } = panels.viewOf(name).frame;
    const ends = (scale, axis) => rising([from, to].map((at) => scale.invert(at[axis])));
    const [[left, right], [bottom, top]] = [ends(x_scale, "sx"), ends(y_scale, "sy")];
    return { plot: name, left, right, bottom, top };
  }

  // Shows what now lies between the pixels that `move` gives for the frame's two edges.
  function reframe(name, axis, move) {
    const { frame, model } = panels.viewOf(name);
    const [scale, range] = [frame[`${axis}_scale`], model[`${axis}_range`]];
    const moved = (edge) => scale.invert(move(scale.compute(edge)));
    let [start, end] = [moved(range.start), moved(range.end)];
    if (axis === "x" && !OFF_TIME_AXIS.includes(name)) {
      const length = Math.min(Math.max(end - start, 1), range.reset_end - range.reset_start);
      start = Math.min(Math.max(start, range.reset_start), range.reset_end - length);
      end = start + length;
    }
    const isApart = Math.abs(end - start) > 1e-6 * Math.abs(end);
    if (isApart && Number.isFinite(start * end)) range.setv({ start, end });
  }

  function reset(name) {
    if (name === "map") return map.follow(false);
    const { x_range, y_range } = panels.viewOf(name).model;
    for (const range of [x_range, y_range]) {
      const { reset_start: start, reset_end: end } = range;
      if (start !== null) range.setv({ start, end });
    }
  }

  function wheel(name, event) {
    event.preventDefault();
    const at = locate(name, event);
    const pixels = (event.deltaY || event.deltaX) * (event.deltaMode ? 40 : 1);
    const factor = Math.exp(ZOOM_RATE * Math.min(Math.max(pixels, -500), 500));
    if (name === "map") return map.zoom(factor, at);
    const isVertical = (event.shiftKey || at.isOnAxis) && name !== "ruler";
    if (!isVertical) reframe(name, "x", (edge) => at.sx + (edge - at.sx) * factor);
    if (isVertical || OFF_TIME_AXIS.includes(name)) {
      reframe(name, "y", (edge) => at.sy + (edge - at.sy) * factor);
    }
  }

  function pan(name, event, onClick) {
    let last = event;
    const move = (next) => {
      const [right, down] = [next.clientX - last.clientX, next.clientY - last.clientY];
      if (last === event && Math.hypot(right, down) < SLIP) return;
      last = next;
      if (name === "map") return map.pan(right, down);
      reframe(name, "x", (edge) => edge - right);
      if (name !== "ruler") reframe(name, "y", (edge) => edge - down);
    };
    panels.track(move, () => last === event && onClick?.());
  }

  function clickOnMap(event) {
    const { x, y } = locate("map", event);
    clearTimeout(pending);
    if (event.detail > 1) return;
    pending = setTimeout(() => review.send("go_to", { easting: x, northing: y }), DOUBLE_CLICK_MS);
  }

  function click(name, at, event) {
    const corners = [-REACH, REACH].map((reach) => ({ sx: at.sx + reach, sy: at.sy + reach }));
    const box = boxOf(name, ...corners);
    const shape = event.shiftKey ? "range" : (event.ctrlKey || event.metaKey) && "point";
    if (shape && hasGates(name)) review.edit({ ...box, shape });
    else if (event.detail > 1 || OFF_TIME_AXIS.includes(name)) return;
    else if (name === "ruler") review.send("pick_edit", { start: box.left, end: box.right });
    else review.send("choose", { seconds: at.x });
  }

  function select(name, event) {
    const from = locate(name, event);
    const { top, bottom } = panels.viewOf(name).frame.bbox;
    const isGated = hasGates(name);
    const shapeAt = ({ shiftKey }) => (isGated && !shiftKey ? element("shape").value : "all");
    const isDrag = (to) => Math.hypot(to.sx - from.sx, isGated ? to.sy - from.sy : 0) >= SLIP;
    const outline = element("box");
    const move = (next) => {
      const to = locate(name, next);
      const isTall = shapeAt(next) === "all" && !["altitude", "sounding"].includes(name);
      const [upper, lower] = isTall ? [top, bottom] : [from.sy, to.sy];
      outline.hidden = !isDrag(to);
      Object.assign(outline.style, {
        left: `${from.corner.x + Math.min(from.sx, to.sx)}px`,
        top: `${from.corner.y + Math.min(upper, lower)}px`,
        width: `${Math.abs(to.sx - from.sx)}px`,
        height: `${Math.abs(lower - upper)}px`,
      });
      if (name !== "sounding") map.mark("selected", rising([from.x, to.x]));
    };
    const end = (last) => {
      const to = locate(name, last);
      outline.hidden = true;
      if (!isDrag(to)) click(name, from, last);
      else review.edit({ ...boxOf(name, from, to), shape: shapeAt(last) });
    };
    const until = panels.track(move, end);
    const cancel = ({ key }) => {
      if (key !== "Escape") return;
      until.abort();
      outline.hidden = true;
      review.send("redraw");
    };
    window.addEventListener("keydown", cancel, { signal: until.signal });
  }

  function press(name, event) {
    event.preventDefault();
    const isLeft = event.button === 0;
    if (name === "map") pan(name, event, () => isLeft && clickOnMap(event));
    else if (!isLeft || name === "model" || locate(name, event).isOnAxis) pan(name, event);
    else select(name, event);
  }

  function connect() {
    for (const panel of panels.all) {
      const [name, plot] = [panel.dataset.name, panel.querySelector(".plot")];
      const options = { capture: true, passive: false };
      plot.addEventListener("mousedown", (event) => press(name, event), options);
      plot.addEventListener("wheel", (event) => wheel(name, event), options);
      plot.addEventListener("contextmenu", (event) => event.preventDefault(), options);
      plot.addEventListener("dblclick", ({ ctrlKey, metaKey, shiftKey }) => {
        if (!(ctrlKey || metaKey || shiftKey)) reset(name);
      });
    }
  }

  return { connect, resetAll: () => panels.all.forEach((panel) => reset(panel.dataset.name)) };
})();
