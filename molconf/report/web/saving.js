// Saves tables as CSV and plots as SVG, and copies the table for a paper.
/* exported saveCsv, saveSvg, copyElement */

function save(name, type, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
}

function saveCsv(name, rows) {
  // A spreadsheet would run text that begins like a formula.
  const guarded = (text) => (/^[=+\-@]/.test(text) && !/^[-+\d.e\s]+$/.test(text) ? `'${text}` : text);
  const quoted = (cell) => `"${guarded(String(cell ?? "")).replaceAll('"', '""')}"`;
  const lines = rows.map((cells) => cells.map(quoted).join(",") + "\n");
  save(`${name}.csv`, "text/csv", "\ufeff" + lines.join(""));
}

function saveSvg(name, svg) {
  const copy = svg.cloneNode(true);
  copy.querySelector(".chosen")?.remove();
  save(`${name}.svg`, "image/svg+xml", new XMLSerializer().serializeToString(copy));
}

function copyElement(element) {
  getSelection().selectAllChildren(element);
  document.execCommand("copy");
}
