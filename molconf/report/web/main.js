// Starts the parts of the page. `data` comes from page.py.
/* global byId, choose, onChoice, copyElement, saveCsv, saveSvg, searchAmong */
/* global startPlot, startTable, startViewer, whenViewerLoads */
/* exported startPage */

function startChoiceLine() {
  onChoice((choice) => {
    byId("chosen").hidden = !choice;
    byId("chosen-label").textContent = choice?.label ?? "";
  });
  byId("clear").addEventListener("click", () => choose(null));
}

function startStatistics() {
  const table = byId("statistics");
  const texts = () => [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent));
  byId("copy").addEventListener("click", () => copyElement(table));
  byId("save-statistics").addEventListener("click", () => saveCsv("statistics", texts()));
}

function openListsForPrinting() {
  let closed = [];
  addEventListener("beforeprint", () => {
    closed = [...document.querySelectorAll("details:not([open])")];
    closed.forEach((list) => (list.open = true));
  });
  addEventListener("afterprint", () => closed.forEach((list) => (list.open = false)));
}

function startPage(data) {
  const testFor = searchAmong(data.residues);
  data.tables.forEach((table) => startTable(table, testFor));
  document.querySelectorAll("figure").forEach((figure, k) => {
    const versions = figure.querySelectorAll(":scope > svg");
    versions.forEach((svg) => startPlot(svg, data.plots[k], data.residues));
    figure.querySelector(".save").addEventListener("click", () => saveSvg(figure.id, versions[0]));
  });
  startChoiceLine();
  startStatistics();
  openListsForPrinting();
  whenViewerLoads(data.viewer, () => startViewer(data.scene, data.residues));
}
