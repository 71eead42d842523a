import json
import re

import pytest

from support import (
    EXAMPLES,
    INFEASIBLE,
    OPTIMA,
    PORTFOLIO,
    ROBUST_LP,
    UNBOUNDED,
    conewire,
    refusal,
    solve,
    write,
)

# The least x with 2 <= x <= 5, and its proof.
INTERVAL = {"q": [1], "G": [[-1], [1]], "h": [-2, 5]}
PROOF = {
    "status": "STATUS_OPTIMAL",
    "x": [2],
    "s": [0, 3],
    "z": [1, 0],
    "primalObjective": 2,
    "dualObjective": 2,
}


def check(problem, result, *flags, code=0):
    return conewire("check", problem, "-", *flags, stdin=json.dumps(result), code=code).stdout


@pytest.mark.parametrize("name", OPTIMA)
def test_verifies_an_optimum(name):
    assert "prove the status 'optimal'" in check(EXAMPLES / name, solve(EXAMPLES / name))


def test_verifies_infeasibility_of_both_kinds():
    assert "Verified" in check(INFEASIBLE, solve(INFEASIBLE, code=1))
    write("open.mps", UNBOUNDED)
    assert "prove the status 'dual infeasible'" in check("open.mps", solve("open.mps", code=1))


def test_verifies_a_row_with_no_bound():
    write("loose.json", INTERVAL | {"h": [-2, float("inf")]})
    assert "Verified" in check("loose.json", solve("loose.json"))


def test_a_certificate_needs_only_its_own_vectors():
    write("crossed.json", INTERVAL | {"h": [-2, 1]})
    assert "Verified" in check("crossed.json", {"status": "STATUS_PRIMAL_INFEASIBLE", "z": [1, 1]})


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"x": [1.9], "primalObjective": 1.9}, "primal residual .* ABOVE"),
        ({"z": [1.1, 0]}, "dual residual .* ABOVE"),
        ({"x": [3], "s": [1, 2], "primalObjective": 3}, "duality gap .* ABOVE"),
        ({"x": [5], "s": [3, 0], "z": [0, -1]}, "dual residual .* ABOVE"),
        ({"x": ["NaN"]}, "do not prove"),
        ({"primalObjective": 1}, "states a primal objective of 1, but its vectors give 2"),
        ({"status": "STATUS_PRIMAL_INFEASIBLE"}, "do not prove"),
        ({"status": "STATUS_DUAL_INFEASIBLE"}, "do not prove"),
        ({"status": "STATUS_TIME_LIMIT"}, "claims nothing"),
    ],
)
def test_rejects_a_false_claim(change, said):
    write("interval.json", INTERVAL)
    assert "Verified" in check("interval.json", PROOF)
    assert re.search(said, check("interval.json", PROOF | change, code=1))


def test_takes_tolerances():
    write("interval.json", INTERVAL)
    rough = PROOF | {"s": [0, 3.001]}
    assert "Rejected" in check("interval.json", rough, code=1)
    assert "Verified" in check("interval.json", rough, "--feasibility-tolerance=1e-3")


def test_refuses_files_that_are_not_this_problems_result():
    conewire("solve", PORTFOLIO, "--result=result.json", "--solution=named.json")
    assert "does not fit the problem" in refusal("check", ROBUST_LP, "result.json")
    assert "named.json: line 3: unknown key" in refusal("check", PORTFOLIO, "named.json")
