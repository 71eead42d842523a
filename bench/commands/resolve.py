"""A control loop and a portfolio sweep, whose data moves by about 1% from solve to solve."""

import statistics
import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bench import families, report, verify
from bench.model import Answer, Conditions, Instance
from bench.solvers import clarabel_adapter, conewire_adapter, piqp_adapter

DRIFT = 0.01
COLD = "conewire, cold"

Method = Callable[[Instance], Answer]


def _walk(first: Instance, moving: str, steps: int) -> list[Instance]:
    random = np.random.default_rng(6)
    walk = [first]
    for _ in range(steps):
        vector = getattr(walk[-1], moving)
        moved = vector * random.normal(1, DRIFT, len(vector))
        walk.append(replace(first, **{moving: moved}))
    return walk


def _methods(first: Instance, moving: str, conditions: Conditions) -> dict[str, Method]:
    service = conewire_adapter.service(conditions.binary)

    def resolving(warm: bool) -> Method:
        resolver = service.client.resolver(first.problem(), **conewire_adapter.settings(conditions))
        return lambda p: service.answer(
            resolver.solve(warm_start=warm, **{moving: getattr(p, moving)})
        )

    return {
        COLD: lambda p: conewire_adapter.solve(p, conditions),
        "conewire, structure kept": resolving(warm=False),
        "conewire, warm": resolving(warm=True),
        "PIQP, updated": piqp_adapter.Session(first, conditions).solve,
        "Clarabel, updated": clarabel_adapter.Session(first, conditions).solve,
    }


def _print_loop(first: Instance, moving: str, steps: int, conditions: Conditions) -> None:
    _, *later = _walk(first, moving, steps)
    rows, means = [], {}
    for name, method in _methods(first, moving, conditions).items():
        method(first)  # The set-up, which is not counted.
        start = time.perf_counter()
        answers = [method(instance) for instance in later]
        round_trip = (time.perf_counter() - start) / steps
        errors = map(verify.relative_error, later, answers)
        solved = sum(error <= verify.LENIENCE * conditions.tolerance for error in errors)
        means[name] = statistics.mean(answer.seconds for answer in answers)
        rows.append(
            [
                name,
                f"{solved} of {steps}",
                f"{statistics.mean(answer.iterations for answer in answers):.1f}",
                f"{1e3 * means[name]:.2f} ms",
                f"{1e3 * round_trip:.2f} ms",
                f"{means[COLD] / means[name]:.2f}x",
            ]
        )
    header = [first.name, "Solved", "Iterations", "Solve", "From Python", "Speed beside cold"]
    report.print_table(header, rows)


def main(options: Namespace) -> None:
    conditions = Conditions.of(options)
    report.print_conditions(conditions)
    # The controller's measured state is in b, and the expected returns are in q.
    _print_loop(families.mpc(options.size), "b", options.steps, conditions)
    _print_loop(families.portfolio(options.size), "q", options.steps, conditions)
