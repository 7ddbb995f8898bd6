"""Names for the array types that the graph and placement code passes around."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Counters = NDArray[np.int64]
Mask = NDArray[np.bool_]


def ints(values: ArrayLike) -> Ints:
    """The one integer layout that kernels take; any other would compile them a second time."""
    return np.ascontiguousarray(values, dtype=np.int32)


def floats(values: ArrayLike) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float64)


def pairs(values: ArrayLike) -> Ints:
    return ints(values).reshape(-1, 2)


def where(mask: Mask) -> Ints:
    return ints(np.flatnonzero(mask))


def pair_keys(arcs: Ints) -> Counters:
    """One sortable number for each pair."""
    return (arcs[:, 0].astype(np.int64) << 32) | arcs[:, 1]


def among(arcs: Ints, others: Ints) -> Mask:
    if len(others) == 0:
        return np.zeros(len(arcs), bool)
    return np.isin(pair_keys(arcs), pair_keys(others))


def unique_pairs(arcs: Ints) -> Ints:
    keys = np.sort(pair_keys(arcs))
    first = np.ones(len(keys), bool)
    first[1:] = keys[1:] != keys[:-1]
    keys = keys[first]
    found = np.empty((len(keys), 2), np.int32)
    found[:, 0], found[:, 1] = keys >> 32, keys & 0xFFFFFFFF
    return found


def both_ways(arcs: Ints) -> Ints:
    return unique_pairs(np.concatenate([arcs, arcs[:, ::-1]]))


def distances(first_m: Floats, second_m: Floats) -> Floats:
    """Row by row, with broadcasting."""
    return floats(np.sqrt(np.square(first_m - second_m).sum(axis=-1)))


def flat(positions_m: Floats) -> Floats:
    """Positions as seen from above."""
    return floats(np.pad(positions_m[:, :2], ((0, 0), (0, max(0, 2 - positions_m.shape[1])))))
