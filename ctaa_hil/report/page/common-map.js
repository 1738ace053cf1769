// The map of every page, as plotly.js traces. A place is [east, north], in metres.
// A trace's `meta` says what it shows.
const LABEL_SIDES = { "middle right": [1, 0], "top center": [0, 1], "bottom center": [0, -1], "middle left": [-1, 0] };
const HALO = "1px 1px 1px #fff, -1px -1px 1px #fff, 1px -1px 1px #fff, -1px 1px 1px #fff";

// Puts each name on the side of its arrow that is farthest from the other arrows and names.
function spreadNames(traces, layout, wholePx) {
  const widthPx = wholePx - layout.margin.l - layout.margin.r;
  const [west, east] = layout.xaxis.range ?? [0, 1];
  const westPx = (west * widthPx) / (east - west);
  const darts = traces.filter((each) => each.textposition && each.x[0] !== null);
  const placePx = ({ x, y }) => [x[0], y[0]].map((metres) => (metres * widthPx) / (east - west));
  const taken = darts.map((dart) => ({ dart, at: placePx(dart), half: [dart.marker.size / 2, dart.marker.size / 2] }));
  const apartPx = (a, b) => Math.hypot(...[0, 1].map((k) => Math.max(Math.abs(a.at[k] - b.at[k]) - a.half[k] - b.half[k], 0)));
  for (const dart of darts) {
    const { size } = dart.textfont;
    const half = [0.3 * size * dart.text[0].length, 0.6 * size];
    const choices = Object.entries(LABEL_SIDES).map(([side, toward]) => {
      const box = { side, half, at: placePx(dart).map((px, k) => px + toward[k] * (half[k] + dart.marker.size / 2)) };
      const rooms = taken.filter((other) => other.dart !== dart).map((other) => apartPx(box, other));
      const insidePx = Math.min(box.at[0] - half[0] - westPx, westPx + widthPx - box.at[0] - half[0]);
      return { ...box, roomPx: Math.min(size, ...rooms, insidePx + size) }; // more room is no better, so that a name stays put
    });
    const best = choices.reduce((first, other) => (other.roomPx > first.roomPx ? other : first));
    dart.textposition = best.side;
    taken.push(best);
  }
  return traces;
}

function loopsTrace(meta, loops, style) {
  const places = loops.flatMap((loop) => [...loop, loop[0], [null, null]]);
  const [x, y] = [0, 1].map((axis) => places.map((place) => place[axis]));
  return { meta, x, y, mode: "lines", hoverinfo: "skip", ...style };
}

function circle([east, north], radius) {
  const angles = Array.from({ length: 48 }, (_, n) => (n * Math.PI) / 24);
  return angles.map((angle) => [east + radius * Math.cos(angle), north + radius * Math.sin(angle)]);
}

// `airspace` comes from scenery.airspace_data. `scale` thickens everything, for use outdoors.
function airspaceTraces(airspace, scale = 1) {
  const { fence, keepOuts, starts, goals, goalRadius } = airspace;
  const line = { color: "#444", width: 1.2 * scale };
  const marks = (meta, places, symbol) => ({
    meta,
    x: places.map((place) => place[0]),
    y: places.map((place) => place[1]),
    mode: "markers",
    marker: { symbol, size: 8 * scale, color: "#444" },
    hovertemplate: `${meta}<extra></extra>`,
  });
  return [
    loopsTrace("fence", fence.length ? [fence] : [], { line: { ...line, width: 2 * scale, dash: "dash" } }),
    loopsTrace("keep-out", keepOuts, { line, fill: "toself", fillcolor: "rgba(70,70,70,0.3)" }),
    loopsTrace("goal radius", goals.map((goal) => circle(goal, goalRadius)), { line }),
    marks("start", starts, "square-open"),
    marks("goal", goals, "cross-thin-open"),
  ];
}

// A pose has east_m, north_m and course_deg.
function dartTrace(meta, pose, label, colour, { scale = 1, hollow = false } = {}) {
  const line = { color: hollow ? colour : "#fff", width: hollow ? 2 : 1 };
  return {
    meta,
    x: [pose.east_m],
    y: [pose.north_m],
    text: [plain(label)],
    mode: "markers+text",
    textposition: "middle right",
    textfont: { size: 12 * scale, color: colour, weight: 700, shadow: HALO },
    marker: { symbol: "arrow", angle: pose.course_deg, size: 15 * scale, color: hollow ? "#fff" : colour, line },
    hoverinfo: "skip",
  };
}

// The pursuer's reach, moved back by what the aircraft covers while the pursuer flies its range.
function zoneLoops(shape, pose, aircraft) {
  const [course, heading] = [aircraft.course_deg, pose.course_deg].map((deg) => (deg * Math.PI) / 180);
  const leadM = aircraft.speed_mps * shape.lead_s;
  const [east, north] = [pose.east_m - leadM * Math.sin(course), pose.north_m - leadM * Math.cos(course)];
  const [sin, cos] = [Math.sin(heading), Math.cos(heading)];
  const placed = ([ahead, left]) => [east + ahead * sin - left * cos, north + ahead * cos + left * sin];
  return shape.outline.map((loop) => loop.map(placed));
}

// `shape` comes from scenery.threat_shapes. The zone is the one for `aircraft`, if there is one.
function threatTraces(shape, pose, aircraft, scale = 1) {
  const color = pose.stale ? "#777777" : data.threatColour;
  const line = { color, width: scale };
  const loops = pose.active && aircraft ? zoneLoops(shape, pose, aircraft) : [];
  const capture = pose.active ? [circle([pose.east_m, pose.north_m], shape.capture_m)] : [];
  return [
    loopsTrace("zone", loops, { line, fill: "toself", fillcolor: `${color}30` }),
    loopsTrace("capture radius", capture, { line }),
    dartTrace("pursuer", pose, shape.name, color, { scale, hollow: !pose.active || pose.stale }),
  ];
}

// With no places, it fits the traces. Whatever the reader does to the view lasts until `revision` changes.
function mapLayout(easts = [], norths = [], revision = 1) {
  const [x, y] = [extent(easts), extent(norths)];
  const pad = 0.07 * Math.max(x[1] - x[0], y[1] - y[0]) || 10;
  const axis = (text, [low, high]) => ({
    title: { text, standoff: 4 },
    ...(low <= high && { range: [low - pad, high + pad] }),
    zeroline: false,
    gridcolor: "#e9e9e6",
    linecolor: "#bbb",
    mirror: true,
  });
  return {
    xaxis: axis("east (m)", x),
    yaxis: { ...axis("north (m)", y), scaleanchor: "x" },
    uirevision: revision,
    margin: { l: 56, r: 8, t: 8, b: 40 },
    font: FONT,
    showlegend: false,
    dragmode: "pan",
    hovermode: "closest",
  };
}
