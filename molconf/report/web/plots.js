// Names the residue under the pointer in a plot, chooses it on a click, and marks what is chosen.
/* global byId, choose, onChoice */
/* exported startPlot */

const POINT_REACH = 10; // pixels
const SVG = "http://www.w3.org/2000/svg";

// `plot` is the `Chart.links` of chart.py.
function startPlot(svg, plot, residues) {
  const area = svg.querySelector("svg");
  const { x: left, y: top, width, height } = area.viewBox.baseVal;
  const [across, up] = [(share) => left + share * width, (share) => top + (1 - share) * height];
  const marks = area.appendChild(document.createElementNS(SVG, "path"));
  marks.setAttribute("class", "chosen");

  function residuesAt(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    if (plot.points.length) {
      const away = ([a, b]) => Math.hypot(across(a) - x, up(b) - y);
      const nearest = plot.points.reduce((a, b) => (away(b) < away(a) ? b : a));
      return away(nearest) < POINT_REACH ? [nearest[2]] : [];
    }
    const shares = [(x - left) / width, 1 - (y - top) / height];
    if (shares.some((share) => share < 0 || share >= 1)) return [];
    return shares.slice(0, plot.residue_axes).map((share) => Math.floor(share * residues.length));
  }

  const labelOf = (places) => places.map((place) => residues[place].label).join(" – ");

  svg.addEventListener("pointermove", (event) => {
    const places = residuesAt(event);
    const values = Object.entries(plot.values).map(([name, row]) => `${name}: ${row[places[0]] ?? "–"}`);
    const tip = byId("tip");
    tip.hidden = !places.length;
    tip.textContent = [labelOf(places), ...values].join("\n");
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${event.clientY + 14}px`;
  });
  svg.addEventListener("pointerleave", () => (byId("tip").hidden = true));
  svg.addEventListener("click", (event) => {
    const places = residuesAt(event);
    if (places.length) choose({ residues: places, label: labelOf(places) });
  });

  onChoice((choice) => {
    const places = choice?.residues ?? [];
    const step = Math.max(width / residues.length, 2);
    const band = (place) => `M${across(place / residues.length)} ${top}h${step}v${height}h${-step}z`;
    const ring = ([a, b]) => `M${across(a) - 5} ${up(b)}a5 5 0 1 0 10 0a5 5 0 1 0 -10 0`;
    const bands = plot.residue_axes ? places.map(band) : [];
    const rings = plot.points.filter((point) => places.includes(point[2])).map(ring);
    marks.setAttribute("d", [...bands, ...rings].join(""));
  });
}
