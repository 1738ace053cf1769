"use strict";
// Text from logs and missions enters the page only as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const DASHES = ["none", "7 3", "8 3 2 3", "2 3"];
const SVG_TAGS = new Set(["svg", "g", "path", "line", "rect", "circle", "text"]);
const END_MARKS = { goal: "★", captured: "✕", timeout: "■", aborted: "◆" };
const slider = document.getElementById("time");
const painters = []; // each redraws its part for a time
const spans = data.runs.flatMap((run) => run.aircraft.map((each) => each.time_s));
const firstS = Math.floor(Math.min(...spans.map((times) => times[0])));
const lastS = Math.max(firstS + 1, Math.ceil(Math.max(...spans.map((times) => times.at(-1)))));
let nowS = 0;

function add(parent, tag, attributes = {}, text = "") {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  set(node, attributes).textContent = text;
  return parent.appendChild(node);
}

function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

function pen(n) {
  const stroke = data.colours[n % data.colours.length];
  return { stroke, "stroke-dasharray": DASHES[n % DASHES.length], "stroke-width": 2 };
}

function indexAt(times, timeS) {
  let [low, high] = [0, times.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= timeS + 1e-6) low = middle;
    else high = middle - 1;
  }
  return low;
}

function pathOf(xs, ys, toX, toY, from = 0, to = xs.length - 1) {
  let [text, drawing] = ["", false];
  for (let n = from; n <= to; n++) {
    const known = xs[n] !== null && ys[n] !== null;
    if (known) text += `${drawing ? "L" : "M"}${toX(xs[n]).toFixed(1)} ${toY(ys[n]).toFixed(1)}`;
    drawing = known;
  }
  return text;
}

function extent(lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of lists.flat()) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return [low, high];
}

function roundStep(span) {
  const power = 10 ** Math.floor(Math.log10(span));
  return power * [5, 2, 1].find((factor) => factor * power <= span * 1.0001);
}

function ticks(low, high, count) {
  const step = roundStep((high - low) / count);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, n) => Number(((first + n) * step).toPrecision(6)));
}

function cellText(cell) {
  if (typeof cell !== "number" || Number.isInteger(cell)) return cell ?? "–";
  return cell.toFixed(Math.abs(cell) < 10 ? 2 : 1);
}

function drawTable(parent, [header, ...rows], attributes = {}) {
  const table = add(add(parent, "div", { class: "scroll" }), "table", attributes);
  const head = add(add(table, "thead"), "tr");
  for (const title of header) add(head, "th", {}, title);
  const body = add(table, "tbody");
  return rows.map((row) => {
    const line = add(body, "tr");
    for (const cell of row) add(line, "td", {}, cellText(cell));
    return line;
  });
}

// Fits the tracks, and the fence if asked, into the map's box.
function projection(run, withFence, width, height) {
  const movers = [...run.aircraft, ...run.threats];
  const marks = [...run.goals, ...(withFence ? run.fence : [])];
  const [west, east] = extent([...movers.map((m) => m.east_m), marks.map((mark) => mark[0])]);
  const [south, north] = extent([...movers.map((m) => m.north_m), marks.map((mark) => mark[1])]);
  const scale = 0.84 * Math.min(width / (east - west || 1), height / (north - south || 1));
  return {
    scale,
    x: (m) => width / 2 + (m - (west + east) / 2) * scale,
    y: (m) => height / 2 - (m - (south + north) / 2) * scale,
  };
}

function drawThreat(svg, threat, view, viewer) {
  const { x, y, scale } = view;
  const colour = data.threatColour;
  const d = threat.outline.map((loop) => `M${loop.join("L")}Z`).join("");
  const zone = add(svg, "path", { class: "zone", d, stroke: colour, "fill-rule": "evenodd" });
  zone.style.fill = `${colour}30`;
  add(svg, "path", { d: pathOf(threat.east_m, threat.north_m, x, y), stroke: colour });
  const marker = add(svg, "g");
  add(marker, "circle", { r: threat.capture_m * scale, fill: "none", stroke: colour });
  const nose = add(marker, "path", { d: "M0 -9L6 0L0 6L-6 0Z", stroke: colour });
  add(marker, "text", { x: 10, y: -8 }, threat.name);
  return (timeS) => {
    const n = indexAt(threat.time_s, timeS);
    const [eastM, northM, deg] = [threat.east_m[n], threat.north_m[n], threat.course_deg[n]];
    set(marker, { transform: `translate(${x(eastM)} ${y(northM)})` });
    set(nose, { transform: `rotate(${deg})` }).style.fill = threat.active[n] ? colour : "#fff";
    marker.style.display = eastM === null ? "none" : "";
    zone.style.display = threat.active[n] ? "" : "none";
    const k = indexAt(viewer.time_s, Math.min(timeS, viewer.ended_s ?? Infinity));
    const [leadM, rad] = [viewer.speed_mps[k] * threat.lead_s, (viewer.course_deg[k] * Math.PI) / 180];
    const centre = `${x(eastM - leadM * Math.sin(rad))} ${y(northM - leadM * Math.cos(rad))}`;
    set(zone, { transform: `translate(${centre}) rotate(${deg - 90}) scale(${scale})` });
  };
}

function drawAircraft(svg, own, number, { x, y }) {
  const style = pen(number);
  const whole = pathOf(own.east_m, own.north_m, x, y);
  add(svg, "path", { ...style, d: whole, opacity: 0.35, "stroke-width": 1.2 });
  const flown = add(svg, "path", style);
  const end = indexAt(own.time_s, own.ended_s ?? Infinity);
  const place = { x: x(own.east_m[end]), y: y(own.north_m[end]) + 7, "text-anchor": "middle" };
  const endMark = add(svg, "text", place, END_MARKS[own.outcome] ?? "");
  endMark.style.cssText = `font-size: 20px; font-weight: 700; fill: ${style.stroke}`;
  const marker = add(svg, "g", { class: "aircraft" });
  const nose = add(marker, "path", { d: "M0 -10L7 8L0 4L-7 8Z", stroke: "#fff" });
  nose.style.fill = style.stroke;
  add(marker, "text", { x: 10, y: [8, -10, 26][number % 3] }, own.name);
  return (timeS) => {
    const n = indexAt(own.time_s, timeS);
    set(flown, { d: pathOf(own.east_m, own.north_m, x, y, 0, Math.min(n, end)) });
    set(marker, { transform: `translate(${x(own.east_m[n])} ${y(own.north_m[n])})` });
    set(nose, { transform: `rotate(${own.course_deg[n]})` });
    const logged = timeS > own.time_s[0] - 1 && timeS < own.time_s.at(-1) + 1;
    marker.style.opacity = logged ? (n > end ? 0.45 : 1) : 0;
  };
}

function drawMap(parent, run, choice) {
  const [width, height] = [640, 450];
  const label = "Map of the tracks, the fence and the zones";
  const svg = add(parent, "svg", { class: "map", viewBox: `0 0 ${width} ${height}`, "aria-label": label });
  const view = projection(run, choice.fence, width, height);
  const { x, y, scale } = view;
  const outline = (corners) => `M${corners.map(([east, north]) => `${x(east)} ${y(north)}`).join("L")}Z`;
  if (run.fence.length) {
    add(svg, "path", { class: "fence", d: outline(run.fence), stroke: "#555", "stroke-dasharray": "10 5" });
  }
  for (const corners of run.keepOuts) {
    add(svg, "path", { class: "keep-out", d: outline(corners), stroke: "#555" }).style.fill = "#5554";
  }
  for (const [east, north, radius] of run.goals) {
    add(svg, "circle", { cx: x(east), cy: y(north), r: radius * scale, fill: "none", stroke: "#555" });
  }
  const barM = roundStep(width / scale / 5);
  add(svg, "path", { d: `M14 ${height - 18}v5h${barM * scale}v-5`, stroke: "#333" });
  add(svg, "text", { x: 18, y: height - 20 }, `${Number(barM.toPrecision(3))} m, north up`);
  return [
    ...run.threats.map((threat) => drawThreat(svg, threat, view, run.aircraft[choice.viewer])),
    ...run.aircraft.map((own, n) => drawAircraft(svg, own, n, view)),
  ];
}

// A line is {times, values, style, label}. A plot with nothing to show is left out.
function drawPlot(parent, title, allLines, { level = null, shaded = [] } = {}) {
  const lines = allLines.filter((line) => line.values.some((value) => value !== null));
  if (!lines.length) return [];
  const [width, height, left, top, bottom] = [640, 112, 44, 16, 96];
  let [low, high] = extent([...lines.map((line) => line.values), [level]]);
  const pad = (high - low) * 0.05 || 1;
  [low, high] = [low - pad, high + pad];
  const x = (timeS) => left + ((timeS - firstS) / (lastS - firstS)) * (width - left - 8);
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
  const svg = add(parent, "svg", { class: "plot", viewBox: `0 0 ${width} ${height}` });
  for (const [from, to] of shaded) {
    const box = { x: x(from), y: top, width: x(to) - x(from), height: bottom - top };
    add(svg, "rect", { ...box, class: "parted", fill: "#F0E44299" });
  }
  const across = (value, stroke) => add(svg, "path", { d: `M${left} ${y(value)}H${width - 8}`, stroke });
  for (const value of ticks(low, high, 2)) {
    across(value, "#e6e6e6");
    add(svg, "text", { x: left - 5, y: y(value) + 4, "text-anchor": "end" }, value);
  }
  for (const timeS of ticks(firstS, lastS, 6)) {
    add(svg, "text", { x: x(timeS), y: height - 4, "text-anchor": "middle" }, timeS);
  }
  if (level !== null) across(level, "#555");
  for (const { times, values, style } of lines) {
    add(svg, "path", { ...style, d: pathOf(times, values, x, y) });
  }
  add(svg, "text", { class: "title", x: 0, y: 11 }, title);
  const readout = add(svg, "text", { x: width - 8, y: 11, "text-anchor": "end" });
  const cursor = add(svg, "line", { class: "cursor", y1: top, y2: bottom, stroke: "#000" });
  svg.onpointerdown = svg.onpointermove = (event) => {
    const at = (event.offsetX / svg.clientWidth) * width;
    if (event.buttons) seek(firstS + ((at - left) / (width - left - 8)) * (lastS - firstS));
  };
  return [
    (timeS) => {
      set(cursor, { x1: x(timeS), x2: x(timeS) });
      const read = ({ label, times, values }) => `${label} ${cellText(values[indexAt(times, timeS)])}`;
      readout.textContent = lines.slice(0, 3).map(read).join("  ·  ");
    },
  ];
}

function drawPlots(parent, run, choice) {
  const each = (key) =>
    run.aircraft.map((own, n) => ({ times: own.time_s, values: own[key], style: pen(n), label: own.name }));
  const own = run.aircraft[choice.viewer];
  const turn = (key, label, stroke, width, dash = "none") => {
    const style = { stroke, "stroke-width": width, "stroke-dasharray": dash };
    return { times: own.time_s, values: own[key], style, label };
  };
  const turns = [
    turn("flown_dps", "flown (grey)", "#aaa", 3),
    turn("sent_dps", "sent (solid)", pen(choice.viewer).stroke, 1.5),
    turn("law_dps", "law (dashed)", "#000", 1.2, "4 3"),
  ];
  return [
    ...drawPlot(parent, "Margin, m (in a zone below 0)", each("margin_m"), { level: 0 }),
    ...drawPlot(parent, "Risk", each("risk"), { level: run.threshold }),
    ...drawPlot(parent, `Right turn, °/s: ${own.name}`, turns, { shaded: own.parted }),
    ...drawPlot(parent, "Height above home, m", each("height_m")),
    ...drawPlot(parent, "Link, packets a second", each("packets_hz"), { level: 0 }),
  ];
}

function drawChoices(parent, run, number, choice, redraw) {
  const row = add(parent, "div", { class: "choices" });
  add(row, "span", { class: "muted" }, run.threats.length ? "Zones and turns of" : "Turns of");
  run.aircraft.forEach((own, n) => {
    const label = add(row, "label");
    const radio = add(label, "input", { type: "radio", name: `viewer-${number}` });
    radio.checked = n === choice.viewer;
    radio.onchange = () => redraw({ viewer: n });
    add(add(label, "svg"), "path", { ...pen(n), d: "M0 5H26" });
    label.append(own.name);
  });
  if (run.fence.length) {
    const label = add(row, "label");
    add(label, "input", { type: "checkbox" }).onchange = (event) => redraw({ fence: event.target.checked });
    label.append("whole fence");
  }
}

function drawTimeline(parent, run) {
  add(parent, "h2", {}, "Timeline");
  const header = ["time s", "who", "kind", "what"];
  const rows = drawTable(parent, [header, ...run.moments], { class: "timeline" });
  run.moments.forEach(([timeS, , kind], n) => {
    rows[n].onclick = () => seek(timeS);
    rows[n].classList.toggle("outcome", kind === "outcome");
  });
  const current = rows[run.moments.findIndex(([timeS]) => timeS >= 0)];
  if (current) requestAnimationFrame(() => (current.closest(".scroll").scrollTop = current.offsetTop));
  painters.push((timeS) => {
    rows.forEach((row, n) => row.classList.toggle("future", run.moments[n][0] > timeS));
  });
}

function drawRun(run, number) {
  const article = add(document.getElementById("runs"), "article");
  add(article, "h1", { class: { true: "good", false: "bad" }[run.good] ?? "" }, run.headline);
  add(article, "p", { class: "muted" }, run.title);
  const summary = add(article, "div", run.remarks.length ? { class: "pair" } : {});
  drawTable(summary, run.tables[0]);
  const remarks = add(summary, "ul");
  for (const remark of run.remarks) add(remarks, "li", {}, remark);

  const views = add(article, "div", { class: "pair" });
  const [left, plots] = [add(views, "div"), add(views, "div")];
  const choice = { viewer: 0, fence: false };
  let parts = [];
  const redraw = (change) => {
    Object.assign(choice, change);
    map.replaceChildren();
    plots.replaceChildren();
    parts = [...drawMap(map, run, choice), ...drawPlots(plots, run, choice)];
    seek(nowS);
  };
  drawChoices(left, run, number, choice, redraw);
  const map = add(left, "div");
  if (run.goals.length) {
    const key = "★ goal, ✕ captured, ■ timeout, ◆ aborted. Yellow in the turn plot: the setpoints sent part from the law.";
    add(left, "p", { class: "muted" }, key);
  }
  painters.push((timeS) => parts.forEach((paint) => paint(timeS)));

  const details = add(article, "div", { class: "pair" });
  drawTimeline(add(details, "div"), run);
  const facts = add(details, "div");
  if (run.threats.length) add(facts, "h2", {}, "Who chased whom");
  if (run.chases.length) drawTable(facts, [["threat", "chased", "from s", "until s"], ...run.chases]);
  else if (run.threats.length) add(facts, "p", {}, "No chase was recorded.");
  add(facts, "h2", {}, "The log");
  for (const table of run.tables.slice(1)) drawTable(facts, table);
  for (const note of run.notes) add(facts, "p", {}, note);
  redraw({});
}

function seek(timeS) {
  slider.value = nowS = Math.min(Math.max(timeS, firstS), lastS);
  document.getElementById("clock").textContent = `${nowS.toFixed(1)} s`;
  for (const paint of painters) paint(nowS);
}

function wireControls() {
  const button = document.getElementById("play");
  let [frame, lastMs] = [null, 0];
  const stop = () => {
    cancelAnimationFrame(frame);
    [frame, button.textContent] = [null, "Play"];
  };
  const advance = (ms) => {
    seek(nowS + (Math.max(0, ms - lastMs) / 1000) * document.getElementById("pace").value);
    [frame, lastMs] = [requestAnimationFrame(advance), ms];
    if (nowS >= lastS) stop();
  };
  button.onclick = () => {
    if (frame !== null) return stop();
    if (nowS >= lastS) seek(firstS);
    [frame, lastMs, button.textContent] = [requestAnimationFrame(advance), performance.now(), "Pause"];
  };
  set(slider, { min: firstS, max: lastS }).oninput = () => seek(Number(slider.value));
}

wireControls();
data.runs.forEach(drawRun);
