"""How many problems have absolute residuals and gap within 1e-9 when polished.

Doubles near an objective of 1e7 are 2e-9 apart, so summing such a gap in double precision measures
the sum's rounding rather than the point. Both that count and one in extended precision are given.
"""

import contextlib
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

import conewire
from bench import report, sources, verify
from bench.model import Conditions
from bench.solvers import conewire_adapter

BOUND = 1e-9


def main(options: Namespace) -> None:
    conditions = Conditions.of(options)
    report.print_conditions(conditions)
    service = conewire_adapter.service(conditions.binary)
    settings = conewire_adapter.settings(conditions)
    settings["polish"] = True

    def measure(path: Path) -> tuple[list[str], list[bool]]:
        """The problem's row of the table, and whether it meets the bound in each precision."""
        instance = sources.read(path, conditions.binary)
        if instance is None:
            return [path.name, "unreadable", *"-----"], [False, False]
        problem = replace(instance.problem(), objective_offset=instance.objective_offset)
        try:
            result = service.client.solve(problem, **settings)
        except conewire.Error as error:
            return [instance.name, error.code, *"-----"], [False, False]
        answer = service.answer(result)
        double = verify.absolute_errors(instance, answer)
        extended = verify.absolute_errors(instance, answer, np.longdouble)
        row = [instance.name, result.status, "yes" if result.polished else "no"]
        row += [f"{error:.0e}" for error in (*double, max(extended))]
        return row, [all(error <= BOUND for error in errors) for errors in (double, extended)]

    files = sources.problem_files(options.paths)
    # Closing the client first ends the solves in flight, so that Ctrl-C acts at once.
    with ThreadPoolExecutor(options.jobs) as pool, contextlib.closing(service.client):
        outcomes = list(pool.map(measure, files))
    misses = [row for row, within in outcomes if not all(within)]
    if misses:
        heads = ["Short of it", "Status", "Polished", "Primal", "Dual", "Gap", "Worst, extended"]
        report.print_table(heads, misses)
    for column, precision in enumerate(["double", "extended"]):
        count = sum(within[column] for _, within in outcomes)
        share = f"{count} of {len(files)} ({count / len(files):.0%})"
        print(f"{share} are within {BOUND:g}, summed in {precision} precision.")
