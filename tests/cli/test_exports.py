"""Files that modelling tools write, made here by the tools themselves."""

import math

import highspy
import pulp
import pyomo.environ as pyomo
import pytest
from pytest import approx

from support import EXAMPLES, OPTIMA, conewire, refusal, solution, solve, write

both_formats = pytest.mark.parametrize("path", ["model.lp", "model.mps"])


def optimum(path, *flags):
    return solve(path, *flags)["primalObjective"]


def export_pulp(problem, path):
    (problem.writeLP if path.endswith(".lp") else problem.writeMPS)(path)


@both_formats
def test_pulp_maximizes_over_every_kind_of_bound(path):
    problem = pulp.LpProblem("plan", pulp.LpMaximize)
    boxed = problem.add_variable("boxed", -1, 4)
    free = problem.add_variable("end")
    negative = problem.add_variable("negative", None, -2)
    fixed = problem.add_variable("fixed", 3, 3)
    many = [problem.add_variable(f"a_long_name_{k}", 0, k) for k in range(20)]
    problem += 2 * boxed - free + negative + fixed + pulp.lpSum(many)
    problem += boxed - free <= 9, "gap"
    problem += pulp.lpSum(many) <= 100
    export_pulp(problem, path)
    assert optimum(path) == approx(8 + 5 - 2 + 3 + 100)
    assert solution(path)["gap"][:2] == approx((9, 1))


@both_formats
def test_pulp_integers_keep_their_bounds_when_relaxed(path):
    problem = pulp.LpProblem("knapsack", pulp.LpMaximize)
    count = problem.add_variable("gen", 0, cat="Integer")
    chosen = problem.add_variable("bin", cat="Binary")
    problem += count + 10 * chosen
    problem += 2 * count + chosen <= 8
    export_pulp(problem, path)
    assert "--relax-integers" in refusal("solve", path)
    assert optimum(path, "--relax-integers") == approx(13.5)


def export_pyomo(model, path):
    model.write(path, io_options={"symbolic_solver_labels": True})


@both_formats
def test_pyomo_quadratic_objective_with_a_constant_and_a_range(path):
    model = pyomo.ConcreteModel()
    model.x = x = pyomo.Var([1, 2, 3])
    gain = 7 - (x[1] - 3) ** 2 - (x[1] - x[2]) ** 2 - x[3] ** 2
    model.gain = pyomo.Objective(expr=gain, sense=pyomo.maximize)
    model.band = pyomo.Constraint(expr=(-1, x[2], 1))
    export_pyomo(model, path)
    assert optimum(path) == approx(5)


@both_formats
@pytest.mark.parametrize(
    ("constraint", "least"),
    [
        (lambda x, y, t, u: x**2 + y**2 <= t**2, 13),
        (lambda x, y, t, u: t**2 >= (x - 2) ** 2 + (y - 8) ** 2, 5),
        (lambda x, y, t, u: (x - 0.7) ** 2 + (0.1 * x + y) ** 2 <= t**2, math.hypot(4.3, 12.5)),
        (lambda x, y, t, u: x**2 + 11 <= (t + 1) ** 2, 5),
        (lambda x, y, t, u: x**2 + y**2 <= t * u, 26),
        (lambda x, y, t, u: t * u >= 9, 6),
        (lambda x, y, t, u: x**2 + x * y + y**2 <= t, 229),
    ],
)
def test_pyomo_cones(path, constraint, least):
    model = pyomo.ConcreteModel()
    model.x, model.y = pyomo.Var(bounds=(5, None)), pyomo.Var(bounds=(12, None))
    model.t, model.u = pyomo.Var(bounds=(0, None)), pyomo.Var(bounds=(0, None))
    model.cost = pyomo.Objective(expr=model.t + model.u)
    model.cone = pyomo.Constraint(expr=constraint(model.x, model.y, model.t, model.u))
    export_pyomo(model, path)
    assert optimum(path) == approx(least)
    for other in ("again.lp", "again.mps"):
        conewire("convert", path, other)
        assert optimum(other) == approx(least)


def new_highs():
    highs = highspy.Highs()
    highs.silent()
    return highs


@both_formats
def test_highs_with_a_range_an_empty_row_and_a_column_only_in_the_hessian(path):
    highs = new_highs()
    x = highs.addVariable(-1, 4, obj=-8, name="x")
    y = highs.addVariable(-highs.inf, highs.inf, name="y")
    highs.addVariable(2, highs.inf, name="z")
    highs.addConstr(1 <= x + y <= 3)
    highs.addRow(-1, highs.inf, 0, [], [])
    highs.changeObjectiveOffset(-5)
    # The objective is x^2 - xy + y^2 + z^2 - 8x - 5, which is least at (17/6, 1/6, 2).
    highs.passHessian(3, 4, 1, [0, 2, 3], [0, 1, 1, 2], [2, -1, 2, 2])
    highs.writeModel(path)
    assert optimum(path) == approx(-193 / 12)


@both_formats
def test_highs_integers_keep_their_bounds_when_relaxed(path):
    highs = new_highs()
    count, chosen = highs.addIntegral(obj=-1, name="count"), highs.addBinary(obj=-10, name="chosen")
    highs.addConstr(2 * count + chosen <= 8)
    highs.writeModel(path)
    assert optimum(path, "--relax-integers") == approx(-13.5)


@pytest.mark.parametrize("name", ["portfolio.qps", "birkhoff.json"])
def test_highs_reads_the_lp_that_convert_writes(name):
    conewire("convert", EXAMPLES / name, "out.lp")
    highs = new_highs()
    highs.readModel("out.lp")
    highs.run()
    assert highs.getObjectiveValue() == approx(OPTIMA[name])


@pytest.mark.parametrize(
    ("sense", "row", "value", "dual"),
    [
        # t = sqrt(16 - side), sqrt(16 + side / 3) and (16 - side) / 2, with x = 4 and u = 2.
        ("min t", "[ x^2 - t^2 ] <= -9", -9, -0.1),
        ("max -t", "[ 3 t^2 - 3 x^2 ] >= 27", 27, -0.1 / 3),
        ("min t", "[ x^2 - t*u ] <= -4", -4, -0.5),
        ("max t", "[ x^2 - t*u ] <= -4", 16 - 2 * 50, 0),
    ],
)
def test_a_cone_has_the_value_and_the_dual_of_its_row(sense, row, value, dual):
    write("cone.lp", f"{sense}\nst\n c: {row}\nbounds\n x = 4\n u = 2\n t <= 50\nend\n")
    assert solution("cone.lp")["c"][:2] == approx((value, dual), abs=1e-4)
