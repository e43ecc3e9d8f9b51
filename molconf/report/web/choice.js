// What the reader has chosen. The plots, the tables and the 3-D view all follow it.
/* exported choose, onChoice, byId */

const byId = (id) => document.getElementById(id);

// A choice has `residues` (their places in the molecule) and a `label`. It may have two `atoms`
// to join, a `pose`, and the `table` that it was made in. null chooses nothing.
function choose(choice) {
  document.dispatchEvent(new CustomEvent("choice", { detail: choice }));
}

function onChoice(listener) {
  document.addEventListener("choice", (event) => listener(event.detail));
}
