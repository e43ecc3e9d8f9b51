// The table of peaks. A row is shown if it holds every word of the search.
function startPeakTable(peaks) {
  const MOST_SHOWN = 500;
  const search = document.getElementById("peak-search");
  const texts = peaks.map((row) => row.join(" ").toLowerCase());

  function rowFor(cells) {
    const row = document.createElement("tr");
    for (const cell of cells) row.insertCell().textContent = cell;
    return row;
  }

  function show() {
    const words = search.value.toLowerCase().split(/\s+/);
    const found = peaks.filter((_, k) => words.every((word) => texts[k].includes(word)));
    document.getElementById("peak-rows").replaceChildren(...found.slice(0, MOST_SHOWN).map(rowFor));
    const cut = found.length > MOST_SHOWN ? `; the first ${MOST_SHOWN} are shown` : "";
    document.getElementById("peak-count").textContent = `${found.length} of ${peaks.length}${cut}`;
  }

  search.addEventListener("input", show);
  show();
}
