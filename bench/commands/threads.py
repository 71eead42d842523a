"""Large solves on one thread and on several, beside what the machine's cores can give."""

import statistics
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

import conewire
from bench import report, runner, sources, verify
from bench.model import Conditions, Instance
from bench.solvers import conewire_adapter

# The families whose time goes to dense fronts and to a Schur complement.
DEFAULT_FAMILIES = ["lasso", "maxcut"]
PROJECTED_CORES = 16
SERIAL_PHASES = ("presolve", "analysis", "postsolve")


@dataclass(frozen=True)
class Gains:
    problem: str
    seconds: float
    of_threads: float
    # How much more work the machine does with a separate solve on each of those threads.
    of_copies: float
    serial_share: float
    same_answer: bool


def serial_share(result: conewire.Result) -> float:
    return sum(result.phase_seconds[phase] for phase in SERIAL_PHASES) / result.solve_seconds


def projected_gain(share: float) -> float:
    """By Amdahl's law."""
    return 1 / (share + (1 - share) / PROJECTED_CORES)


def _measure(instance: Instance, several: Conditions, options: Namespace) -> Gains | None:
    service = conewire_adapter.service(several.binary)
    problem = instance.problem()

    def solve(threads: int) -> conewire.Result:
        settings = conewire_adapter.settings(replace(several, threads=threads))
        return service.client.solve(problem, **settings)

    def is_solved(result: conewire.Result) -> bool:
        error = verify.relative_error(instance, service.answer(result))
        if runner.counts_as_solved(error, result.solve_seconds, several):
            return True
        print(f"{instance.name} is left out: it ended as {result.status}", flush=True)
        return False

    alone, shared, copies = [], [], []
    with ThreadPoolExecutor(several.threads) as pool:
        for _ in range(options.repeats):
            alone.append(solve(1))
            if not is_solved(alone[-1]) or alone[-1].solve_seconds < options.least_seconds:
                return None
            shared.append(solve(several.threads))
            together = list(pool.map(solve, [1] * several.threads))
            if not all(map(is_solved, [shared[-1], *together])):
                return None
            copies.append(max(each.queue_seconds + each.solve_seconds for each in together))
    quickest = min(alone, key=lambda result: result.solve_seconds)
    seconds = quickest.solve_seconds
    return Gains(
        instance.name,
        seconds,
        seconds / min(result.solve_seconds for result in shared),
        several.threads * seconds / min(copies),
        serial_share(quickest),
        all(
            np.array_equal(getattr(result, name), getattr(alone[0], name))
            for result in shared
            for name in "xsyz"
        ),
    )


def main(options: Namespace) -> None:
    several = Conditions.of(options)
    if several.threads < 2:
        raise SystemExit("--threads must be at least 2 to compare with one thread")
    report.print_conditions(several)
    instances = sources.instances(options, DEFAULT_FAMILIES)
    measured = [gains for each in instances if (gains := _measure(each, several, options))]
    if not measured:
        raise SystemExit("every problem was left out, as unsolved or quicker than --least-seconds")
    of_threads = statistics.geometric_mean(gains.of_threads for gains in measured)
    of_copies = statistics.geometric_mean(gains.of_copies for gains in measured)
    rows = [
        [
            f"`{gains.problem}`",
            f"{gains.seconds:.2f} s",
            f"{gains.of_threads:.2f}x",
            f"{gains.of_copies:.2f}x",
            f"{gains.serial_share:.0%}",
            f"{projected_gain(gains.serial_share):.1f}x",
            "yes" if gains.same_answer else "NO",
        ]
        for gains in measured
    ]
    share = statistics.geometric_mean(gains.serial_share for gains in measured)
    projected = statistics.geometric_mean(projected_gain(gains.serial_share) for gains in measured)
    means = [f"{of_threads:.2f}x", f"{of_copies:.2f}x", f"{share:.0%}", f"{projected:.1f}x"]
    header = [
        "Problem",
        "One thread",
        f"{several.threads} threads",
        f"{several.threads} solves at once",
        "Serial share",
        f"Projected for {PROJECTED_CORES}",
        "Same answer",
    ]
    report.print_table(header, [*rows, ["Geometric mean", "", *means, ""]])
