// Asks the server for the newest state, again and again, and shows it.
const POLL_MS = 40;
const RETRY_MS = 500;
const LOST_AFTER_MS = 2000;
let scenery = null;
let answeredAtMs = performance.now();

async function ask(path) {
  const answer = await fetch(path, { signal: AbortSignal.timeout(5000) });
  return answer.json();
}

function setLines(parent, lines) {
  if (parent.textContent === lines.join("")) return;
  parent.replaceChildren();
  for (const line of lines) add(parent, "p", {}, line);
}

// The cards last as long as the mission does, so that a tap is never lost to a redrawing.
function buildCards() {
  byId("cards").replaceChildren();
  scenery.labels.forEach((label, n) => {
    const card = add(byId("cards"), "section", { class: "card" });
    card.style.borderLeftColor = pen(n).color;
    card.onclick = () => (liveMap.chosen = n);
    add(card, "h2", {}, label);
    for (const part of ["silence", "doing", "outcome"]) add(card, "p", { class: part });
    const readings = add(card, "div", { class: "readings" });
    for (const part of ["height", "speed", "battery"]) {
      const reading = add(readings, "div");
      add(reading, "b", { class: part });
      add(reading, "span", { class: `${part}-unit` }, { height: "m high", speed: "m/s" }[part]);
    }
    add(card, "div", { class: "warnings" });
  });
}

function paintCard(card, own) {
  const whole = (value) => (typeof value === "number" ? Math.round(value) : "–");
  const texts = {
    silence: own.pose ? (own.stale ? `No data for ${own.silent_s} s` : "") : own.mode ? "No position yet" : "Not heard",
    doing: [own.mode, own.mode && !own.armed && "disarmed", own.doing].filter(Boolean).join(" · "),
    outcome: own.outcome,
    height: whole(own.pose?.height_m),
    speed: whole(own.pose?.speed_mps),
    battery: own.battery_percent === null ? "–" : `${own.battery_percent}%`,
    "battery-unit": own.battery_volts ? `${own.battery_volts.toFixed(1)} V` : "battery",
  };
  for (const [part, text] of Object.entries(texts)) card.querySelector(`.${part}`).textContent = text;
  card.classList.toggle("stale", own.stale);
  setLines(card.querySelector(".warnings"), own.warnings);
}

function paintHeader({ run, phase, run_s, aircraft }) {
  byId("run").textContent = run ? `Run ${run.number} of ${run.total}: ${run.law}` : scenery.name;
  byId("mission").textContent = run ? scenery.name : "";
  const words = { waiting: "Waiting", countdown: `Start in ${Math.ceil(-run_s)} s`, running: `Running ${Math.floor(run_s)} s`, over: "Run over" };
  const isStale = ["countdown", "running"].includes(phase) && aircraft.every((own) => own.stale);
  byId("phase").textContent = words[phase];
  byId("phase").className = isStale ? "stale" : phase;
}

async function takeScenery(edition) {
  const airspace = JSON.stringify(scenery?.airspace);
  scenery = { ...(await ask("scenery")), edition };
  document.title = `Live map: ${scenery.name}`;
  buildCards();
  liveMap.drawn = "";
  if (JSON.stringify(scenery.airspace) !== airspace) fitCourse(scenery);
}

async function refresh() {
  const state = await ask("state");
  setLines(byId("notes"), state.notes);
  if (state.edition) {
    if (state.edition !== scenery?.edition) await takeScenery(state.edition);
    paintHeader(state);
    state.aircraft.forEach((own, n) => paintCard(byId("cards").children[n], own));
    await paintMap(scenery, state);
    document.dispatchEvent(new CustomEvent("painted", { detail: state }));
  }
  // What is left on the page from an earlier server is not made fresh by one that has no flight.
  if (state.edition || !scenery) answeredAtMs = performance.now();
}

function poll() {
  refresh().then(
    () => setTimeout(poll, POLL_MS),
    () => setTimeout(poll, RETRY_MS),
  );
}

// On a timer of its own, as a request to a frozen server neither ends nor fails.
function mindTheServer() {
  const silentMs = performance.now() - answeredAtMs;
  const isLost = silentMs > LOST_AFTER_MS;
  document.body.classList.toggle("lost", isLost);
  byId("alarm").hidden = !isLost;
  if (isLost) byId("alarm").textContent = `NOT LIVE: nothing from ctaa-hil for ${Math.floor(silentMs / 1000)} s`;
}

byId("fit-course").onclick = () => scenery && fitCourse(scenery);
byId("fit-airspace").onclick = () => scenery && fitAirspace(scenery);
setInterval(mindTheServer, 250);
poll();
