"""Anderson mixing: where a slow fixed-point iteration is heading."""

from collections.abc import Sequence

import numpy as np

from molconf.numerics.arrays import Floats


def extrapolated(states: Sequence[Floats], images: Sequence[Floats]) -> Floats:
    """Return the blend of recent images whose step is shortest. The newest comes last."""
    steps = np.reshape(np.subtract(images, states), (len(states), -1))
    mix = np.linalg.lstsq((steps[:-1] - steps[-1]).T, -steps[-1], rcond=1e-10)[0]
    return images[-1] + sum(share * (image - images[-1]) for share, image in zip(mix, images))
