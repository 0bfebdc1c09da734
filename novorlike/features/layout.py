"""Feature rows are records of named bytes; these helpers declare and name them.

A model's trees hold thresholds on those bytes. So the numbers that scale a value into its byte, as
in `code(128 + 120 * surprise)`, are part of the feature's stored meaning, and stand beside the
feature's name instead of having names of their own. To change one, add a feature under a new name.
"""

from typing import Any

import numpy as np

MAX_FEATURES = 256  # a split names its feature in one byte


def require_at_most(limit: int, count: int, what: str) -> None:
    """Refuse a size that a record cannot hold. Kernels check no bounds, so this runs at import."""
    if count > limit:
        raise OverflowError(f"{what}: {count}, but there is room for {limit}.")


def require_fit(field: np.dtype, largest: int, what: str) -> None:
    """Refuse a number that an integer field, or an array of them, cannot hold."""
    require_at_most(np.iinfo(field.base).max, largest, what)


def row_type(*fields: str | tuple[str, Any]) -> np.dtype:
    """A record type. A bare name is one byte; a pair gives a count of bytes or a nested row."""
    spec: list[Any] = []
    for field in fields:
        if isinstance(field, str):
            spec.append((field, "u1"))
        else:
            spec.append(field if isinstance(field[1], np.dtype) else (field[0], "u1", field[1]))
    row = np.dtype(spec)
    require_at_most(MAX_FEATURES, row.itemsize, "Features in one row")
    return row


def feature_names(row: np.dtype, labels: dict[int, tuple[str, ...]]) -> list[str]:
    """One name for each number. `labels` names the members of an array by the array's length."""
    names: list[str] = []
    for name in row.names or ():
        field = row[name]
        places = [f"[{label}]" for label in labels[field.shape[0]]] if field.shape else [""]
        parts = [f".{part}" for part in feature_names(field.base, labels)] or [""]
        names += [f"{name}{place}{part}" for place in places for part in parts]
    return names
