"""How the time of an iteration and the memory grow, beside the factor, at ten times the size."""

import statistics
from argparse import Namespace

import numpy as np

import conewire
from bench import families, report, runner
from bench.model import Answer, Conditions, Instance
from bench.solvers import Solver, conewire_adapter

# Enough for a median. The factor, and so the memory, is complete after the first.
ITERATIONS = 5
FIGURES = ["Factor entries", "Factor flops", "Seconds an iteration", "Bytes above idle"]


def _first_iterations(instance: Instance, conditions: Conditions) -> Answer:
    service = conewire_adapter.service(conditions.binary)
    settings = conewire_adapter.settings(conditions)
    settings["max_iterations"] = ITERATIONS
    *events, result = service.client.stream(instance.problem(), **settings)
    assert isinstance(result, conewire.Result)
    started = next(event for event in events if isinstance(event, conewire.Started))
    clock = [event.elapsed_seconds for event in events if isinstance(event, conewire.Iteration)]
    answer = service.answer(result)
    values = [
        started.factor_entries,
        started.factor_flops,
        statistics.median(np.diff(clock)),
        answer.peak_bytes - service.idle_bytes,
    ]
    answer.details = dict(zip(FIGURES, values, strict=True))
    return answer


def main(options: Namespace) -> None:
    conditions = Conditions.of(options)
    report.print_conditions(conditions)
    solver = Solver("conewire", _first_iterations)
    rows = []
    for family in families.select(options.families):
        small, large = (runner.run(solver, family(options.size * n), conditions) for n in (1, 10))
        for run in (small, large):
            if not run.details:
                raise SystemExit(report.describe(run))
        pairs = [(small.details[name], large.details[name]) for name in FIGURES]
        cells = [f"{after:.2g} ({after / before:.1f}x)" for before, after in pairs]
        rows.append([f"{small.problem} to {large.problem}", *cells])
    print("Each figure is the larger problem's, with its ratio to the smaller one's.\n")
    report.print_table(["Problems", *FIGURES], rows)
