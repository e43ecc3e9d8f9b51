// The report's 3-D view. `scene` comes from scene.py.
function startViewer(scene) {
  const byId = (id) => document.getElementById(id);
  const viewer = $3Dmol.createViewer(byId("viewer"), { backgroundColor: "white", antialias: true });
  const models = scene.models.map((text) => viewer.addModel(text, "pdb"));
  const reference = scene.reference && viewer.addModel(scene.reference, "pdb");
  const backbone = ["N", "C", "O", "P", "OP1", "OP2"];
  const rows = [...document.querySelectorAll("[data-violation]")];
  let chosen = null;

  function colour(atom) {
    const { values, top } = scene.colourings[byId("colouring").value];
    const place = Math.min(values[atom.resi - 1] / top, 1) * (scene.palette.length - 1);
    const [low, high] = [Math.floor(place), Math.ceil(place)].map((k) => scene.palette[k]);
    const channels = low.map((value, k) => Math.round(value + (high[k] - value) * (place % 1)));
    return (channels[0] << 16) | (channels[1] << 8) | channels[2];
  }

  const point = ([x, y, z]) => ({ x, y, z });

  function drawDocking(pose) {
    for (const { ends, broken } of byId("links")?.checked ? scene.links[pose] : []) {
      const [start, end] = ends.map(point);
      viewer.addCylinder({ start, end, radius: 0.2, color: broken ? "magenta" : "green" });
    }
    if (byId("space")?.checked) {
      const cloud = viewer.addShape({ color: "orange", opacity: 0.6 });
      scene.space.forEach((centre) => cloud.addSphere({ center: point(centre), radius: 0.9 }));
    }
  }

  function drawViolation(violation, radius) {
    const [start, end] = violation.ends.map(point);
    viewer.addCylinder({ start, end, radius, color: "magenta", dashed: violation !== chosen });
  }

  function draw() {
    const coloured = { colorfunc: colour };
    const ribbon = scene.ribbons ? { arrows: true } : { style: "trace", thickness: 0.4 };
    viewer.setStyle({}, {});
    viewer.removeAllShapes();
    viewer.removeAllLabels();
    const pose = Number(byId("pose")?.value ?? 0);
    drawDocking(pose);
    models[pose].setStyle({}, { cartoon: { ...coloured, ...ribbon } });
    const balls = { sphere: { ...coloured, radius: 0.45 } };
    models[0].setStyle({ hetflag: true }, scene.bonded ? { ...balls, stick: coloured } : balls);
    if (byId("side-chains").checked) {
      const sticks = { stick: { ...coloured, radius: 0.16 } };
      models[0].setStyle({ atom: backbone, invert: true }, sticks, true);
    }
    if (byId("ensemble")?.checked) {
      const thread = { cartoon: { ...coloured, style: "trace", thickness: 0.12 } };
      models.filter((_, k) => k !== pose).forEach((model) => model.setStyle({}, thread));
    }
    if (byId("reference")?.checked) {
      reference.setStyle({}, { cartoon: { color: scene.grey, style: "trace", thickness: 0.3 } });
    }
    if (byId("violations")?.checked && !chosen) {
      scene.violations.filter((one) => one.size > 0.5).forEach((one) => drawViolation(one, 0.07));
    }
    if (chosen) {
      const [x, y, z] = chosen.ends[0];
      drawViolation(chosen, 0.14);
      models[0].setStyle({ resi: chosen.residues }, { stick: { radius: 0.22 } }, true);
      viewer.addLabel(chosen.label, { position: { x, y, z }, fontSize: 13, inFront: true });
    }
    byId("legend").textContent = scene.colourings[byId("colouring").value].legend;
    viewer.render();
  }

  function choose(row) {
    chosen = row && scene.violations[row.dataset.violation];
    rows.forEach((other) => other.setAttribute("aria-pressed", other === row));
    viewer.zoomTo({ model: models[0], resi: chosen ? chosen.residues : scene.framed });
    viewer.zoom(chosen ? 0.6 : 1.25);
    draw();
  }

  rows.forEach((row) =>
    row.addEventListener("click", () => {
      choose(row);
      byId("stage").scrollIntoView({ block: "nearest" });
    }),
  );
  byId("controls").addEventListener("change", draw);
  byId("whole").addEventListener("click", () => choose(null));
  choose(null);
  byId("still").style.display = "none";
  byId("controls").hidden = false;
  byId("hint").textContent = "Drag to turn. Magenta lines are violated restraints.";
  document.body.dataset.viewer = "live";
}
