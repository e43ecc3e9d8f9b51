// Tables that sort and filter. Only the rows in sight exist, so that long tables stay quick.
/* global byId, choose, onChoice, saveCsv */
/* exported startTable */

const ROW_HEIGHT = 26; // pixels, as in page.css
const ROWS_IN_SIGHT = 40;
const MOST_PRINTED = 300;
const collator = new Intl.Collator("en", { numeric: true });

function compareCells(a, b) {
  return typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b);
}

// `table` comes from listings.py.
function startTable(table, testFor) {
  const section = byId(table.id);
  const find = (selector) => section.querySelector(selector);
  const filters = [...section.querySelectorAll("select")];
  const headings = [...section.querySelectorAll("th")];
  const rows = table.rows.map((cells, k) => ({
    cells,
    text: cells.join(" ").toLowerCase(),
    residues: table.residues[k] ?? [],
    number: k,
  }));
  let shown = rows;
  let chosen = null;

  function elementFor(row) {
    const element = document.createElement("tr");
    for (const cell of row.cells) element.insertCell().textContent = cell;
    element.dataset.row = row.number;
    element.tabIndex = 0;
    element.ariaSelected = chosen?.table === table.id && chosen.row === row.number;
    return element;
  }

  function draw(first, count) {
    const spacer = (rowCount) => {
      const element = document.createElement("tr");
      element.className = "spacer";
      element.style.height = `${Math.max(rowCount, 0) * ROW_HEIGHT}px`;
      return element;
    };
    const elements = shown.slice(first, first + count).map(elementFor);
    find("tbody").replaceChildren(spacer(first), ...elements, spacer(shown.length - first - count));
  }

  function drawInSight() {
    const first = Math.min(Math.floor(find(".scroll").scrollTop / ROW_HEIGHT), shown.length - 1);
    draw(Math.max(first - 5, 0), ROWS_IN_SIGHT);
  }

  function filter() {
    const isWanted = testFor(find("input")?.value ?? "");
    const places = new Set(table.follows && chosen?.table !== table.id ? chosen?.residues : []);
    shown = rows.filter(
      (row) =>
        isWanted(row) &&
        filters.every((one) => !one.value || row.cells[one.dataset.column] === one.value) &&
        (!places.size || row.residues.some((place) => places.has(place))),
    );
    const about = places.size ? `, for ${chosen.label}` : "";
    find(".count").textContent = `${shown.length} of ${rows.length}${about}`;
    find(".scroll").scrollTop = 0;
    drawInSight();
  }

  function sortBy(heading) {
    const column = headings.indexOf(heading);
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const isBlank = (row) => row.cells[column] === "";
    rows.sort((a, b) => isBlank(a) - isBlank(b) || sign * compareCells(a.cells[column], b.cells[column]));
    filter();
  }

  function chooseRow(event) {
    const number = event.target.closest("[data-row]")?.dataset.row;
    if (number === undefined || (event.type === "keydown" && event.key !== "Enter")) return;
    choose({
      table: table.id,
      row: Number(number),
      residues: table.residues[number] ?? [],
      atoms: table.atoms[number],
      pose: table.id === "poses" ? Number(number) : undefined,
      label: table.labels.map((column) => table.rows[number][column]).join(" "),
    });
  }

  onChoice((choice) => {
    chosen = choice;
    if (choice?.table === table.id) drawInSight();
    else filter();
  });
  addEventListener("beforeprint", () => {
    draw(0, MOST_PRINTED);
    const rest = shown.length - MOST_PRINTED;
    find(".left-out").textContent = rest > 0 ? `${rest} more rows are not printed; the CSV has all.` : "";
  });
  addEventListener("afterprint", drawInSight);
  headings.forEach((heading) => heading.addEventListener("click", () => sortBy(heading)));
  section.addEventListener("input", filter);
  find(".scroll").addEventListener("scroll", drawInSight);
  find("tbody").addEventListener("click", chooseRow);
  find("tbody").addEventListener("keydown", chooseRow);
  find(".save").addEventListener("click", () => saveCsv(table.id, [table.columns, ...shown.map((row) => row.cells)]));
  filter();
}
