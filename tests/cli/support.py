"""Runs the program as a user would, and knows the answers of the examples."""

import csv
import io
import json
import math
import os
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("CONEWIRE_BINARY", ROOT / "build" / "conewire")).resolve()
EXAMPLES = ROOT / "examples"
# No passing test waits this long.
PATIENCE_SECONDS = 120

PORTFOLIO = EXAMPLES / "portfolio.qps"
ROBUST_LP = EXAMPLES / "robust_lp.mps"
INFEASIBLE = EXAMPLES / "infeasible.mps"

OPTIMA = {
    # X has the rows (0.7, 0.3, 0), (0.3, 0.4, 0.3) and (0, 0.3, 0.7).
    "birkhoff.json": 0.145,
    # The depot is at (4, 3).
    "depot.lp": 10,
    # The box is 4 by 4 by 2.
    "geometric_program.json": 48,
    # The fitted probabilities are the observed shares.
    "logistic_regression.cbf": -sum(k * math.log(k / 20) for k in (5, 15, 16, 4)),
    "max_cut.dat-s": (25 + 5 * math.sqrt(5)) / 8,
    # 50% bonds, 30% stocks and 20% gold.
    "portfolio.qps": 43.1,
    # 30 chairs and 40 tables.
    "robust_lp.mps": 1350,
}

# Maximizes `open`, which only `tied` holds back, and that can follow it.
UNBOUNDED = """\
OBJSENSE MAX
ROWS
 N gain
 L link
COLUMNS
 open gain 1 link 1
 tied link -3
 capped gain 1
BOUNDS
 UP b capped 1
ENDATA
"""


def conewire(*arguments, code=0, stdin=None, **variables):
    """Fails the test unless the program exits with this code."""
    done = subprocess.run(
        [BINARY, *arguments],
        input=stdin or "",
        env=os.environ | variables,
        capture_output=True,
        encoding="utf-8",
        timeout=PATIENCE_SECONDS,
        check=False,
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done


def refusal(*arguments, code=2, **options):
    """The message of a run that fails, and prints no result."""
    done = conewire(*arguments, code=code, **options)
    assert done.stdout == ""
    return done.stderr


def solve(*arguments, **options):
    return json.loads(conewire("solve", "--json", *arguments, **options).stdout)


def solution(*arguments, **options):
    """The rows of the solution file by name, as (value, dual, active)."""
    text = conewire("solve", "--solution=-", *arguments, **options).stdout
    return {
        row["name"]: (float(row["value"]), float(row["dual"]), row["active"])
        for row in csv.DictReader(io.StringIO(text))
    }


def write(name, content):
    Path(name).write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
    return name


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value
