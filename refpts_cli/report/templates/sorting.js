// A click on a heading sorts the overview by that column, and another reverses it. Blanks stay last.
for (const heading of document.querySelectorAll("#overview thead th")) {
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const key = (row) => row.cells[heading.cellIndex]?.dataset.key ?? "";
    const order = (a, b) => (heading.classList.contains("number") ? a - b : a.localeCompare(b));
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    body.append(...[...body.rows].sort((a, b) => !key(a) - !key(b) || sign * order(key(a), key(b))));
  });
}
