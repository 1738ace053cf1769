// The report's plots, stacked on one axis of time. They show `view`, which report.js owns.
const PLOT_MARGIN = { l: 52, r: 44, t: 66, b: 12 };
const [ROW_PX, STRIP_PX, GAP_PX, LINE_PX] = [78, 40, 10, 16];
const MODE_COLOURS = { GUIDED: "#bfe0f5", RTL: "#f3d1e4", LOITER: "#d5eee4", TAKEOFF: "#fbe7bd", AUTO: "#e1dbf3" };
const COMPASS = { range: [-15, 375], tickmode: "array", tickvals: [0, 180, 360] };
const EVENT_COLOURS = { outcome: "#000", zone: "#D55E00", chase: "#D55E00", link: "#CC79A7", nearest: "#000" };

function seriesTrace(own, key, label, line, more = {}) {
  const hovertemplate = `${plain(label)} %{y}<extra></extra>`;
  const hoverlabel = { bgcolor: "#fff", bordercolor: line.color, font: FONT };
  return own[key] ? [{ meta: key, x: own.time_s, y: own[key], mode: "lines", line, hovertemplate, hoverlabel, ...more }] : [];
}

function stripTraces(own) {
  const ends = [...own.modes.slice(1).map(([timeS]) => timeS), own.time_s.at(-1)];
  const spans = own.modes.map(([fromS, mode], n) => [Math.max(fromS, view.fromS), Math.min(ends[n], view.toS), mode]);
  const heard = own.gaps.reduce((parts, [lostS, backS]) => parts.flatMap(([fromS, toS, mode]) => [[fromS, Math.min(toS, lostS), mode], [Math.max(fromS, backS), toS, mode]].filter(([a, b]) => a < b)), spans);
  const shown = heard.filter(([fromS, toS]) => fromS < toS); // cut to the view, which keeps each name in sight
  const moments = data.moments.filter(([, , kind]) => kind !== "mode");
  return [
    {
      meta: "modes",
      type: "bar",
      orientation: "h",
      base: shown.map(([fromS]) => fromS),
      x: shown.map(([fromS, toS]) => toS - fromS),
      y: shown.map(() => 1),
      width: 1,
      text: shown.map(([, , mode]) => plain(mode)),
      textposition: "inside",
      insidetextanchor: "middle",
      textangle: 0,
      marker: { color: shown.map(([, , mode]) => MODE_COLOURS[mode] ?? "#e4e4e4"), line: { color: "#fff", width: 1 } },
      hoverinfo: "skip",
    },
    {
      meta: "events",
      x: moments.map(([timeS]) => timeS),
      y: moments.map(() => 0),
      text: moments.map(([, who, , what]) => plain(`${who}: ${what}`)),
      mode: "markers",
      marker: { symbol: "triangle-up", size: 9, color: moments.map(([, , kind]) => EVENT_COLOURS[kind] ?? "#888") },
      hovertemplate: "%{text}<extra></extra>",
    },
  ];
}

// A row for each quantity that the law has logged.
function loggedRows() {
  const names = new Set(data.aircraft.flatMap((each) => each.logged.map(([name]) => name)));
  const traceOf = (own, n, name) => seriesTrace({ time_s: own.time_s, logged: new Map(own.logged).get(name) }, "logged", own.name, pen(n, 1.6));
  return [...names].map((name) => ({
    title: `<b>${plain(name)}</b>, logged by the law`,
    traces: data.aircraft.flatMap((own, n) => traceOf(own, n, name)),
  }));
}

// A row is {title, traces}, and may have a `level` to mark, spans to shade, or traces for a `right` axis.
function plotRows() {
  const own = data.aircraft[view.viewer];
  const whose = data.aircraft.length > 1 ? ` of ${plain(own.name)}` : "";
  const team = (key) => data.aircraft.flatMap((each, n) => seriesTrace(each, key, each.name, pen(n, 1.6)));
  const solid = { color: pen(view.viewer).color, width: 1.6 };
  const grey = { color: "#999", width: 1.6 };
  const turns = [
    ...seriesTrace(own, "flown_dps", "flown", { ...grey, width: 2.5 }),
    ...seriesTrace(own, "sent_dps", "sent", solid),
    ...seriesTrace(own, "law_dps", "law", { color: "#000", width: 1.2, dash: "dot" }),
  ];
  const speeds = [...seriesTrace(own, "speed_mps", "ground", grey), ...seriesTrace(own, "airspeed_mps", "air", solid)];
  const bearings = seriesTrace(own, "wind_from_deg", "from", grey, { mode: "markers", marker: { color: "#999", size: 2 } });
  const [percent, volts] = [team("battery_percent"), seriesTrace(own, "battery_volts", "volts", grey)];
  return [
    { title: `<b>Mode</b>${whose}, and <b>events</b>`, traces: stripTraces(own), isStrip: true },
    { title: "<b>Margin</b>, m: in a zone below 0", traces: team("margin_m"), level: 0 },
    { title: "<b>Risk</b>", traces: team("risk"), level: data.threshold },
    { title: `<b>Turn rate</b>${whose}, °/s: flown (grey), sent (colour), law (dotted)`, traces: turns, shaded: own.parted },
    ...loggedRows(),
    { title: "<b>Roll</b>, °", traces: team("roll_deg") },
    { title: `<b>Speed</b>${whose}, m/s: ground (grey), air (colour)`, traces: speeds },
    { title: "<b>Height</b> above home, m", traces: team("height_m") },
    { title: "<b>Wind</b>, m/s, and its bearing (grey, right)", traces: team("wind_mps"), level: 0, right: bearings, rightAxis: COMPASS },
    percent.length
      ? { title: `<b>Battery</b>, %, and volts${whose} (grey, right)`, traces: percent, level: 0, right: volts }
      : { title: "<b>Battery</b>, V", traces: team("battery_volts") },
    { title: "<b>Link</b>, packets a second", traces: team("packets_hz"), level: 0 },
  ].filter((row) => row.traces.length);
}

// Fits the values that are in view, so that a take-off does not flatten the run.
function valueAxis(traces, level = null) {
  const shown = traces.flatMap(({ x, y }) => inView({ time_s: x, y }, "y"));
  const [low, high] = extent([...shown, level]);
  const pad = Math.max((high - low) * 0.08, Math.abs(high) * 0.02) || 1;
  return { range: low <= high ? [low - pad, high + pad] : [0, 1], fixedrange: true, zeroline: false, nticks: 5, gridcolor: "#ececec" };
}

function gapShape([x0, x1]) {
  const label = { text: "no data", textposition: "top center", font: FONT };
  const isWide = x1 - x0 > (view.toS - view.fromS) / 12;
  return { type: "rect", name: "gap", x0, x1, yref: "paper", y0: 0, y1: 1, fillcolor: "#8883", line: { width: 0 }, layer: "below", ...(isWide && { label }) };
}

// The axis of time again, where it stays in sight as the plots scroll.
function paintRuler() {
  const roughS = ((view.toS - view.fromS) * 70) / Math.max(byId("ruler").clientWidth, 140);
  const stepS = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(roughS))).find((each) => each >= roughS);
  byId("ruler").replaceChildren();
  for (let n = Math.ceil(view.fromS / stepS); n * stepS <= view.toS; n++) {
    const tick = add(byId("ruler"), "span", {}, `${Number((n * stepS).toPrecision(8))} s`);
    tick.style.left = `${(100 * (n * stepS - view.fromS)) / (view.toS - view.fromS)}%`;
  }
}

function paintPlots() {
  paintRuler();
  const rows = plotRows();
  const heightOf = (row) => (row.isStrip ? STRIP_PX : ROW_PX);
  const width = charactersIn(byId("plots").clientWidth - PLOT_MARGIN.l - 4);
  for (const row of rows) row.lines = wrapped(row.title, width);
  // The first title's last line is in the margin.
  const innerPx = rows.reduce((sum, row) => sum + heightOf(row) + GAP_PX + LINE_PX * row.lines.length, -GAP_PX - LINE_PX);
  const title = { text: data.run_s ? "seconds from the start of the run" : "seconds", standoff: 4 };
  const layout = {
    height: innerPx + PLOT_MARGIN.t + PLOT_MARGIN.b,
    margin: { ...PLOT_MARGIN, autoexpand: false },
    font: FONT,
    showlegend: false,
    dragmode: byId("plots").layout?.dragmode ?? "zoom",
    hovermode: "x",
    hoversubplots: "axis",
    hoverdistance: 6,
    xaxis: { range: [view.fromS, view.toS], title, side: "top", ticklabelstandoff: 20, zeroline: false, gridcolor: "#ececec" },
    annotations: [],
    shapes: data.aircraft[view.viewer].gaps.map(gapShape),
  };
  const traces = [];
  let topPx = innerPx + LINE_PX;
  rows.forEach((row, n) => {
    const [left, right] = [n ? n + 1 : "", n + 1 + rows.length];
    topPx -= LINE_PX * row.lines.length;
    const domain = [(topPx - heightOf(row)) / innerPx, topPx / innerPx];
    topPx -= heightOf(row) + GAP_PX;
    const strip = { range: [-0.5, 1.5], visible: false, fixedrange: true };
    layout[`yaxis${left}`] = { ...(row.isStrip ? strip : valueAxis(row.traces, row.level)), domain };
    traces.push(...row.traces.map((trace) => ({ ...trace, yaxis: `y${left}` })));
    if (row.right?.length) {
      layout[`yaxis${right}`] = { ...valueAxis(row.right), overlaying: `y${left}`, side: "right", showgrid: false, tickmode: "auto", color: "#666", ...row.rightAxis };
      traces.push(...row.right.map((trace) => ({ ...trace, yaxis: `y${right}` })));
    }
    const corner = { xref: "paper", yref: "paper", x: 0, y: domain[1], xanchor: "left", yanchor: "bottom" };
    layout.annotations.push({ text: row.lines.join("<br>"), align: "left", showarrow: false, ...corner });
    if (typeof row.level === "number") {
      const line = { color: "#666", width: 1 };
      layout.shapes.push({ type: "line", xref: "paper", x0: 0, x1: 1, yref: `y${left}`, y0: row.level, y1: row.level, line });
    }
    for (const [x0, x1] of row.shaded ?? []) {
      const style = { fillcolor: "#F0E44299", line: { width: 0 }, layer: "below" };
      layout.shapes.push({ type: "rect", x0, x1, yref: "paper", y0: domain[0], y1: domain[1], ...style });
    }
  });
  byId("plots").style.height = `${layout.height}px`;
  return Plotly.react("plots", traces, layout, { ...PLOT_CONFIG, doubleClick: false });
}

function paintCursor() {
  const share = (view.nowS - view.fromS) / (view.toS - view.fromS);
  const { l, r } = PLOT_MARGIN;
  byId("cursor").hidden = share < 0 || share > 1;
  byId("cursor").style.left = `calc(${l}px + ${share} * (100% - ${l + r}px))`;
}
