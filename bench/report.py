"""Tables, summary figures and performance profiles."""

import csv
import math
import platform
import re
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

from bench.model import Conditions
from bench.runner import Run

OURS = "conewire"
SHIFT_SECONDS = 1e-3
# A ratio to a peer that is quicker than this is mostly noise and set-up.
COMPARED_FROM_SECONDS = 0.1

# For each solver, its run on each problem that it accepts.
Runs = dict[str, dict[str, Run]]


def print_conditions(conditions: Conditions) -> None:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(
        f"{models[0] if models else platform.machine()}; threads {conditions.threads}, "
        f"tolerance {conditions.tolerance:g}, time limit {conditions.time_limit:g} s\n",
        flush=True,
    )


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, so that it can be pasted into the docs."""
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |")
    print(flush=True)


def mebibytes(count: float) -> str:
    return f"{count / 2**20:.1f} MiB"


def describe(run: Run) -> str:
    if not run.solved:
        return f"{run.problem:20} {run.solver:9} unsolved: {run.claim}, error {run.error:.0e}"
    return (
        f"{run.problem:20} {run.solver:9} {run.seconds:9.4f} s {run.iterations:4} iterations "
        f"{mebibytes(run.peak_bytes):>11}  error {run.error:.0e}"
    )


def shifted_mean(seconds: Iterable[float]) -> float:
    return statistics.geometric_mean(each + SHIFT_SECONDS for each in seconds) - SHIFT_SECONDS


def speed_up(ours: dict[str, Run], theirs: dict[str, Run]) -> str:
    both = [name for name, run in theirs.items() if run.solved and ours[name].solved]
    if not both:
        return "-"
    their_mean, our_mean = (shifted_mean(side[n].seconds for n in both) for side in (theirs, ours))
    return f"{their_mean / our_mean:.2f}x on {len(both)}"


def print_summary(runs: Runs, time_limit: float) -> None:
    rows = []
    for solver, own in runs.items():
        solved = [run for run in own.values() if run.solved]
        mean = shifted_mean(run.seconds if run.solved else time_limit for run in own.values())
        peaks = [run.peak_bytes for run in solved] or [0]
        rows.append(
            [
                solver,
                f"{len(solved)} of {len(own)}",
                f"{mean:.4f} s",
                speed_up(runs[OURS], own) if solver != OURS and OURS in runs else "-",
                mebibytes(statistics.median(peaks)),
                mebibytes(max(peaks)),
            ]
        )
    header = ["Solver", "Solved", "Shifted mean", "Our speed-up", "Median peak", "Largest peak"]
    print_table(header, rows)


def ratios_to_best_peer(runs: Runs) -> list[tuple[float, Run]]:
    """Our time over the quickest peer's, with that peer's run, worst first."""
    ratios = []
    for problem, ours in runs.get(OURS, {}).items():
        rivals = [own[problem] for name, own in runs.items() if name != OURS and problem in own]
        best = min((run for run in rivals if run.solved), key=lambda run: run.seconds, default=None)
        if best and best.seconds > COMPARED_FROM_SECONDS:
            ratios.append((ours.seconds / best.seconds if ours.solved else math.inf, best))
    return sorted(ratios, key=lambda pair: -pair[0])


def print_worst_ratios(runs: Runs) -> None:
    if worst := ratios_to_best_peer(runs)[:5]:
        print(
            f"Our worst times beside the best peer, where that takes {COMPARED_FROM_SECONDS} s:\n"
        )
        rows = [[b.problem, b.solver, f"{b.seconds:.3f} s", f"{ratio:.2f}"] for ratio, b in worst]
        print_table(["Problem", "Best peer", "Its time", "Ours / its"], rows)


def write_csv(runs: Runs, path: Path) -> None:
    records = [asdict(run) for own in runs.values() for run in own.values()]
    columns = [name for name in records[0] if name != "details"]
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(records)


def draw_profile(runs: Runs, path: Path) -> None:
    """Dolan and Moré's profile: the share of problems within a factor of the quickest solver."""
    # Loading this late keeps it out of the forked solvers.
    from matplotlib.figure import Figure

    quickest: dict[str, float] = {}
    for own in runs.values():
        for name, run in own.items():
            seconds = run.seconds if run.solved else math.inf
            quickest[name] = min(quickest.get(name, math.inf), seconds)
    factors = {
        solver: sorted(run.seconds / quickest[name] for name, run in own.items() if run.solved)
        for solver, own in runs.items()
    }
    widest = 2 * max((own[-1] for own in factors.values() if own), default=1.0)
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for solver, own_factors in factors.items():
        shares = [count / len(quickest) for count in range(len(own_factors) + 1)]
        axes.step([1, *own_factors, widest], [*shares, shares[-1]], where="post", label=solver)
    axes.set(xscale="log", xlim=(1, widest), ylim=(0, 1.02))
    axes.set(xlabel="Time, as a multiple of the quickest solver's", ylabel="Share of the problems")
    axes.legend(loc="lower right")
    figure.savefig(path)
