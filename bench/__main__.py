"""The command line of the benchmarks."""

import argparse
import importlib
import os
import sys
from pathlib import Path

BUILT_BINARY = Path(__file__).resolve().parents[1] / "build" / "conewire"
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS")


def comma_list(text: str) -> list[str]:
    return [word for word in text.split(",") if word]


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, but is {text}")
    return int(text)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description="Benchmarks of conewire.")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, threads: int = 1) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.add_argument("--binary", type=Path, default=BUILT_BINARY, help="conewire itself")
        sub.add_argument("--threads", type=count, default=threads, help="for every solver")
        sub.add_argument("--tolerance", type=float, default=1e-8, help="for every solver")
        sub.add_argument("--time-limit", type=float, default=60, help="seconds for each solve")
        return sub

    def add_families(sub: argparse.ArgumentParser, size: float) -> None:
        sub.add_argument("--families", type=comma_list, help="generated problems, with commas")
        sub.add_argument("--size", type=float, default=size, help="scales generated problems")

    def add_paths(sub: argparse.ArgumentParser, nargs: str) -> None:
        sub.add_argument("paths", nargs=nargs, type=Path, help="problem files, or folders of them")

    compare = command("compare", "Solved counts, time and memory beside the peers.")
    add_paths(compare, "*")
    add_families(compare, size=1)
    compare.add_argument("--solvers", type=comma_list, help="with commas; default: all installed")
    compare.add_argument(
        "--save", type=Path, help="a CSV file to add the runs to; peers' runs in it are reused"
    )

    merged = "The tables of compare, from the runs that it saved."
    report = commands.add_parser("report", help=merged, description=merged)
    report.add_argument("files", nargs="+", type=Path, help="of two like runs, the later counts")
    report.add_argument("--sets", type=comma_list, help="with commas; default: all")
    for sub in (compare, report):
        sub.add_argument("--profile", type=Path, help="an SVG file for the performance profile")

    birkhoff = command("birkhoff", "Projection on the Birkhoff polytope, beside PIQP.")
    birkhoff.add_argument("--order", type=count, default=1000)

    threads = command("threads", "Large solves on one thread and on several.", threads=2)
    add_paths(threads, "*")
    add_families(threads, size=10)
    threads.add_argument("--repeats", type=count, default=2, help="the least time counts")
    threads.add_argument(
        "--least-seconds", type=float, default=0, help="leaves out problems that take less"
    )

    growth = command("growth", "Time for an iteration and memory at ten times the size.")
    add_families(growth, size=1)

    resolve = command("resolve", "Warm re-solves beside cold solves and the peers' updates.")
    resolve.add_argument("--size", type=float, default=1, help="scales the problems")
    resolve.add_argument("--steps", type=count, default=30, help="re-solves in each loop")

    loop = command("cvxpy-loop", "Tiny CVXPY solves in the process, beside Clarabel.")
    loop.add_argument("--steps", type=count, default=600, help="solves in each loop")

    batch = command("batch", "Many small QPs in one call, beside a loop over PIQP.", threads=2)
    batch.add_argument("--members", type=count, default=5000)
    batch.add_argument("--variables", type=count, default=20)
    batch.add_argument("--rows", type=count, default=40, help="dense inequalities")
    batch.add_argument("--repeats", type=count, default=9, help="the median counts")

    gradient = command("gradient", "Gradients beside diffcp, or on given problems beside solves.")
    add_paths(gradient, "*")
    add_families(gradient, size=1)
    gradient.add_argument("--repeats", type=count, default=3, help="the least time counts")

    polish = command("polish", "How many problems reach absolute errors of 1e-9 when polished.")
    add_paths(polish, "+")
    polish.add_argument("--jobs", type=count, default=os.cpu_count(), help="solves at once")

    suite = command("cvxpy-suite", "CVXPY's own tests with conewire, and with Clarabel.")
    suite.add_argument("--solvers", type=comma_list, default="conewire,clarabel", help="to run now")
    suite.add_argument("--match", default="", help="only these tests, as for pytest -k")
    suite.add_argument(
        "--output", type=Path, default=BUILT_BINARY.with_name("cvxpy-suite"), help="for the logs"
    )

    def add_stores(sub: argparse.ArgumentParser) -> None:
        sub.add_argument(
            "--stores", type=comma_list, default="sqlite,postgresql", help="with commas"
        )

    jobs = command("jobs", "Detached jobs a second, and the delay until one starts.")
    add_stores(jobs)
    jobs.add_argument("--finished", type=comma_list, default="10000,100000", help="in the store")
    jobs.add_argument("--jobs", type=count, default=1000, help="how many are timed")

    large_job = command("large-job", "A detached job of several gibibytes, in and out.")
    add_stores(large_job)
    large_job.add_argument("--gibibytes", type=float, default=2.5)
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    if "binary" in options:
        if not os.access(options.binary, os.X_OK):
            sys.exit(f"{options.binary} cannot be run: use scripts/build, or pass --binary")
        # Libraries read these as they load, so the command is imported afterwards.
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(options.threads)))
    importlib.import_module(f"bench.commands.{options.command.replace('-', '_')}").main(options)


if __name__ == "__main__":
    main()
