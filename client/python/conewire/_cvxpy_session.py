"""CVXPY's data as a Problem, and what one model keeps from solve to solve."""

import contextlib
import dataclasses
import itertools
from typing import Any, Self

import numpy as np
from cvxpy import settings as keys
from cvxpy.problems.problem import Cache
from cvxpy.utilities.canonical import Canonical
from scipy import sparse

from conewire._client import Client, solves_in_process
from conewire._errors import InvalidArgumentError
from conewire._events import OPTIMA, Result
from conewire._problem import Problem
from conewire._resolver import Resolver

Data = dict[str, Any]


def _dims(data: Data) -> dict[str, Any]:
    dims = data[keys.DIMS]
    return {"l": dims.nonneg, "q": dims.soc, "s": dims.psd, "ep": dims.exp, "p": dims.p3d}


def _entries(matrix: Any, chosen: Any, first_row: int, rows: int) -> sparse.csc_matrix:
    """On a small model, SciPy's slices would take longer than the solve."""
    starts = np.concatenate([[0], np.cumsum(chosen)]).astype(matrix.indptr.dtype)[matrix.indptr]
    arrays = matrix.data[chosen], matrix.indices[chosen] - first_row, starts
    return sparse.csc_matrix(arrays, (rows, matrix.shape[1]))


def _parts(data: Data, key: str) -> dict[str, Any]:
    """What one of CVXPY's arrays becomes. It has one matrix, with the equalities first."""
    value, equalities = data[key], int(data[keys.DIMS].zero)
    if key == keys.C:
        return {"q": value}
    if key == keys.B:
        return {"b": np.ravel(value)[:equalities], "h": np.ravel(value)[equalities:]}
    matrix = value.tocsc()
    rows, columns = matrix.shape
    if key == keys.P:
        column_of = np.repeat(np.arange(columns), np.diff(matrix.indptr))
        # CVXPY takes so slight a negative curvature for none. Its P has twice the user's entries.
        is_slight = (matrix.data < 0) & (matrix.data >= -2 * keys.EIGVAL_TOL)
        kept = (matrix.indices < column_of) | ((matrix.indices == column_of) & ~is_slight)
        return {"P": _entries(matrix, kept, 0, rows)}
    is_equality = matrix.indices < equalities
    return {
        "A": _entries(matrix, is_equality, 0, equalities),
        "G": _entries(matrix, ~is_equality, equalities, rows - equalities),
    }


def _arrays(data: Data) -> Data:
    """The solver needs a variable, so a model without columns gets one that plays no part."""
    if len(data[keys.C]) == 0:
        empty = sparse.csc_matrix((np.size(data[keys.B]), 1))
        return {keys.C: np.zeros(1), keys.A: empty, keys.B: data[keys.B]}
    return {key: data[key] for key in (keys.P, keys.C, keys.A, keys.B) if key in data}


def _all_parts(data: Data, arrays: Data) -> dict[str, Any]:
    return {name: part for key in arrays for name, part in _parts(data | arrays, key).items()}


def problem_of(data: Data) -> Problem:
    return Problem(**{"P": None} | _all_parts(data, _arrays(data)), dims=_dims(data))


def _is_same(old: Any, new: Any) -> bool:
    if not sparse.issparse(new):
        return np.array_equal(old, new)
    old, new = old.tocsc(), new.tocsc()
    return all(
        np.array_equal(getattr(old, name), getattr(new, name))
        for name in ("data", "indices", "indptr")
    )


def _forget_compiled_forms(memo: dict[Any, Any]) -> None:
    """CVXPY gives the variables and parameters of a deep copy new ids, but leaves the old ones in
    what it has compiled. A model's session is copied after all of that, which is then in the memo.
    """
    unseen = len(memo) - memo.get(__name__, 0)
    for copied in itertools.islice(reversed(memo.values()), unseen):
        if isinstance(copied, Cache):
            copied.invalidate()
        elif isinstance(copied, Canonical):
            for name in ("_lazy_canonical_form", "_lazy_dpp_canonical_form"):
                vars(copied).pop(name, None)
    memo[__name__] = len(memo)


class Session:
    """The solves of one model, each from the last solution. A copy of it starts afresh.

    In this process it keeps a Resolver. With a server it sends that solution as a start, because
    the open stream of a Resolver would hold a thread here, and memory there, as long as the model
    lives.
    """

    def __init__(self) -> None:
        # While these stay the same, only values have changed.
        self._terms: tuple[Any, ...] = ()
        self._resolver: Resolver | None = None
        self._sent: Data = {}
        self._start: dict[str, Any] | None = None

    def __reduce__(self) -> tuple[type[Self], tuple[()]]:
        return type(self), ()

    def __deepcopy__(self, memo: dict[Any, Any]) -> Self:
        _forget_compiled_forms(memo)
        return type(self)()

    def solve(self, client: Client, data: Data, options: dict[str, Any]) -> Result:
        arrays = _arrays(data)
        terms = (client, options, _dims(data), {key: array.shape for key, array in arrays.items()})
        if terms != self._terms:
            self._terms, self._resolver, self._start = terms, None, None
        if solves_in_process(client):
            return self._resolve(client, data, arrays, options)
        result = client.solve(dataclasses.replace(problem_of(data), start=self._start), **options)
        if result.status in OPTIMA:
            # A row that had no constraint may get one.
            slacks = np.nan_to_num(result.s, posinf=0)
            self._start = {"x": result.x, "s": slacks, "y": result.y, "z": result.z}
        return result

    def _resolve(self, client: Client, data: Data, arrays: Data, options: dict[str, Any]) -> Result:
        if self._resolver:
            changed = {key: v for key, v in arrays.items() if not _is_same(self._sent[key], v)}
            # The pattern may have grown. If the data is bad, a new resolver says so too.
            with contextlib.suppress(InvalidArgumentError):
                return self._send(self._resolver, changed, _all_parts(data, changed))
        return self._send(client.resolver(problem_of(data), **options), arrays, {})

    def _send(self, resolver: Resolver, changed: Data, update: dict[str, Any]) -> Result:
        # After an exception, a warning made into one included, the next solve starts afresh.
        self._resolver = None
        result = resolver.solve(**update)
        # Whoever calls get_problem_data may change the arrays in place.
        self._sent |= {key: array.copy() for key, array in changed.items()}
        self._resolver = resolver
        return result
