"""The one name for NumPy arrays in annotations; docstrings give shapes and types."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
