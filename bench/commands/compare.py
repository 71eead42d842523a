"""Every solver on every problem that it accepts."""

from argparse import Namespace

from bench import report, runner, solvers, sources
from bench.model import Conditions


def main(options: Namespace) -> None:
    conditions = Conditions.of(options)
    entrants = solvers.load(options.solvers)
    report.print_conditions(conditions)
    runs: report.Runs = {}
    for instance in sources.instances(options):
        for solver in entrants:
            if solver.accepts(instance):
                run = runner.run(solver, instance, conditions)
                runs.setdefault(solver.name, {})[instance.name] = run
                print(report.describe(run), flush=True)
    if not runs:
        raise SystemExit("none of these solvers accepts any of these problems")
    print()
    report.print_summary(runs, conditions.time_limit)
    report.print_worst_ratios(runs)
    if options.output:
        options.output.mkdir(parents=True, exist_ok=True)
        report.write_csv(runs, options.output / "runs.csv")
        report.draw_profile(runs, options.output / "profile.svg")
