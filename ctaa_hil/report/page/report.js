// One view, of a span of time and a moment in it, ties the map, the plots and the timeline together.
const [firstS, lastS] = extent(data.aircraft.flatMap((own) => [own.time_s[0], own.time_s.at(-1)]));
const wholeSpan = [Math.floor(firstS), Math.max(Math.floor(firstS) + 1, Math.ceil(lastS))];
const homeSpan = data.run_s ?? wholeSpan;
const view = { fromS: homeSpan[0], toS: homeSpan[1], nowS: data.run_s ? 0 : wholeSpan[0], viewer: 0, playing: false };
let timelineRows = [];
let pendingFrame = null;

function paintMoment() {
  const own = data.aircraft[view.viewer];
  const at = poseAt(own, view.nowS);
  const mode = own.modes.findLast(([fromS]) => fromS <= view.nowS)?.[1];
  const facts = [`${at.lat_deg?.toFixed(6)}, ${at.lon_deg?.toFixed(6)}`, `${cellText(at.height_m)} m`, mode];
  const text = isLogged(own, view.nowS) ? facts.filter(Boolean).join(" · ") : "not in the log at this time";
  byId("readout").textContent = `${own.name}: ${text}`;
  timelineRows.forEach((row, n) => row.classList.toggle("future", data.moments[n][0] > view.nowS));
  paintCursor();
  return paintMap();
}

function seek(timeS) {
  byId("time").value = view.nowS = Math.min(Math.max(timeS, wholeSpan[0]), wholeSpan[1]);
  byId("clock").textContent = `${view.nowS.toFixed(1)} s`;
  pendingFrame ??= requestAnimationFrame(() => {
    pendingFrame = null;
    paintMoment();
  });
}

async function showSpan([fromS, toS], refitMap = true) {
  Object.assign(view, { fromS, toS });
  Object.assign(byId("time"), { min: Math.floor(fromS), max: Math.ceil(toS) });
  layOutMap(refitMap);
  seek(Math.min(Math.max(view.nowS, fromS), toS));
  await Promise.all([paintPlots(), paintMap()]);
  layTiles();
}

function linkViews() {
  const [map, plots] = [byId("map"), byId("plots")];
  const moved = (change) => Object.keys(change).some((key) => /^[xy]axis\.range/.test(key));
  const follow = (timeS) => view.playing || timeS === undefined || timeS === view.nowS || seek(timeS);
  plots.on("plotly_relayout", (change) => moved(change) && showSpan(plots.layout.xaxis.range));
  map.on("plotly_relayout", (change) => moved(change) && showSpan(spanOnMap() ?? [view.fromS, view.toS], false));
  for (const name of ["plotly_hover", "plotly_click"]) {
    plots.on(name, ({ points }) => follow(points[0].x));
    map.on(name, ({ points }) => follow(points[0].customdata?.[0]));
  }
  for (const each of [map, plots]) each.on("plotly_doubleclick", () => showSpan(homeSpan));
}

function wireControls() {
  let lastMs = 0;
  const setPlaying = (playing) => {
    view.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
  };
  const advance = (ms) => {
    if (!view.playing) return;
    seek(Math.min(view.nowS + (Math.max(0, ms - lastMs) / 1000) * byId("pace").value, view.toS));
    lastMs = ms;
    if (view.nowS >= Math.min(view.toS, wholeSpan[1])) setPlaying(false);
    else requestAnimationFrame(advance);
  };
  byId("play").onclick = () => {
    setPlaying(!view.playing);
    if (view.playing && view.nowS >= Math.min(view.toS, wholeSpan[1])) seek(view.fromS);
    lastMs = performance.now();
    requestAnimationFrame(advance);
  };
  byId("time").oninput = (event) => seek(Number(event.target.value));
  byId("show-run").onclick = () => showSpan(homeSpan);
  byId("show-all").onclick = () => showSpan(wholeSpan);
  byId("whole-fence").onchange = () => showSpan([view.fromS, view.toS]);
  byId("base-map").checked = false; // a browser may restore it on reloading
  byId("base-map").onchange = layTiles;
  byId("show-run").hidden = !data.run_s;
  byId("fence-choice").hidden = !data.airspace.fence.length;
}

function drawViewers() {
  const row = byId("viewers");
  add(row, "span", { class: "muted" }, data.threats.length ? "Zones and details of" : "Details of");
  data.aircraft.forEach((own, n) => {
    const label = add(row, "label");
    const radio = add(label, "input", { type: "radio", name: "viewer" });
    radio.checked = n === view.viewer;
    radio.onchange = () => {
      view.viewer = n;
      showSpan([view.fromS, view.toS], false);
    };
    addSwatch(label, n);
    label.append(own.name);
  });
}

function drawTimeline() {
  const header = ["time s", "who", "kind", "what"];
  const moments = data.moments.map(([timeS, ...rest]) => [timeS.toFixed(1), ...rest]);
  timelineRows = drawTable(byId("timeline"), [header, ...moments], { class: "timeline" });
  data.moments.forEach(([timeS, , kind], n) => {
    timelineRows[n].classList.toggle("outcome", kind === "outcome");
    timelineRows[n].onclick = () => {
      if (timeS < view.fromS || timeS > view.toS) showSpan(wholeSpan);
      seek(timeS);
    };
  });
  const current = timelineRows[data.moments.findIndex(([timeS]) => timeS >= 0)];
  if (current) current.closest(".scroll").scrollTop = current.offsetTop - current.offsetHeight;
}

function drawWords() {
  byId("headline").textContent = data.headline;
  byId("headline").className = { true: "good", false: "bad" }[data.good] ?? "";
  byId("title").textContent = data.title;
  drawTable(byId("summary"), data.tables[0]);
  byId("summary").classList.toggle("pair", data.remarks.length > 0);
  const remarks = add(byId("summary"), "ul");
  for (const remark of data.remarks) add(remarks, "li", {}, remark);
  const facts = byId("facts");
  if (data.threats.length) add(facts, "h2", {}, "Who chased whom");
  if (data.chases.length) drawTable(facts, [["threat", "chased", "from s", "until s"], ...data.chases]);
  else if (data.threats.length) add(facts, "p", {}, "No chase was recorded.");
  add(facts, "h2", {}, "The log");
  for (const table of data.tables.slice(1)) drawTable(facts, table);
  for (const note of data.notes) add(facts, "p", {}, note);
  const marks = "★ goal, ✕ captured, ■ timeout, ◆ aborted, □ start. A hollow arrow is out of the run. The dashed outline is the fence.";
  drawTerms(byId("terms"), { ...(data.run_s && { "On the map": marks }), ...data.terms });
}

drawWords();
drawViewers();
drawTimeline();
wireControls();
showSpan(homeSpan).then(linkViews);
