const END_SYMBOLS = { goal: "star", captured: "x", timeout: "square", aborted: "diamond" };
const hidden = new Set(["not valid"]); // and the numbers of groups

function runTraces(run, n) {
  const line = { ...pen(run.group, 1.5), ...(!run.valid && { color: "#999" }) };
  return run.tracks.map(({ name, outcome, x, y }) => ({
    meta: "track",
    x,
    y,
    customdata: x.map(() => n),
    mode: "lines+markers",
    line,
    opacity: 0.8,
    marker: { symbol: END_SYMBOLS[outcome], color: line.color, size: x.map((_, k) => (k === x.length - 1 ? 11 : 0)) },
    hovertemplate: `run ${n + 1}, ${plain(data.groups[run.group].label)}<br>${plain(name)}: ${outcome}<extra></extra>`,
  }));
}

function drawTracks() {
  const isShown = (run) => !hidden.has(run.group) && (run.valid || !hidden.has("not valid"));
  const tracks = data.runs.flatMap((run, n) => (isShown(run) ? runTraces(run, n) : []));
  const patrols = data.patrols.map((path) => ({
    x: path.map((place) => place[0]),
    y: path.map((place) => place[1]),
    mode: "lines",
    line: { color: data.threatColour, width: 3 },
    hoverinfo: "skip",
  }));
  const everything = [...data.runs.flatMap((run) => run.tracks), ...patrols];
  const layout = mapLayout(...["x", "y"].map((axis) => everything.flatMap((each) => each[axis])));
  return Plotly.react("map", [...airspaceTraces(data.airspace), ...patrols, ...tracks], layout, PLOT_CONFIG);
}

function addChoice(key, text) {
  const label = add(byId("shown"), "label");
  const box = add(label, "input", { type: "checkbox" });
  box.checked = !hidden.has(key);
  box.onchange = () => {
    hidden[box.checked ? "delete" : "add"](key);
    drawTracks();
  };
  if (typeof key === "number") addSwatch(label, key);
  label.append(text);
}

// A value with its interval, on the row of a group. A prediction is hollow, and a little lower.
function estimate(row, value, interval, isPredicted) {
  const { color } = pen(row);
  const [low, high] = interval ?? [value, value];
  const what = isPredicted ? "predicted" : "flown";
  return {
    meta: what,
    x: [value],
    y: [row + 0.28 * isPredicted],
    mode: "markers",
    marker: { color, size: 11, symbol: isPredicted ? "diamond-open" : "circle" },
    error_x: { array: [high - value], arrayminus: [value - low], color },
    hovertemplate: `${what}: %{x:.3g}<extra></extra>`,
  };
}

function drawEstimates(id, read, xaxis, more = []) {
  const traces = data.groups.flatMap((group, row) =>
    [group, ...(group.predicted ?? [])].map((each) => estimate(row, ...read(each), each !== group)),
  );
  const ticktext = data.groups.map((group) => plain(group.label));
  const yaxis = { tickvals: [...ticktext.keys()], ticktext, range: [ticktext.length - 0.4, -0.6], automargin: true };
  byId(id).style.height = `${60 + 44 * Math.max(ticktext.length, 3)}px`;
  const layout = {
    xaxis: { ...xaxis, zeroline: false },
    yaxis: { ...yaxis, zeroline: false, showgrid: false },
    margin: { l: 90, r: 12, t: 8, b: 28 },
    font: FONT,
    showlegend: false,
  };
  Plotly.newPlot(id, [...more, ...traces], layout, PLOT_CONFIG);
}

function drawRuns() {
  drawTable(byId("runs"), data.runTable).forEach((row, n) => {
    row.classList.toggle("faint", !data.runs[n].valid);
    row.firstChild.replaceChildren();
    add(row.firstChild, "a", { href: data.links[n] }, `run ${n + 1}`);
    row.onclick = (event) => event.target.matches("a") || location.assign(data.links[n]);
  });
}

byId("headline").textContent = data.headline;
byId("title").textContent = data.title;
drawTable(byId("groups"), data.groupTable);
for (const note of data.notes) add(byId("groups"), "p", {}, note);
data.groups.forEach((group, n) => addChoice(n, group.label));
if (data.runs.some((run) => !run.valid)) addChoice("not valid", "not valid (grey)");
drawTracks().then((map) =>
  map.on("plotly_click", ({ points: [{ customdata: n }] }) => n === undefined || location.assign(data.links[n])),
);
const counted = data.runs.filter((run) => run.valid);
drawEstimates("rates", (each) => [each.success_rate, each.interval], { range: [-0.03, 1.03] });
drawEstimates("zones", ({ measures }) => [measures.in_zone_s.mean, measures.in_zone_s.interval], {}, [
  {
    x: counted.map((run) => run.in_zone_s),
    y: counted.map((run) => run.group - 0.25),
    mode: "markers",
    marker: { symbol: "line-ns-open", size: 9, color: counted.map((run) => pen(run.group).color) },
    hovertemplate: "%{x:.3g} s<extra></extra>",
  },
]);
drawRuns();
drawTerms(byId("terms"), data.terms);
