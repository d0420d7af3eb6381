"""Type aliases that every layer uses."""

from collections.abc import Callable
from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.int64]
# A field of a compiled record: small, and as an index it needs no test for being negative.
UInt32: TypeAlias = Annotated[int, np.uint32]
Mask: TypeAlias = NDArray[np.bool_]
Degrees: TypeAlias = tuple[float, float]  # a place on the Earth: longitude and latitude

# Called during long work with the name of a stage and the share of it that is done, if known.
Progress: TypeAlias = Callable[[str, float | None], None]


def no_progress(stage: str, share: float | None) -> None:
    """The default `Progress`: library code never prints."""
