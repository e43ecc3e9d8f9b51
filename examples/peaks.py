"""Go from unassigned NOESY peaks (here a simulated set) to restraints and models."""

import molconf

ensemble = molconf.assign("1LCD_peaks.nef", models=5, reference="1LCD")
print(ensemble)
print(*ensemble.summary()["assignment"]["unexplained"][:3], sep="\n")

ensemble.write("headpiece.pdb")
ensemble.write("headpiece.nef")
