"""Large solves on one thread and on several, with the server otherwise idle."""

from argparse import Namespace
from dataclasses import replace

from bench import report, runner, solvers, sources
from bench.model import Conditions

# The families whose time goes to dense fronts and to a Schur complement.
DEFAULT_FAMILIES = ["lasso", "maxcut"]


def main(options: Namespace) -> None:
    several = Conditions.of(options)
    report.print_conditions(several)
    (solver,) = solvers.load(["conewire"])
    rows = []
    for instance in sources.instances(options, DEFAULT_FAMILIES):
        runs = [
            runner.run(solver, instance, each) for each in (replace(several, threads=1), several)
        ]
        times = [f"{run.seconds:.3f} s" if run.solved else f"unsolved: {run.claim}" for run in runs]
        solved = all(run.solved for run in runs)
        ratio = f"{runs[0].seconds / runs[1].seconds:.2f}x" if solved else "-"
        rows.append([instance.name, *times, ratio])
    report.print_table(["Problem", "1 thread", f"{several.threads} threads", "Speed-up"], rows)
