"""Small numeric helpers shared by the kernels."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from novorlike.jit import Array, inner
from novorlike.jit.intrinsics import STACK_ROOM, stack_room

# For the arrays that plain Python handles.
Floats: TypeAlias = NDArray[np.floating[Any]]
Bytes: TypeAlias = NDArray[np.uint8]
Records: TypeAlias = NDArray[np.void]

MAX_CODE = 254  # 255 is left free, as scikit-learn keeps it for missing values
EVEN_ODDS, CODES_PER_LOGIT = 128, 12


@inner
def code(value: float) -> int:
    """A feature value as a byte."""
    return int(min(max(value, 0.0), float(MAX_CODE)))


_MANTISSA_BITS, _HALF_ROOT_TWO = 52, int(np.float64(0.5**0.5).view(np.int64))


@inner
def log(value: float) -> float:
    """The natural log of a positive number, to within 1e-9 and without the cost of a call."""
    bits = np.float64(value).view(np.int64)
    twos = (bits - _HALF_ROOT_TWO) >> _MANTISSA_BITS
    near_one = np.int64(bits - (twos << _MANTISSA_BITS)).view(np.float64)
    x = (near_one - 1) / (near_one + 1)
    x2 = x * x
    series = 2 + x2 * (2 / 3) + x2 * x2 * (2 / 5 + x2 * (2 / 7 + x2 * (2 / 9)))
    return twos * math.log(2.0) + x * series


@inner
def logit_code(logit: float) -> int:
    """Log odds from -10 to 10 as a byte."""
    return code(EVEN_ODDS + CODES_PER_LOGIT * logit)


@inner
def probability_code(probability: float) -> int:
    """A probability as a byte, finest near 0 and 1."""
    return logit_code(log((probability + 2e-5) / (max(1 - probability, 0.0) + 2e-5)))


_HUGE = 1e30
_CROWDED = 32  # keys in one bucket, up to which single steps sort them soonest


@inner
def _height(key: float, positive: bool) -> float:
    """Positive keys may span many powers of ten; their bits rise like their logs."""
    return float(np.float64(key).view(np.int64)) if positive else min(max(key, -_HUGE), _HUGE)


@inner
def _deal(keys: Array, order: Array, count: int) -> int:
    """Put indices roughly in order, by dealing them into buckets; return the fullest one's size."""
    least = most = keys[0]
    for i in range(count):
        least, most = min(least, keys[i]), max(most, keys[i])
    places, buckets, positive = stack_room(), min(2 * count, STACK_ROOM), least > 0
    top = _height(most, positive)
    scale = (buckets - 1) / (top - _height(least, positive) + 1e-9)
    for bucket in range(buckets):
        places[bucket] = 0
    for i in range(count):
        places[int((top - _height(keys[i], positive)) * scale)] += 1
    before = fullest = 0
    for bucket in range(buckets):
        size = places[bucket]
        places[bucket], before, fullest = before, before + size, max(fullest, size)
    for i in range(count):
        bucket = int((top - _height(keys[i], positive)) * scale)
        order[places[bucket]] = i
        places[bucket] += 1
    return fullest


@inner
def order_descending(keys: Array, order: Array, count: int) -> None:
    """Fill `order` with the first `count` indices by falling key, ties by index.

    `np.argsort` is slower, and adds seconds of compilation to each kernel that calls it. The keys
    are dealt into buckets, and Shell's sort does the rest.
    """
    fullest, gap = _deal(keys, order, count) if count else 0, 1
    while gap < fullest // _CROWDED:
        gap = gap * 9 // 4 + 2
    while gap > 0:
        for i in range(gap, count):
            moving, j = order[i], i
            key = keys[moving]
            while j >= gap:
                other = order[j - gap]
                if keys[other] > key or (keys[other] == key and other < moving):
                    break
                order[j] = other
                j -= gap
            order[j] = moving
        gap = 0 if gap == 1 else max(1, (gap - 1) * 4 // 9)
