"""Rebuild a PDB entry from simulated distance bounds, and write the model and its report."""

import molconf

ensemble = molconf.fold("1A8O", seed=0)
print(ensemble)
ensemble.write("capsid.cif")
ensemble.report("capsid.html")
