"""Sensor-network localisation: the papers' test networks, and locating any network."""

from molconf.snl.networks import Network, lattice, square, word

__all__ = ["Network", "lattice", "square", "word"]
