"""Runs one solver on one problem in a process of its own, and checks the answer."""

import contextlib
import math
import multiprocessing
import os
import signal
import tempfile
from dataclasses import dataclass, field
from multiprocessing.connection import Connection

from bench import verify
from bench.model import VERDICTS, Conditions, Instance
from bench.solvers import Solver

# Short solves are repeated, and the quickest counts.
REPEAT_BELOW_SECONDS = 0.1
REPEATS = 3
# For an adapter's own conversions, which are not timed.
GRACE_SECONDS = 5


@dataclass(frozen=True)
class Run:
    problem: str
    solver: str
    claim: str
    solved: bool = False
    error: float = math.inf
    seconds: float = math.inf
    iterations: int = 0
    peak_bytes: int = 0
    details: dict[str, float] = field(default_factory=dict)
    # It claims a status in full, which its vectors are far from proving.
    wrong: bool = False

    @property
    def outcome(self) -> str:
        return "solved" if self.solved else "wrong" if self.wrong else "unsolved"


def counts_as_solved(error: float, seconds: float, conditions: Conditions) -> bool:
    return error <= verify.LENIENCE * conditions.tolerance and seconds < conditions.time_limit


def _solve_and_check(solver: Solver, instance: Instance, conditions: Conditions) -> Run:
    answer = solver.solve(instance, conditions)
    seconds = answer.seconds
    if seconds < REPEAT_BELOW_SECONDS:
        again = [solver.solve(instance, conditions).seconds for _ in range(REPEATS - 1)]
        seconds = min(seconds, *again)
    error = verify.relative_error(instance, answer)
    solved = counts_as_solved(error, seconds, conditions)
    wrong = answer.claim in VERDICTS and error > verify.WRONG_FROM * conditions.tolerance
    measures = seconds, answer.iterations, answer.peak_bytes, answer.details
    return Run(instance.name, solver.name, answer.claim, solved, error, *measures, wrong)


def _child(
    pipe: Connection, scratch: str, solver: Solver, instance: Instance, conditions: Conditions
) -> None:
    os.setpgid(0, 0)
    tempfile.tempdir = scratch
    try:
        pipe.send(_solve_and_check(solver, instance, conditions))
    except Exception as error:  # Peers raise on problems that they cannot solve.
        pipe.send(Run(instance.name, solver.name, f"{type(error).__name__}: {error}"))


def run(solver: Solver, instance: Instance, conditions: Conditions) -> Run:
    """A crash or a hang of the solver ends this run alone."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    with receiver, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        child = context.Process(target=_child, args=(sender, scratch, solver, instance, conditions))
        child.start()
        sender.close()
        assert child.pid is not None
        try:
            if not receiver.poll(conditions.time_limit + GRACE_SECONDS):
                return Run(instance.name, solver.name, "time limit")
            outcome: Run = receiver.recv()
        except EOFError:
            return Run(instance.name, solver.name, "crashed")
        finally:
            # The group holds the child and whatever program it started.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
            child.kill()
            child.join()
    return outcome
