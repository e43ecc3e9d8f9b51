"""Locate 500 sensors from four anchors and noisy distances to their neighbours."""

import molconf

network = molconf.snl.square(500, radio_range=0.2, noise=0.1)
result = network.locate()
print(f"RMSD {network.error(result.coordinates):.4f} in a unit square")
molconf.plot(result, truth=network.positions).savefig("sensors.png")
