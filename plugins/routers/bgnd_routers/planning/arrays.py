"""The search keeps loads in single precision, so that twice as many matrices fit one instruction."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

#: An array of either precision.
Reals = NDArray[np.floating[Any]]
#: A number of either precision.
Real = Any
