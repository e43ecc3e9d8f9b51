"""Calculate an ensemble from NMR restraints (here a simulated set), and look for violations."""

import molconf

restraints = molconf.read_restraints("1LCD_simulated.nef")
print(restraints.counts())

ensemble = molconf.fold(restraints, models=5, reference="1LCD")
print(ensemble)
for row in ensemble.summary()["violations"]["worst"]:
    print(f"{row['largest']:.2f} Å: {row['restraint']}")

ensemble.write("headpiece.pdb")
ensemble.save("headpiece.h5")
