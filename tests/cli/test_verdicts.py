"""What the commands say of a result's shortfalls and warnings."""

import json
import re
from pathlib import Path

from support import conewire, solve, write

# The least cost of making 1e9 in bulk and 2 by hand.
WORKSHOP = """\
Minimize
 bulk + hand
Subject To
 orders: bulk + 0.5 hand >= 1000000001
 favour: hand + spare >= 2
Bounds
 hand free
 spare <= 0
End
"""
NOISY = {"q": [1, 1], "G": [[-1, 0], [0, -1]], "h": [-1, -2], "A": [[1e-16, -3e-16]], "b": [0]}
NOISE_WARNING = "row 0 of A: the numbers are rounding noise"


def check(problem, result, code):
    return conewire("check", problem, "-", stdin=json.dumps(result), code=code)


def test_check_names_a_small_row_that_fails_beside_a_large_one():
    problem = write("workshop.lp", WORKSHOP)
    result = solve(problem)
    check(problem, result, code=0)
    result["x"][1] -= 0.4
    result["x"][0] += 0.2
    result["worstViolation"] = {"place": "PLACE_CONE_ROW"}
    assert re.search(r"Worst +favour misses by 4.0e-01", check(problem, result, code=1).stdout)


def test_the_summary_and_the_report_name_the_worst_row_of_an_unfinished_solve():
    flags = ["--max-iterations=1", "--method=homogeneous", "--presolve=false", "--report=r.html"]
    summary = conewire("solve", write("workshop.lp", WORKSHOP), *flags, code=1).stdout
    worst = re.search(r"^Worst +(.*(orders|favour|bulk|hand|spare).* misses by \S+)", summary, re.M)
    assert worst
    assert f"misses by {worst[1].split()[-1]}" in Path("r.html").read_text()


def test_an_inexact_certificate_says_how_large_a_solution_would_be():
    problem = write("conflict.json", json.dumps({"q": [0], "G": [[1], [-1]], "h": [0, -1]}))
    result = {"status": "STATUS_NEARLY_PRIMAL_INFEASIBLE", "z": [1 + 1e-7, 1]}
    assert "a feasible point would need an entry of 1.0e+07" in check(problem, result, 0).stdout


def test_check_never_says_within_and_then_rejects():
    problem = {"q": [1], "G": [[-1]], "h": [-1000], "objectiveOffset": 1e9}
    objective = 1e9 + 1000
    result = {"status": "STATUS_OPTIMAL", "x": [1000.01], "s": [0.01], "z": [1]}
    result |= {"primalObjective": objective + 0.01, "dualObjective": objective}
    said = check(write("offset.json", json.dumps(problem)), result, code=1).stdout
    assert re.search(r"duality gap +1.0e-02 +ABOVE +1.0e-05", said)


def test_every_output_shows_the_warnings():
    problem = write("noisy.json", json.dumps(NOISY))
    done = conewire("solve", problem, "--json", "--report=r.html", "--solution=s.json")
    result = json.loads(done.stdout)
    assert abs(result["primalObjective"] - 3) < 1e-7
    assert NOISE_WARNING in result["warnings"][0]
    assert f"conewire: warning: {NOISE_WARNING}" in done.stderr
    assert NOISE_WARNING in Path("r.html").read_text()
    assert NOISE_WARNING in Path("s.json").read_text()
    assert NOISE_WARNING in check(problem, result, code=0).stderr
