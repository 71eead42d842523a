"""One large QP with a redundant equality, beside PIQP in time and memory."""

from argparse import Namespace

from bench import families, report, runner, solvers
from bench.model import Conditions


def main(options: Namespace) -> None:
    conditions = Conditions.of(options)
    report.print_conditions(conditions)
    instance = families.birkhoff_of_order(options.order)
    runs = []
    for solver in solvers.load(["conewire", "piqp"]):
        runs.append(runner.run(solver, instance, conditions))
        print(report.describe(runs[-1]), flush=True)
    ours, theirs = runs
    if not (ours.solved and theirs.solved):
        raise SystemExit("no ratio, because a solver failed")
    print(
        f"\nconewire has {theirs.seconds / ours.seconds:.2f} times PIQP's speed, "
        f"in {ours.peak_bytes / theirs.peak_bytes:.2f} times its memory."
    )
