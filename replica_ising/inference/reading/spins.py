"""Samples of spins, as the rest of the package receives them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from replica_ising.errors import InputError


@dataclass(frozen=True, eq=False)
class SpinData:
    """Samples × spins as int8 ±1, with the column names and what the reader assumed."""

    spins: NDArray[np.int8]
    names: tuple[str, ...]
    counts: NDArray[np.float64] | None = None
    notes: tuple[str, ...] = ()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.spins, dtype=dtype) if copy else np.asarray(self.spins, dtype=dtype)


def read_spins(source: Any) -> SpinData:
    """Read an array or DataFrame of ±1 or 0/1."""
    if isinstance(source, SpinData):
        return source
    values = np.asarray(source)
    if values.ndim != 2 or values.size == 0 or values.dtype.kind not in "biuf":
        raise InputError(f"spins must be a table of samples × spins, not of shape {values.shape}")
    up = values == 1
    if not ((up | (values == -1)).all() or (up | (values == 0)).all()):
        raise InputError("spins must be coded as ±1 or 0/1")
    default = [f"s{i + 1}" for i in range(values.shape[1])]
    names = tuple(str(name) for name in getattr(source, "columns", default))
    return SpinData(up.view(np.int8) * np.int8(2) - np.int8(1), names)
