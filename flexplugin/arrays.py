"""Names for the array types in annotations."""

from typing import Any

from numpy.typing import NDArray

# The element type is for the reader: NumPy's stubs lose it in most operations.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
