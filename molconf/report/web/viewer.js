// The 3-D view. `scene` comes from scene.py.
/* global $3Dmol, byId, choose, onChoice */
/* exported startViewer */

const BACKBONE = ["N", "C", "O", "P", "OP1", "OP2"];
const MOST_NUMBERED = 9999; // residues, in a PDB record

function startViewer(scene, residues) {
  const viewer = $3Dmol.createViewer(byId("viewer"), { backgroundColor: "white", antialias: true });
  const models = scene.models.map((text) => viewer.addModel(text, "pdb"));
  const reference = scene.reference && viewer.addModel(scene.reference, "pdb");
  const isOn = (id) => byId(id)?.checked;
  const point = ([x, y, z]) => ({ x, y, z });
  const pose = () => Number(byId("pose")?.value ?? 0);
  const numbered = (places) => places.map((place) => (place % MOST_NUMBERED) + 1);
  let chosen = null;

  function colour(atom) {
    const { values, top } = scene.colourings[byId("colouring").value];
    const place = Math.min(values[atom.resi - 1] / top, 1) * (scene.palette.length - 1);
    const [low, high] = [Math.floor(place), Math.ceil(place)].map((k) => scene.palette[k]);
    const channels = low.map((value, k) => Math.round(value + (high[k] - value) * (place % 1)));
    return (channels[0] << 16) | (channels[1] << 8) | channels[2];
  }

  function drawLine(ends, style) {
    const [start, end] = ends.map(point);
    viewer.addCylinder({ start, end, ...style });
  }

  function drawModels() {
    const coloured = { colorfunc: colour };
    // A ribbon would hide the few residues that are chosen.
    const isThin = !scene.ribbons || chosen?.residues.length;
    const ribbon = isThin ? { style: "trace", thickness: scene.ribbons ? 0.15 : 0.4 } : { arrows: true };
    const balls = { sphere: { ...coloured, radius: 0.45 } };
    const model = models[pose()];
    model.setStyle({}, { cartoon: { ...coloured, ...ribbon } });
    model.setStyle({ hetflag: true }, scene.bonded ? { ...balls, stick: coloured } : balls);
    if (isOn("side-chains")) {
      model.setStyle({ atom: BACKBONE, invert: true }, { stick: { ...coloured, radius: 0.16 } }, true);
    }
    if (isOn("ensemble")) {
      const thread = { cartoon: { ...coloured, style: "trace", thickness: 0.12 } };
      models.filter((other) => other !== model).forEach((other) => other.setStyle({}, thread));
    }
    if (isOn("reference")) {
      reference.setStyle({}, { cartoon: { color: scene.grey, style: "trace", thickness: chosen ? 0.1 : 0.3 } });
    }
  }

  function drawRestraints() {
    for (const { ends, broken } of isOn("links") ? scene.links[pose()] : []) {
      drawLine(ends, { radius: 0.2, color: broken ? "magenta" : "green" });
    }
    if (isOn("space")) {
      const cloud = viewer.addShape({ color: "orange", opacity: 0.6 });
      scene.space.forEach((centre) => cloud.addSphere({ center: point(centre), radius: 0.9 }));
    }
    for (const ends of isOn("violations") ? scene.violations : []) {
      drawLine(ends, { radius: 0.07, color: "magenta", dashed: true });
    }
  }

  function drawChosen() {
    models[pose()].setStyle({ resi: numbered(chosen.residues) }, { stick: { radius: 0.22 } }, true);
    if (chosen.atoms?.length && scene.atoms.length) {
      drawLine(chosen.atoms.map((atom) => scene.atoms[atom]), { radius: 0.14, color: "orange" });
    }
  }

  function draw() {
    viewer.setStyle({}, {});
    viewer.removeAllShapes();
    drawModels();
    drawRestraints();
    if (chosen) drawChosen();
    byId("legend").textContent = scene.colourings[byId("colouring").value].legend;
    viewer.render();
  }

  function frame(places) {
    viewer.zoomTo({ model: models[pose()], ...(places.length && { resi: numbered(places) }) });
    viewer.zoom(places.length ? 0.55 : 1);
    draw();
  }

  function followPointer() {
    const residueOf = (atom) => residues[atom.resi - 1];
    const name = (atom) => (byId("pointed").textContent = atom ? `${residueOf(atom).label} ${atom.atom}` : "");
    viewer.setHoverDuration(80);
    viewer.setHoverable({}, true, name, () => name(null));
    viewer.setClickable({}, true, (atom) => choose({ residues: [atom.resi - 1], label: residueOf(atom).label }));
    // The wheel scrolls the page, unless Ctrl is held.
    const keepForPage = (event) => event.ctrlKey || event.stopPropagation();
    byId("stage").addEventListener("wheel", keepForPage, { capture: true, passive: true });
  }

  onChoice((choice) => {
    chosen = choice;
    if (byId("pose") && (choice?.atoms?.length || choice?.pose < models.length)) {
      byId("pose").value = choice.pose ?? 0;
    }
    frame(choice?.residues ?? []);
  });
  byId("controls").addEventListener("change", draw);
  byId("whole").addEventListener("click", () => frame([]));
  followPointer();
  viewer.zoomTo({ model: models[0], resi: numbered(scene.framed) });
  draw();
  byId("controls").hidden = false;
  byId("hint").textContent = "Drag to turn, and hold Ctrl to zoom. Click an atom to choose its residue.";
  document.body.dataset.viewer = "live";
}
