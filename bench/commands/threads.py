"""Large solves on one thread and on several, beside what the machine's cores can give."""

import statistics
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

import conewire
from bench import report, sources, verify
from bench.model import Conditions, Instance
from bench.solvers import conewire_adapter

# The families whose time goes to dense fronts and to a Schur complement.
DEFAULT_FAMILIES = ["lasso", "maxcut"]
PROJECTED_CORES = 16


@dataclass(frozen=True)
class Gains:
    problem: str
    seconds: float
    of_threads: float
    # How much more work the machine does with a separate solve on each of those threads.
    of_copies: float
    same_answer: bool


def serial_share(of_threads: float, of_copies: float) -> float:
    """By Amdahl's law, if the rest of a solve gains as much as separate solves do."""
    if of_copies <= 1:
        return 1
    return min(1, max(0, (of_copies / of_threads - 1) / (of_copies - 1)))


def projected_gain(share: float) -> float:
    return 1 / (share + (1 - share) / PROJECTED_CORES)


def _measure(instance: Instance, several: Conditions, options: Namespace) -> Gains | None:
    service = conewire_adapter.service(several.binary)
    problem = instance.problem()

    def solve(threads: int) -> conewire.Result:
        settings = conewire_adapter.settings(replace(several, threads=threads))
        return service.client.solve(problem, **settings)

    alone, shared, copies = [], [], []
    with ThreadPoolExecutor(several.threads) as pool:
        for _ in range(options.repeats):
            alone.append(solve(1))
            if alone[-1].solve_seconds < options.least_seconds:
                return None
            shared.append(solve(several.threads))
            together = pool.map(solve, [1] * several.threads)
            copies.append(max(each.queue_seconds + each.solve_seconds for each in together))
    error = verify.relative_error(instance, service.answer(shared[0]))
    if error > verify.LENIENCE * several.tolerance:
        print(f"{instance.name} is unsolved: {shared[0].status}", flush=True)
        return None
    seconds = min(result.solve_seconds for result in alone)
    return Gains(
        instance.name,
        seconds,
        seconds / min(result.solve_seconds for result in shared),
        several.threads * seconds / min(copies),
        all(
            np.array_equal(getattr(result, name), getattr(alone[0], name))
            for result in shared
            for name in "xsyz"
        ),
    )


def main(options: Namespace) -> None:
    several = Conditions.of(options)
    report.print_conditions(several)
    instances = sources.instances(options, DEFAULT_FAMILIES)
    measured = [gains for each in instances if (gains := _measure(each, several, options))]
    if not measured:
        raise SystemExit(f"no problem was solved in {options.least_seconds:g} s or more")
    of_threads = statistics.geometric_mean(gains.of_threads for gains in measured)
    of_copies = statistics.geometric_mean(gains.of_copies for gains in measured)
    rows = [
        [
            f"`{gains.problem}`",
            f"{gains.seconds:.2f} s",
            f"{gains.of_threads:.2f}x",
            f"{gains.of_copies:.2f}x",
            "yes" if gains.same_answer else "NO",
        ]
        for gains in measured
    ]
    rows.append(["Geometric mean", "", f"{of_threads:.2f}x", f"{of_copies:.2f}x", ""])
    count = several.threads
    report.print_table(
        ["Problem", "One thread", f"{count} threads", f"{count} solves at once", "Same answer"],
        rows,
    )
    share = serial_share(of_threads, of_copies)
    print(f"Serial share: {share:.0%}")
    print(f"Projected gain on {PROJECTED_CORES} cores: {projected_gain(share):.1f}x")
