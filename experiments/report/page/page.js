"use strict";
// Users' text only ever goes through textContent.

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

document.getElementById("filter").addEventListener("input", (event) => filterRuns(event.target.value));
for (const heading of document.querySelectorAll("th[scope=col]")) heading.addEventListener("click", () => sortBy(heading));
