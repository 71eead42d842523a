"""Changes of form that several peers need."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bench.model import Indices, Instance, Vector


def unrotate(instance: Instance) -> tuple[Instance, sparse.csr_matrix]:
    """Turns rotated cones into second-order cones, and returns the orthogonal map that does."""
    height = len(instance.h)
    first = np.array([rows.start for key, _, rows in instance.cones() if key == "r"], dtype=int)
    others = np.setdiff1d(np.arange(height), [first, first + 1])
    rows = np.concatenate([others, first, first, first + 1, first + 1])
    columns = np.concatenate([others, first, first + 1, first, first + 1])
    values = np.append(np.ones(len(others)), np.repeat([1, 1, 1, -1], len(first)) / np.sqrt(2))
    rotation = sparse.csr_matrix((values, (rows, columns)), (height, height))
    return instance.with_rows(rotation, q=instance.dims["q"] + instance.dims["r"], r=[]), rotation


def permutation(sources: Indices) -> sparse.csr_matrix:
    """The matrix whose row i picks entry sources[i]."""
    count = len(sources)
    return sparse.csr_matrix((np.ones(count), sources, np.arange(count + 1)), (count, count))


@dataclass(frozen=True)
class _Side:
    """Rows of G that bound a variable from one side, at most one for each variable."""

    rows: Indices
    columns: Indices
    coefficients: Vector


class Bounds:
    """Splits Gx <= h into bounds on variables, which LP and QP solvers favour, and the rest."""

    def __init__(self, instance: Instance) -> None:
        by_rows = instance.G.tocsr()
        singletons = np.flatnonzero(np.diff(by_rows.indptr) == 1)
        columns = by_rows.indices[by_rows.indptr[singletons]]
        coefficients = by_rows.data[by_rows.indptr[singletons]]
        self.lower, self.upper = (np.full(len(instance.q), end) for end in (-np.inf, np.inf))
        self._sides = []
        self._general = np.ones(len(instance.h), dtype=bool)
        for limits, chosen in ((self.lower, coefficients < 0), (self.upper, coefficients > 0)):
            firsts = np.flatnonzero(chosen)[np.unique(columns[chosen], return_index=True)[1]]
            side = _Side(singletons[firsts], columns[firsts], coefficients[firsts])
            limits[side.columns] = instance.h[side.rows] / side.coefficients
            self._general[side.rows] = False
            self._sides.append(side)
        self.G = sparse.csc_matrix(by_rows[self._general])
        self.h = instance.h[self._general]

    def multipliers(self, of_rows: Vector, of_lower: Vector, of_upper: Vector) -> Vector:
        """z, from the nonnegative multipliers of the remaining rows and of the bounds."""
        z = np.zeros(len(self._general))
        z[self._general] = of_rows
        for side, values in zip(self._sides, (of_lower, of_upper), strict=True):
            z[side.rows] = values[side.columns] / np.abs(side.coefficients)
        return z
