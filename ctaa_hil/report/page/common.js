// Text from logs and missions enters a page only as text nodes, or through `plain`.
const data = JSON.parse(document.getElementById("data").textContent);
const DASHES = ["solid", "dash", "dashdot", "dot"];
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1b1b1b" };
// The buttons are listed, so that none of the library's can send a plot anywhere.
const PLOT_CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "toImage"]],
};

function byId(id) {
  return document.getElementById(id);
}

function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// plotly.js reads some HTML and %{...} in any text that it is given.
function plain(text) {
  return String(text).replace(/[&<>%$]/g, (char) => `&#${char.charCodeAt(0)};`);
}

// Breaks a plot's label into lines of about so many characters. Its tags and entities count for little.
function wrapped(label, width) {
  const lengthOf = (text) => text.replace(/<[^>]*>/g, "").replace(/&#\d+;/g, "x").length;
  const lines = [""];
  for (const word of label.split(" ").flatMap((each) => each.match(new RegExp(`(?:(?:<[^>]*>)*(?:&#\\d+;|[^<])(?:</[^>]*>)*){1,${width}}`, "g")) ?? [])) {
    if (lines.at(-1) && lengthOf(`${lines.at(-1)} ${word}`) > width) lines.push(word);
    else lines.push(`${lines.pop()} ${word}`.trim());
  }
  return lines;
}

function charactersIn(widthPx) {
  return Math.max(Math.floor(widthPx / (0.56 * FONT.size)), 10);
}

// Calls `redraw` whenever the element's width changes.
function onNewWidth(id, redraw) {
  let widthPx = byId(id).clientWidth;
  new ResizeObserver(() => widthPx !== (widthPx = byId(id).clientWidth) && redraw()).observe(byId(id));
}

// The line of the nth aircraft or law, as in the figures.
function pen(n, width = 2) {
  return { color: data.colours[n % data.colours.length], dash: DASHES[n % DASHES.length], width };
}

function addSwatch(parent, n) {
  const style = { solid: "solid", dot: "dotted" }[pen(n).dash] ?? "dashed";
  Object.assign(add(parent, "span", { class: "swatch" }).style, { color: pen(n).color, borderTopStyle: style });
}

function cellText(cell) {
  if (typeof cell !== "number" || Number.isInteger(cell)) return cell ?? "–";
  return cell.toFixed(Math.abs(cell) < 10 ? 2 : 1);
}

// Returns the rows of the table's body.
function drawTable(parent, [header, ...rows], attributes = {}) {
  const table = add(add(parent, "div", { class: "scroll", tabindex: 0 }), "table", attributes);
  const head = add(add(table, "thead"), "tr");
  for (const title of header) add(head, "th", {}, title);
  const body = add(table, "tbody");
  return rows.map((row) => {
    const line = add(body, "tr");
    for (const cell of row) add(line, "td", {}, cellText(cell));
    return line;
  });
}

function drawTerms(parent, terms) {
  const list = add(parent, "dl");
  for (const [term, meaning] of Object.entries(terms)) {
    add(list, "dt", {}, term);
    add(list, "dd", {}, meaning);
  }
}

// The least and the greatest of the values that are not null.
function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return [low, high];
}
