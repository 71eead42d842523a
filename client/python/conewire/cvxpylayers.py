"""conewire as a solver for cvxpylayers: CvxpyLayer(..., solver=conewire.cvxpylayers.Conewire())."""

import dataclasses
from typing import Any, Unpack

import numpy as np
from cvxpy.error import SolverError
from cvxpylayers.interfaces.base import SolverInterface
from numpy.typing import NDArray
from scipy import sparse

from conewire._batch_result import BatchResult
from conewire._client import Client, shared_client
from conewire._errors import Error
from conewire._events import OPTIMA
from conewire._packing import MATRICES
from conewire._problem import Problem, Settings

__all__ = ["Conewire"]

Reals = NDArray[np.float64]


def _has_parameters(reduced: Any) -> NDArray[np.bool_]:
    """For each stored entry. The last column holds the constants."""
    return np.asarray(np.diff(sparse.csr_matrix(reduced.reduced_mat)[:, :-1].indptr) > 0)


class _Layout:
    """Where a layer's values go in a problem.

    CVXPY asks for Mx + m in the cones, with the equalities first, and hands over the stored entries
    of the matrix [M m] by columns.
    """

    def __init__(self, context: Any) -> None:
        dims, n = context.cone_dims, context.q.shape[0] - 1
        structure = context.reduced_A.problem_data_index
        rows, starts, (height, _) = structure or (np.zeros(0, int), np.zeros(n + 2, int), (0, 0))
        columns = np.repeat(np.arange(n + 1), np.diff(starts))
        self._count, self._height, self.equalities = len(rows), height, dims.zero
        self._of_sides = np.flatnonzero(columns == n)
        self._rows_of_sides = rows[self._of_sides]

        # For each of the two matrices, which of the values are its entries.
        self._places: dict[str, NDArray[np.intp]] = {}
        patterns: dict[str, Any] = {"P": None}
        for name, first, end in (("A", 0, dims.zero), ("G", dims.zero, height)):
            places = np.flatnonzero((columns < n) & (rows >= first) & (rows < end))
            own_starts = np.searchsorted(columns[places], np.arange(n + 1))
            entries = np.zeros(len(places)), rows[places] - first, own_starts
            self._places[name], patterns[name] = (
                places,
                sparse.csc_matrix(entries, (end - first, n)),
            )
        varies = _has_parameters(context.reduced_A) if len(rows) else np.zeros(0, bool)
        self.varying = {name for name, places in self._places.items() if varies[places].any()}
        if context.reduced_P.problem_data_index is not None:
            rows, starts, _ = context.reduced_P.problem_data_index
            patterns["P"] = sparse.csc_matrix((np.zeros(len(rows)), rows, starts[: n + 1]), (n, n))
            self.varying |= {"P"} if _has_parameters(context.reduced_P).any() else set()
        cones = {"l": dims.nonneg, "q": dims.soc, "s": dims.psd, "ep": dims.exp, "p": dims.p3d}
        self._structure = Problem(**patterns, q=np.zeros(n), dims=cones)

    def batch(self, P: Reals | None, q: Reals, values: Reals) -> tuple[Problem, dict[str, Any]]:
        """The problem and the stacks. A matrix with no parameter is sent once."""
        sides = np.zeros((len(q), self._height))
        sides[:, self._rows_of_sides] = values[:, self._of_sides]
        stacks = {
            "q": q[:, :-1],
            "b": sides[:, : self.equalities],
            "h": sides[:, self.equalities :],
        }
        shared = {}
        for name in MATRICES:
            pattern = getattr(self._structure, name)
            if pattern is None:
                continue
            members = slice(None if name in self.varying else 1)
            rows = np.asarray(P)[members] if name == "P" else -values[members, self._places[name]]
            if name in self.varying:
                stacks[name] = rows
            else:
                shared[name] = sparse.csc_matrix(
                    (rows[0], pattern.indices, pattern.indptr), pattern.shape
                )
        return dataclasses.replace(self._structure, **shared), stacks

    def gradients(self, gradient: Any) -> tuple[Reals | None, Reals, Reals]:
        """In the three arguments of `batch`. They are zero in a matrix with no parameter."""
        values = np.zeros((len(gradient), self._count))
        values[:, self._of_sides] = np.hstack([gradient.b, gradient.h])[:, self._rows_of_sides]
        for name in self.varying - {"P"}:
            values[:, self._places[name]] = -getattr(gradient, name)
        P = gradient.P if "P" in self.varying else None
        return P, np.pad(gradient.q, ((0, 0), (0, 1))), values


@dataclasses.dataclass(frozen=True)
class _Solved:
    layout: _Layout
    problem: Problem
    result: BatchResult
    # The stacks and the settings.
    keywords: dict[str, Any]


def _as_array(tensor: Any) -> Any:
    return None if tensor is None else tensor.detach().cpu().numpy()


def _like(tensor: Any, array: Reals | None) -> Any:
    return None if array is None else tensor.new_tensor(array)


class Conewire(SolverInterface):  # type: ignore[misc,unused-ignore]
    """Solves each batch in one call through the client, or by default as conewire.solve does.

    The keywords are conewire's settings, as are the solver_args of a call of the layer. A member
    with no optimum raises CVXPY's SolverError.
    """

    # We pack semidefinite blocks as SCS does.
    canon_solver = "SCS"
    supports_quad_obj = True

    def __init__(self, client: Client | None = None, **settings: Unpack[Settings]) -> None:
        self._client = client
        self._settings = settings
        # By a layer's dims, which is all that tells layers apart when they share a solver.
        self._layouts: dict[Any, _Layout] = {}

    def setup(self, ctx: Any) -> None:
        self._layouts[ctx.cone_dims] = _Layout(ctx)

    def solve_numpy_batch(
        self,
        P: Reals | None,
        q: Reals,
        A: Reals,
        dims: Any,
        solver_args: dict[str, Any],
        needs_grad: bool,
    ) -> tuple[Reals, Reals, _Solved]:
        layout = self._layouts[dims]
        problem, stacks = layout.batch(P, q, A)
        keywords = {"progress": False, **self._settings, **solver_args, **stacks}
        try:
            result = (self._client or shared_client()).solve_batch(problem, **keywords)
        except Error as error:
            raise SolverError(f"conewire: {error}") from error
        for member, status in enumerate(result.status):
            if status not in OPTIMA:
                cause = result.errors.get(member, f"its status is {status}")
                raise SolverError(f"conewire: member {member} has no optimum: {cause}")
        # The caller may write over what it is given.
        primal, dual = result.x.copy(), np.hstack([result.y, result.z])
        return primal, dual, _Solved(layout, problem, result, keywords)

    def derivative_numpy_batch(
        self, dprimal: Reals, ddual: Reals, saved_state: _Solved
    ) -> tuple[Reals | None, Reals, Reals]:
        layout = saved_state.layout
        try:
            gradient = (self._client or shared_client()).gradient(
                saved_state.problem,
                saved_state.result,
                x=dprimal,
                y=ddual[:, : layout.equalities],
                z=ddual[:, layout.equalities :],
                omit_matrices=not layout.varying,
                **saved_state.keywords,
            )
        except Error as error:
            raise SolverError(f"conewire: {error}") from error
        for member, cause in gradient.errors.items():
            raise SolverError(f"conewire: member {member} has no gradient: {cause}")
        return layout.gradients(gradient)

    # Left to cvxpylayers, these two would make a call for each member.
    def solve_torch_batch(
        self, P: Any, q: Any, A: Any, dims: Any, solver_args: dict[str, Any], needs_grad: bool
    ) -> tuple[Any, Any, _Solved]:
        primal, dual, solved = self.solve_numpy_batch(
            _as_array(P), _as_array(q), _as_array(A), dims, solver_args, needs_grad
        )
        return _like(q, primal), _like(q, dual), solved

    def derivative_torch_batch(
        self, dprimal: Any, ddual: Any, saved_state: _Solved
    ) -> tuple[Any, ...]:
        gradients = self.derivative_numpy_batch(_as_array(dprimal), _as_array(ddual), saved_state)
        return tuple(_like(dprimal, part) for part in gradients)
