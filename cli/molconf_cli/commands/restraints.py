from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import molconf
from molconf_cli import options
from molconf_cli.terminal import finish


def restraints(
    inputs: Annotated[
        list[str], Argument(help="A structure or PDB id; or restraint files; or a table.")
    ],
    output: Annotated[
        Path, Option("--output", "-o", help="The file to write: .csv, .nef, .tbl or .upl.")
    ],
    sequence: options.Sequence = None,
    offset: options.Offset = 0,
    components: options.Components = None,
    links: options.Links = None,
    copies: options.Copies = 1,
    symmetry: options.Symmetry = None,
    model: options.Model = 1,
    chains: options.Chains = None,
    atoms: options.Atoms = "all",
    ligands: options.Ligands = False,
    water: options.Water = False,
    cutoff: options.Cutoff = None,
    keep: options.Keep = 0.5,
    noise: options.Noise = 0.1,
    seed: options.Seed = 0,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Convert restraints, or simulate them from a structure."""
    from molconf.io.restraints.writing import restraint_paths
    from molconf.io.text.files import check_outputs
    from molconf.report.tables import restraint_rows

    check_outputs(restraint_paths(output), [*inputs, sequence])
    found = molconf.read_restraints(
        inputs,
        sequence=sequence,
        components=components or (),
        links=links or (),
        copies=copies,
        symmetry=symmetry,
        model=model,
        chains=chains,
        atoms=atoms,
        ligands=ligands,
        water=water,
        cutoff=cutoff,
        keep=keep,
        noise=noise,
        seed=seed,
        **options.given(offset=offset),
    )
    written = molconf.write_restraints(output, found)
    facts = {
        "restraints": found.counts(),
        "simulated": found.simulated,
        "unmatched": found.unmatched,
        "notes": found.notes,
    }
    finish(", ".join(inputs), restraint_rows(facts), facts, written, as_json, quiet)
