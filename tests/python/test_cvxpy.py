import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as shipped

import conewire
from conewire.cvxpy import Conewire

SUITES = [suite for name, suite in vars(shipped).items() if name.startswith("StandardTest")]
# These need integer variables, SDPA in multiple precision, or native bounds on variables.
INAPPLICABLE = ("test_mi_", "test_lp_7", "test_lp_bound_attr", "test_qp_bound_attr")
SHIPPED = {
    f"{suite.__name__}.{name}": getattr(suite, name)
    for suite in SUITES
    for name in vars(suite)
    if name.startswith("test_") and not name.startswith(INAPPLICABLE)
}


@pytest.mark.parametrize("name", SHIPPED)
def test_what_cvxpy_ships(name):
    SHIPPED[name](Conewire())


def test_a_quadratic_objective_stays_quadratic():
    x = cp.Variable(2)
    limit = cp.sum(x) <= 2
    model = cp.Problem(
        cp.Minimize(cp.quad_form(x, np.array([[2, 1], [1, 2]])) - 9 * cp.sum(x) + 5), [limit]
    )
    model.solve(solver=conewire.cvxpy.Conewire(), polish=True)
    assert (model.value, limit.dual_value) == pytest.approx((-7, 3))
    assert list(model.solver_stats.extra_stats.active_rows) == [0]
    assert len(model.solver_stats.extra_stats.x) == 2


def test_semidefinite_duals_agree_with_clarabel():
    X = cp.Variable((4, 4), symmetric=True)
    target = np.random.default_rng(0).normal(size=(4, 4))
    cone = X >> 0
    model = cp.Problem(cp.Minimize(cp.sum_squares(X - target)), [cone, cp.diag(X) == 0.1])
    model.solve(solver=cp.CLARABEL)
    expected = X.value, cone.dual_value
    model.solve(solver=Conewire())
    np.testing.assert_allclose((X.value, cone.dual_value), expected, atol=1e-3)


def parametrized_model():
    random = np.random.default_rng(0)
    x, cost = cp.Variable(30), cp.Parameter(30, value=5 * random.normal(size=30))
    constraints = [random.normal(size=(60, 30)) @ x <= 1]
    return cp.Problem(cp.Minimize(cp.sum_squares(x) + cost @ x), constraints), cost


def test_warm_start_resolves():
    model, cost = parametrized_model()
    model.solve(solver=Conewire())
    cost.value = 1.001 * cost.value
    warm_value, warm = model.solve(solver=Conewire(), warm_start=True), model.solver_stats
    cold_value, cold = model.solve(solver=Conewire(), warm_start=False), model.solver_stats
    assert warm.num_iters < cold.num_iters
    assert warm_value == pytest.approx(cold_value)


def test_new_options_apply_to_a_resolve():
    model, _ = parametrized_model()
    model.solve(solver=Conewire())
    model.solve(solver=Conewire(), polish=True)
    assert model.solver_stats.extra_stats.polished


@pytest.mark.parametrize("ignore_dpp", [False, True])
def test_a_pattern_that_grows(ignore_dpp):
    x, row = cp.Variable(2), cp.Parameter(2)
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - 2)), [row @ x <= 1])
    for row.value, expected in (([1, 0], [1, 2]), ([2, 0], [0.5, 2]), ([1, 1], [0.5, 0.5])):
        model.solve(solver=Conewire(), ignore_dpp=ignore_dpp)
        assert x.value == pytest.approx(expected, abs=1e-5)


def test_verbose_shows_the_iterations(capsys):
    parametrized_model()[0].solve(solver=Conewire(), verbose=True)
    assert "  1  primal" in capsys.readouterr().out


def test_errors_are_cvxpys_own():
    with pytest.raises(cp.SolverError, match="did you mean 'max_iterations'"):
        parametrized_model()[0].solve(solver=Conewire(), max_iters=3)
