// Searching and sorting the table of pairs. Names are only read, as text; nothing here makes markup from them.
const table = document.getElementById("pairs");
const search = document.getElementById("search");
const headings = [...table.tHead.rows[0].cells];
const rows = [...table.tBodies[0].rows];
const isNumeric = headings.map((heading) => heading.classList.contains("number"));
const searched = headings.flatMap((heading, column) => (heading.classList.contains("name") ? [column] : []));
const byName = new Intl.Collator("en", { numeric: true }).compare;

function filter() {
  const wanted = search.value.trim().toLowerCase();
  for (const row of rows) {
    row.hidden = !searched.some((column) => row.cells[column].textContent.toLowerCase().includes(wanted));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("shown").textContent = `${shown.toLocaleString("en")} of ${rows.length.toLocaleString("en")}`;
}

// Empty cells come last in either direction.
function sortBy(column) {
  const sign = headings[column].getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const number = (text) => Number(text.replaceAll(",", ""));
  const compare = isNumeric[column] ? (a, b) => number(a) - number(b) : byName;
  const keyed = rows.map((row) => [row.cells[column].textContent, row]);
  keyed.sort(([a], [b]) => (a === "" || b === "" ? (a === "") - (b === "") : sign * compare(a, b)));
  table.tBodies[0].replaceChildren(...keyed.map(([, row]) => row));
  for (const heading of headings) heading.removeAttribute("aria-sort");
  headings[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

search.addEventListener("input", filter);
headings.forEach((heading, column) => heading.addEventListener("click", () => sortBy(column)));
filter();
