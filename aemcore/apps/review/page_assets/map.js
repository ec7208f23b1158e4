// The map's frame. It is a centre and a scale, so no resizing can distort it.
"use strict";

const map = (() => {
  const CLOSE_UP = 1200; // m across the shorter side, which holds a coupling and the next lines
  const ROOM = 1.1; // around the survey
  const SETTLE_MS = 120; // before the server is asked for the detail of a new view
  let bounds = null; // of the survey
  let centre = null;
  let scale = null; // m a pixel, or null to fit the survey
  let place = null; // of the chosen sounding
  let report = null;
  let timer = null;

  const view = () => panels.viewOf("map");
  const isFollowing = () => element("follow").getAttribute("aria-pressed") === "true";

  function frame() {
    const { width, height } = view().frame.bbox;
    const [west, south, east, north] = bounds;
    const whole = ROOM * Math.max((east - west) / width, (north - south) / height, 100 / width);
    const [x, y] = scale === null ? [(west + east) / 2, (south + north) / 2] : centre;
    return { x, y, size: scale ?? whole, width, height };
  }

  function draw() {
    const { x, y, size, width, height } = frame();
    if (!(width > 1 && height > 1)) return;
    const [across, up] = [(size * width) / 2, (size * height) / 2];
    view().model.x_range.setv({ start: x - across, end: x + across });
    view().model.y_range.setv({ start: y - up, end: y + up });
    const seen = { bounds: [x - across, y - up, x + across, y + up] };
    Object.assign(seen, { width: Math.round(width), height: Math.round(height) });
    clearTimeout(timer);
    timer = setTimeout(() => report(seen), SETTLE_MS);
  }

  function moveTo(x, y, size) {
    [centre, scale] = [[x, y], size];
    draw();
  }

  function pan(right, down) {
    const { x, y, size } = frame();
    moveTo(x - right * size, y + down * size, size);
  }

  function zoom(factor, about) {
    const { x, y, size } = frame();
    if (size * factor < 0.02 || size * factor > 5000) return;
    moveTo(about.x + (x - about.x) * factor, about.y + (y - about.y) * factor, size * factor);
  }

  function follow(isOn = !isFollowing()) {
    const { width, height } = view().frame.bbox;
    element("follow").setAttribute("aria-pressed", String(isOn));
    const size = CLOSE_UP / Math.max(Math.min(width, height), 100);
    moveTo(...(place ?? [0, 0]), isOn && place ? size : null);
  }

  // Draws the window's path between two times into one of the map's sources.
  function mark(name, times) {
    const model = (named) => view().model.document.get_model_by_name(named);
    const { x, y, seconds } = model("track").data;
    const [start, end] = times ?? [];
    const rows = [...seconds.keys()].filter((row) => seconds[row] >= start && seconds[row] <= end);
    rows.push(...rows.slice(-1)); // one record is drawn as a dot
    model(name).data = { x: rows.map((row) => x[row]), y: rows.map((row) => y[row]) };
  }

  function show(state) {
    const hasMoved = String(state.place) !== String(place);
    place = state.place;
    if (isFollowing() && hasMoved && place) moveTo(...place, scale);
    else if (state.is_doubt_shown && hasMoved) follow(true);
    mark("selected", state.marked);
  }

  function connect(surveyBounds, onView) {
    [bounds, report] = [surveyBounds, onView];
    const { inner_width, inner_height } = view().model.properties;
    // Not at once, as Bokeh reports the size while it is still laying the plot out.
    for (const size of [inner_width, inner_height]) size.change.connect(() => setTimeout(draw));
    draw();
  }

  return { connect, follow, mark, pan, show, zoom };
})();
