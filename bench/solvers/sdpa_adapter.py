"""SDPA, timed by its own clock, which leaves out reading and writing its files."""

import re
import tempfile
from pathlib import Path

import numpy as np

from bench.model import INFEASIBLE, OPTIMAL, UNBOUNDED, Answer, Conditions, Instance, Vector
from bench.solvers.sdp_program import INPUT, OUTPUT, Blocks, execute

_CLAIMS = {
    "pdOPT": OPTIMAL,
    "pINF_dFEAS": INFEASIBLE,
    "dUNBD": INFEASIBLE,
    "pFEAS_dINF": UNBOUNDED,
    "pUNBD": UNBOUNDED,
}


def _parameters(tolerance: float) -> str:
    """SDPA's defaults, but for the tolerances, the bounds on the objective and the digits."""
    values = [100, tolerance, 1e2, 2.0, -1e20, 1e20, 0.1, 0.2, 0.9, tolerance, *["%+.16e"] * 4]
    return "".join(f"{value} -\n" for value in values)


def _numbers(solution: str, name: str) -> Vector:
    braces = re.findall(name + r" =([-+.,{}\de\s]*)", solution)[0]
    return np.array(braces.translate(str.maketrans("{},", "   ")).split(), dtype=float)


def solve(instance: Instance, conditions: Conditions) -> Answer:
    blocks = Blocks(instance)
    command = ["sdpa", "-ds", INPUT, "-o", OUTPUT, "-p", "parameters"]
    command += ["-numThreads", str(conditions.threads)]
    with tempfile.TemporaryDirectory() as name:
        Path(name, "parameters").write_text(_parameters(conditions.tolerance))
        done = execute(command, Path(name), instance, blocks)
    figures = re.findall(r"\b(phase\.value|Iteration|main loop time) *= *(\S+)", done.solution)
    summary: dict[str, str] = dict(figures)
    # A diagonal block is printed as a vector, and any other in full.
    strides = np.clip(blocks.sizes, 0, None)
    starts = np.cumsum([0] + [size * size if size > 0 else -size for size in blocks.sizes])
    places = starts[blocks.block] + blocks.row * strides[blocks.block] + blocks.column
    s, z = (_numbers(done.solution, name)[places] * blocks.weight for name in ("xMat", "yMat"))
    return Answer(
        claim=_CLAIMS.get(summary["phase.value"], summary["phase.value"]),
        seconds=float(summary["main loop time"]),
        iterations=int(summary["Iteration"]),
        x=_numbers(done.solution, "xVec"),
        y=np.empty(0),
        z=z,
        s=s,
        peak_bytes=done.peak_bytes,
    )
