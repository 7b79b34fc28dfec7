"""The number types of the measurement model."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

# A float or an array of them, real or complex: the same formula gives a value, its complex-step
# derivative and a million trials. NumPy's stubs cannot follow that union through arithmetic.
Values: TypeAlias = Any

# By channel: dp, reference_flow, temperature, pressure. SI, and NaN where there is no valid reading.
Readings: TypeAlias = Mapping[str, Values]
