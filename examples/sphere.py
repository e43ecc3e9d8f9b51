"""Find the Earth's radius from nothing but noisy straight-line distances between places."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

import molconf

rng = np.random.default_rng(0)
places = rng.normal(size=(30, 3))
places *= 6371 / np.linalg.norm(places, axis=1, keepdims=True)
chords = pdist(places) + rng.normal(0, 50, 30 * 29 // 2)

result = molconf.fit_sphere(molconf.Problem.from_matrix(squareform(chords)))
print(f"Radius {result.radius:.0f} km")
molconf.plot(result).savefig("sphere.png")
