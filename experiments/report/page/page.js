"use strict";
// Users' text only ever goes through textContent.

const WIDTH = 1200, LEFT = 130, RIGHT = 30;
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
const charts = JSON.parse(document.getElementById("charts").textContent);

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const compare = heading.classList.contains("n")
    ? (a, b) => parseFloat(a) - parseFloat(b)
    : new Intl.Collator("en", { numeric: true }).compare;
  const rows = [...body.rows].map((row) => [row.cells[heading.cellIndex].textContent, row]);
  // Empty cells go last either way.
  rows.sort(([a], [b]) => (a && b ? sign * compare(a, b) : !a - !b));
  body.replaceChildren();
  for (const [, row] of rows) body.append(row);
}

function filterRuns(text) {
  for (const row of document.getElementById("runs").tBodies[0].rows) {
    row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(text.toLowerCase()));
  }
}

function add(parent, tag, attributes, text) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function canvas(id, height) {
  const svg = document.getElementById(id);
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${height}`);
  return svg;
}

// Maps the range of `values` to pixels, and has round ticks within it.
function scale(values, from, to) {
  const low = values.reduce((a, b) => Math.min(a, b));
  const span = values.reduce((a, b) => Math.max(a, b)) - low || Math.max(1, Math.abs(low) / 1e6);
  const power = 10 ** Math.floor(Math.log10(span / 7));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= span / 7);
  const position = (value) => from + ((value - low) / span) * (to - from);
  position.ticks = Array.from({ length: 8 }, (_, i) => +((Math.ceil(low / step) + i) * step).toPrecision(14))
    .filter((tick) => tick <= low + span);
  return position;
}

function timeAxis(svg, x, bottom) {
  for (const tick of x.ticks) {
    add(svg, "line", { x1: x(tick), x2: x(tick), y1: 0, y2: bottom, stroke: "#e4e4e4" });
    add(svg, "text", { x: x(tick), y: bottom + 15, "text-anchor": "middle" }, tick);
  }
}

function leftLabel(svg, y, text) {
  add(svg, "text", { x: LEFT - 8, y: y + 4, "text-anchor": "end" }, text);
}

function drawGantt(gantt) {
  const caption = document.getElementById("gantt-caption");
  if (!gantt) {
    caption.textContent = "No chart: no run has a schedule, or it is too large for this page.";
    canvas("gantt", 1);
    return;
  }
  caption.textContent = gantt.caption + (gantt.bars[0].length > 4 ? " (blue marks a release, black a due date)" : "");
  const pitch = Math.min(26, 900 / gantt.rows.length), bottom = pitch * gantt.rows.length;
  const svg = canvas("gantt", bottom + 22);
  const x = scale(gantt.bars.flatMap((bar) => bar.slice(2)), LEFT, WIDTH - RIGHT);
  timeAxis(svg, x, bottom);
  if (pitch >= 11) gantt.rows.forEach((name, row) => leftLabel(svg, (row + 0.5) * pitch, name.slice(0, 18)));
  for (const [row, job, start, end, ...dates] of gantt.bars) {
    const name = gantt.jobs[job], width = Math.max(x(end) - x(start), 0.5), top = row * pitch;
    const fill = `hsl(${(job * 137.5) % 360} 60% 76%)`;
    const bar = add(svg, "rect", { x: x(start), y: top + 0.1 * pitch, width, height: 0.8 * pitch, fill, stroke: "#444", "stroke-width": 0.4 });
    add(bar, "title", {}, `job ${name}: ${start} to ${end}`);
    if (pitch >= 14 && width > 7.5 * name.length) {
      add(svg, "text", { x: x(start) + width / 2, y: top + pitch / 2 + 4, "text-anchor": "middle", "pointer-events": "none" }, name);
    }
    dates.forEach((date, i) =>
      add(svg, "line", { x1: x(date), x2: x(date), y1: top, y2: top + pitch, stroke: i ? "#000" : COLOURS[0], "stroke-width": 2 }));
  }
}

function drawBounds(traces) {
  const bottom = 260, svg = canvas("bounds", traces.length ? bottom + 30 + 18 * traces.length : 1);
  if (!traces.length) return;
  const points = traces.flatMap((trace) => trace.points);
  const x = scale([0, ...points.map((point) => point[0])], LEFT, WIDTH - RIGHT);
  // A bound of 0 says nothing, and would flatten the rest.
  const shown = (point, series) => point[series] !== null && (series === 1 || point[2] !== 0 || point[1] === 0);
  const y = scale([1, 2].flatMap((series) => points.filter((point) => shown(point, series)).map((point) => point[series])), bottom - 10, 10);
  timeAxis(svg, x, bottom);
  for (const tick of y.ticks) leftLabel(svg, y(tick), tick);
  traces.forEach((trace, i) => {
    const stroke = COLOURS[i % COLOURS.length];
    for (const series of [1, 2]) {
      const own = trace.points.filter((point) => shown(point, series));
      if (!own.length) continue;
      const d = own.map((point, k) => (k ? `H${x(point[0])}V` : `M${x(point[0])},`) + y(point[series])).join("");
      add(svg, "path", { d, stroke, fill: "none", "stroke-width": 2, "stroke-dasharray": series === 1 ? "none" : "6 4" });
      add(svg, "circle", { cx: x(own.at(-1)[0]), cy: y(own.at(-1)[series]), r: 3.5, fill: stroke });
    }
    add(svg, "rect", { x: LEFT, y: bottom + 31 + 18 * i, width: 22, height: 4, fill: stroke });
    add(svg, "text", { x: LEFT + 30, y: bottom + 37 + 18 * i }, trace.label);
  });
}

function show(chart) {
  drawGantt(chart.gantt);
  drawBounds(chart.traces);
}

const chooser = document.getElementById("instance");
for (const chart of charts) chooser.add(new Option(chart.name));
chooser.addEventListener("change", () => show(charts[chooser.selectedIndex]));
document.getElementById("filter").addEventListener("input", (event) => filterRuns(event.target.value));
for (const heading of document.querySelectorAll("th")) heading.addEventListener("click", () => sortBy(heading));
show(charts[0]);
