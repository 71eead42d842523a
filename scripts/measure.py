#!/usr/bin/env python3
"""Takes the figures of docs/operations.md from build/conewire, on loopback.

The exit code is 1 if a figure misses its target. Timings need a machine that does nothing else.
"""

import argparse
import contextlib
import http.client
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

BINARY = Path(__file__).resolve().parent.parent / "build/conewire"
SOLVE_SECONDS = 0.010
MIXED_PROBLEMS = [
    f"--generate={recipe}" for recipe in ("lp:300", "qp:300", "socp:200", "sdp:100", "infeasible")
]
STREAMS = 1000
MIB = 1 << 20


@dataclass
class Run:
    """The load tool's report, and the server's state once a second."""

    report: dict[str, Any] = field(default_factory=dict)
    resident_bytes: list[int] = field(default_factory=list)
    open_solves: list[int] = field(default_factory=list)

    def is_clean(self, *allowed_errors: str) -> bool:
        report = self.report
        refused = sum(report["errors"].get(code, 0) for code in allowed_errors)
        return bool(report["verified"] + report["cancelled"] + refused == report["calls"])

    def summary(self) -> str:
        keys = ("calls", "verified", "inconclusive", "wrong", "cancelled", "errors")
        latency = self.report["latencySeconds"]
        counts = ", ".join(f"{key} {self.report[key]}" for key in keys)
        return f"{counts}; latency p50 {latency['p50']:.2f} s, p99 {latency['p99']:.2f} s"


@dataclass
class Server:
    pid: int
    address: str
    http_address: str

    def metric(self, name: str) -> int:
        with contextlib.closing(http.client.HTTPConnection(self.http_address)) as connection:
            connection.request("GET", "/metrics")
            lines = connection.getresponse().read().decode().splitlines()
        return next(int(float(line.split()[1])) for line in lines if line.startswith(name + " "))

    def open_solves(self) -> int:
        return self.metric("conewire_running_solves") + self.metric("conewire_queued_solves")

    def resident_bytes(self) -> int:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split("VmRSS:")[1].split()[0]) * 1024

    def load(self, seconds: float, *flags: str) -> Run:
        command = [str(BINARY), "load", f"--server={self.address}", f"--duration={seconds}"]
        run = Run()
        with subprocess.Popen([*command, "--json", *flags], stdout=subprocess.PIPE) as tool:
            while not run.report:
                try:
                    run.report = json.loads(tool.communicate(timeout=1)[0])
                except subprocess.TimeoutExpired:
                    run.resident_bytes.append(self.resident_bytes())
                    run.open_solves.append(self.open_solves())
        return run


@contextlib.contextmanager
def serve(workers: int | None) -> Iterator[Server]:
    command = [str(BINARY), "serve", "--listen=127.0.0.1:0", "--http-listen=127.0.0.1:0"]
    if workers is not None:
        command += [f"--workers={workers}", f"--threads={workers}"]
    with tempfile.NamedTemporaryFile() as log, subprocess.Popen(command, stderr=log) as process:
        try:
            while not (text := Path(log.name).read_text()).endswith("}\n"):
                if process.poll() is not None:
                    sys.exit(f"the server did not start: {text}")
                time.sleep(0.05)
            listening = json.loads(text.splitlines()[-1])
            yield Server(process.pid, listening["address"], listening["http_address"])
        finally:
            process.terminate()


def overhead(server: Server, seconds: float, name: str, *flags: str) -> bool:
    run = server.load(seconds, "--generate=qp:2", "--baseline=health", *flags)
    solve, health = (run.report[key]["p50"] for key in ("overheadSeconds", "healthCheckSeconds"))
    print(
        f"| Tiny QP less its solve time, {name} | {solve * 1e6:.0f} µs "
        f"| Health check: {health * 1e6:.0f} µs | {solve / health:.2f} | at most 2 |",
        flush=True,
    )
    return bool(run.is_clean() and solve <= 2 * health)


def throughput(server: Server, seconds: float) -> bool:
    variables = 500
    for _ in range(3):
        trial = server.load(1, f"--generate=qp:{variables}")
        variables = round(variables * SOLVE_SECONDS / trial.report["solveSeconds"]["p50"])
    run = server.load(seconds, f"--generate=qp:{variables}", "--baseline=library")
    report = run.report
    print(
        f"| QPs of {variables} variables and {report['solveSeconds']['p50'] * 1e3:.1f} ms, served "
        f"and verified | {report['resultsPerSecond']:.1f} a second "
        f"| The library alone: {report['librarySolvesPerSecond']:.1f} "
        f"| {report['shareOfLibrary']:.2f} | at least 0.9 |"
    )
    return bool(run.is_clean() and report["shareOfLibrary"] >= 0.9)


def timings(server: Server, seconds: float) -> bool:
    print("| What | Measured | Against | Ratio | Target |\n| --- | --- | --- | --- | --- |")
    met = [
        overhead(server, seconds / 6, "result alone"),
        overhead(server, seconds / 6, "every iteration streamed", "--events"),
        # The library then runs for as long.
        throughput(server, seconds / 3),
    ]
    return all(met)


def soak(server: Server, seconds: float) -> bool:
    flags = [*MIXED_PROBLEMS, "--events", "--attempts=1"]
    streams = server.load(min(seconds, 30), *flags, f"--concurrency={STREAMS}")
    print(f"{STREAMS} streams, up to {max(streams.open_solves)} seen in the server at once:")
    print(f"  {streams.summary()}", flush=True)

    rate = 2 * streams.report["resultsPerSecond"]
    overload = server.load(seconds, *flags, f"--rate={rate}", "--cancel=0.1")
    print(f"{seconds:.0f} s at {rate:.0f} calls a second, twice that throughput:")
    print(f"  {overload.summary()}")

    samples = overload.resident_bytes
    fifths = [samples[len(samples) * i // 5 : len(samples) * (i + 1) // 5] for i in range(5)]
    medians = [statistics.median(fifth) / MIB for fifth in fifths]
    # The queue is still filling in the first fifth.
    growth = medians[-1] / medians[1] - 1
    print(
        f"  resident MiB, median by fifths: {', '.join(f'{median:.1f}' for median in medians)}; "
        f"peak {max(samples) / MIB:.1f}. Growth after the second {growth:+.1%} (target: under 5%)."
    )
    time.sleep(2)
    left = server.open_solves(), server.metric("conewire_reserved_memory_bytes")
    print(f"  afterwards {left[0]} solves are open and {left[1]} bytes reserved")
    clean = streams.is_clean() and overload.is_clean("RESOURCE_EXHAUSTED")
    return clean and streams.report["peakInFlight"] == STREAMS and growth < 0.05 and left == (0, 0)


def main() -> int:
    measures = {"timings": (timings, 30), "soak": (soak, 600)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--seconds", type=float, help="by default 30 and 600")
    parser.add_argument("--workers", type=int, help="the server's; by default one for each core")
    arguments = parser.parse_args()
    measure, default_seconds = measures[arguments.measure]
    seconds = default_seconds if arguments.seconds is None else arguments.seconds
    if seconds < 6:
        parser.error("--seconds must be 6 or more")
    if not BINARY.exists():
        parser.error("run scripts/build first")
    with serve(arguments.workers) as server:
        passed = measure(server, seconds)
    print("Met." if passed else "MISSED.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
