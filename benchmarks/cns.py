"""CNS as a peer, if MOLCONF_CNS names a folder with it. molconf never ships or fetches it.

The folder holds the program, named `cns` or `*.bin`, and a force field as *.top, *.param and
*.link. The protocol is the usual one in outline: hot torsion dynamics, a torsion and a Cartesian
cooling, and minimisation.
"""

import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path


def _bath(kelvin: float) -> str:
    return "".join(f"do (v{axis}=maxwell({kelvin})) (all)\n" for axis in "xyz")


def _script(folder: Path, models: int) -> str:
    top, parameters, link = (
        next(folder.glob(f"*.{kind}")).name for kind in ("top", "param", "link")
    )
    lines = [
        'set echo=off message=off seed=7 end evaluate ($par_nonbonded="PROLSQ")',
        f"topology @{top} end\nparameter @{parameters} end",
        f"segment name=A chain @{link} sequence @gb1.seq end end end",
        (
            "parameter nbonds repel=0.8 rconst=1 rexponent=2 irexponent=2 nbxmod=3 cutnb=5.5"
            " wmin=0.01 end end"
        ),
        (
            "identity (store1) (all) do (x=0.2*store1) (all) do (y=gauss(0.4)) (all) do"
            " (z=gauss(0.4)) (all)"
        ),
        "flags exclude * include bond angle end minimize powell nstep=300 nprint=999 end",
        "flags include impr dihe vdw end minimize powell nstep=1500 nprint=999 end",
        "noe nrestraints=9999 class noes @noe.tbl averaging noes sum potential noes soft",
        "rswitch noes 1 asymptote noes 0.5 scale noes 100 end",
        "restraints dihedral nassign=999 @dihedral.tbl scale=150 end",
        "do (mass=100) (all) do (fbeta=10) (all) coordinates copy end",
    ]
    for _ in range(models):
        lines += [
            "coordinates swap end coordinates copy end",
            "flags exclude bond angle impr dihe include noe cdih end",
        ]
        lines += [
            (
                "dynamics torsion topology maxlength=-1 maxchain=-1 maxtree=-1 kdihmax=95 end"
                " nstep=0 end"
            ),
            _bath(40_000),
        ]
        for kelvin, steps, repulsion in [
            (40_000, 1000, 0.1),
            *((k, 50, 1 - k / 45_000) for k in range(39_000, 0, -2_000)),
        ]:
            lines.append(f"igroup interaction (all) (all) weights * 1 vdw {repulsion:.2f} end end")
            lines.append(
                f"dynamics torsion nstep={steps} timestep=0.015 vscaling=true nprint=9999"
                f" temperature={kelvin} end"
            )
        lines += [
            "dynamics torsion nstep=0 topology reset end end",
            "flags include bond angle impr dihe end",
            _bath(2_000),
        ]
        for kelvin in range(1_950, 0, -100):
            lines.append(
                f"igroup interaction (all) (all) weights * 1 vdw {4 - kelvin / 650:.2f} end end"
            )
            lines.append(
                "dynamics cartesian nstep=150 timestep=0.005 vscaling=true nprint=9999"
                f" temperature={kelvin} end"
            )
        lines += [
            "minimize powell nstep=2000 nprint=9999 end",
            "print threshold=0.5 noe",
            "display FINISHED $violations",
        ]
    return "\n".join([*lines, "stop\n"])


def seconds_for_a_model(protein_g: Path, models: int = 2) -> float:
    """Processor time, less that of building the chain."""
    folder = Path(os.environ["MOLCONF_CNS"]).resolve()
    program = next(path for path in folder.iterdir() if path.name == "cns" or path.suffix == ".bin")
    with tempfile.TemporaryDirectory() as scratch:
        inputs = [path for path in folder.iterdir() if path.suffix in (".top", ".param", ".link")]
        for path in [*inputs, *protein_g.iterdir()]:
            shutil.copyfile(path, Path(scratch, path.name))

        def seconds(count: int) -> float:
            before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
            log = subprocess.run(
                [program], input=_script(folder, count), cwd=scratch, text=True, capture_output=True
            ).stdout
            if len(re.findall(r"^ *FINISHED \d", log, re.M)) != count:
                sys.exit(f"CNS failed:\n{log[-1500:]}")
            return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before

        return (seconds(models) - seconds(0)) / models
