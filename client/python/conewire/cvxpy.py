"""conewire as a solver for CVXPY: problem.solve(solver=conewire.cvxpy.Conewire())."""

from typing import Any

import numpy as np
from cvxpy import constraints
from cvxpy import settings as keys
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS
from scipy import sparse

from conewire._client import Client, shared_client
from conewire._errors import Error, InvalidArgumentError
from conewire._events import Result, Status
from conewire._packing import MATRICES, VECTORS
from conewire._problem import Problem

__all__ = ["Conewire"]

_STATUSES = {
    Status.OPTIMAL: keys.OPTIMAL,
    Status.PRIMAL_INFEASIBLE: keys.INFEASIBLE,
    Status.DUAL_INFEASIBLE: keys.UNBOUNDED,
    Status.NEARLY_OPTIMAL: keys.OPTIMAL_INACCURATE,
    Status.NEARLY_PRIMAL_INFEASIBLE: keys.INFEASIBLE_INACCURATE,
    Status.NEARLY_DUAL_INFEASIBLE: keys.UNBOUNDED_INACCURATE,
    Status.ITERATION_LIMIT: keys.USER_LIMIT,
    Status.TIME_LIMIT: keys.USER_LIMIT,
}

# We pack semidefinite blocks as SCS does, so CVXPY's interface to SCS has the right hooks for every
# version: from 1.9 a constraint type and two attributes, and before that two methods.
_SCS: Any = SCS
_PSD_CONE = "SvecPSD" if hasattr(constraints, "SvecPSD") else "PSD"
_CONES = ("Zero", "NonNeg", "SOC", _PSD_CONE, "ExpCone", "PowCone3D")
_extract_dual = getattr(_SCS, "extract_dual_value", utilities.extract_dual_value)


def _problem_of(data: dict[str, Any]) -> Problem:
    """CVXPY has one matrix, with the equalities first."""
    dims, matrix, sides = data[ConicSolver.DIMS], sparse.csr_matrix(data[keys.A]), data[keys.B]
    return Problem(
        P=sparse.triu(data[keys.P], format="csc") if keys.P in data else None,
        q=data[keys.C],
        G=matrix[dims.zero :].tocsc(),
        h=np.ravel(sides)[dims.zero :],
        A=matrix[: dims.zero].tocsc(),
        b=np.ravel(sides)[: dims.zero],
        dims={"l": dims.nonneg, "q": dims.soc, "s": dims.psd, "ep": dims.exp, "p": dims.p3d},
    )


def _differ(old: Any, new: Any) -> bool:
    if sparse.issparse(old) and sparse.issparse(new):
        return bool(old.shape != new.shape or (old != new).nnz)
    return not np.array_equal(old, new)


class _Session:
    """The re-solves of one CVXPY problem. It lives, and holds its stream, as long as that does."""

    def __init__(self, client: Client, problem: Problem, options: dict[str, Any]) -> None:
        self._resolver = client.resolver(problem, **options)
        self._problem = problem
        self._options = options

    def suits(self, problem: Problem, options: dict[str, Any]) -> bool:
        return options == self._options and problem.dims == self._problem.dims

    def solve(self, problem: Problem) -> Result:
        """Sends only the parts that have changed."""
        old, new = vars(self._problem), vars(problem)
        changes = {key: new[key] for key in (*MATRICES, *VECTORS) if _differ(old[key], new[key])}
        result = self._resolver.solve(**changes)
        self._problem = problem
        return result


class Conewire(ConicSolver):  # type: ignore[misc,unused-ignore]
    """Solves through the client, or by default as conewire.solve does.

    Further keywords of CVXPY's solve are conewire's settings, and solver_stats.extra_stats is the
    Result. With warm_start, a problem that has parameters or is solved again uses a Resolver.
    """

    SUPPORTED_CONSTRAINTS: Any = tuple(getattr(constraints, name) for name in _CONES)
    EXP_CONE_ORDER: Any = (0, 1, 2)
    PSD_TRIANGLE_KIND = getattr(_SCS, "PSD_TRIANGLE_KIND", None)
    PSD_SQRT2_SCALING: Any = True
    if hasattr(_SCS, "psd_format_mat"):
        psd_format_mat = staticmethod(_SCS.psd_format_mat)

    def __init__(self, client: Client | None = None) -> None:
        super().__init__()
        self._client = client

    # CVXPY drops its compiled problem and our session whenever the solver is not equal to the last.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Conewire) and other._client is self._client

    def __hash__(self) -> int:
        return hash(self._client)

    def name(self) -> str:
        return "CONEWIRE"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return "@misc{conewire,\n  title = {conewire: a convex optimization service}\n}\n"

    def supports_quad_obj(self) -> bool:
        return True

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        options = {key: v for key, v in (solver_opts or {}).items() if key != "use_quad_obj"}
        if verbose:
            options.setdefault("on_iteration", print)
        client, problem = self._client or shared_client(), _problem_of(data)
        cache = {} if solver_cache is None else solver_cache
        # warm_start is CVXPY's default. A problem that looks like a one-off is better served by a
        # plain solve, which has presolve and leaves nothing on the server.
        will_repeat = self.name() in cache or bool(data[keys.PARAM_PROB].parameters)
        cache.setdefault(self.name(), None)
        try:
            if warm_start and will_repeat and solver_cache is not None:
                return self._resolve(client, problem, options, cache)
            cache[self.name()] = None
            return client.solve(problem, **options)
        except Error as error:
            raise SolverError(f"conewire: {error}") from error

    def _resolve(
        self, client: Client, problem: Problem, options: dict[str, Any], cache: dict[str, Any]
    ) -> Result:
        session: _Session | None = cache[self.name()]
        if session and session.suits(problem, options):
            try:
                return session.solve(problem)
            except InvalidArgumentError:
                pass  # The pattern may have grown. If the data is bad, a new session says so too.
        session = cache[self.name()] = _Session(client, problem, options)
        return session.solve(problem)

    def invert(self, solution: Result, inverse_data: Any) -> Any:
        status = _STATUSES.get(solution.status, keys.SOLVER_ERROR)
        statistics = {
            keys.SOLVE_TIME: solution.solve_seconds,
            keys.NUM_ITERS: solution.iterations,
            keys.EXTRA_STATS: solution,
        }
        duals = utilities.get_dual_values(
            np.concatenate([solution.y, solution.z]),
            _extract_dual,
            inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR],
        )
        if status in keys.SOLUTION_PRESENT:
            value = solution.primal_objective + inverse_data[keys.OFFSET]
            return Solution(
                status, value, {inverse_data[self.VAR_ID]: solution.x}, duals, statistics
            )
        failure = failure_solution(status, statistics)
        if status in (keys.INFEASIBLE, keys.INFEASIBLE_INACCURATE):
            failure.dual_vars = duals
        return failure
