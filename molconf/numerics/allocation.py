"""`np.empty` and `np.zeros` for kernels. The shortcuts' versions save a tenth of a first run."""

from collections.abc import Callable
from typing import Any

import numpy as np

from molconf.numerics.shortcuts import private

# Both take a shape and a type of element.
empty: Callable[[Any, Any], Any] = private.empty if private else np.empty
zeros: Callable[[Any, Any], Any] = private.zeros if private else np.zeros
