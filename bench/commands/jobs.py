"""How many detached jobs a store passes, how soon one starts, and what that costs the database."""

import contextlib
import time
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import conewire
from bench import report
from bench.job_stores import Store, new_store, replica

TINY = conewire.Problem(np.eye(2), [-1, -2], [[1, 1]], [2])
SUBMITTERS = 4
DELAY_SAMPLES = 100
IDLE_SECONDS = 2
# Once the caller has used a worker there, the replica takes its submissions and runs none.
TAKES_NO_JOBS = "--max-time-per-caller=1ns"
JOB_COLUMNS = (
    "state, caller, summary, outcome, weight, size, memory, bytes, turn, run, attempts, "
    "started_at, finished_at, expires_at"
)


def copy_finished_job(store: Store, job: str, count: int) -> None:
    """With its request, its events and its result."""
    new_id = "md5(n::text)" if store.postgres else "lower(hex(randomblob(16)))"
    store.run_script(f"""
        WITH RECURSIVE copies(n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM copies WHERE n < {count})
        INSERT INTO conewire_jobs (id, request_id, submitted_at, {JOB_COLUMNS})
        SELECT {new_id}, request_id, submitted_at - n, {JOB_COLUMNS}
        FROM copies, conewire_jobs WHERE id = '{job}';
        INSERT INTO conewire_parts SELECT id, kind, part.run, number, data
        FROM conewire_jobs, conewire_parts AS part WHERE job = '{job}' AND id <> job;
        {"ANALYZE; CHECKPOINT;" if store.postgres else ""}""")


def database_seconds(store: Store) -> dict[int, float]:
    """The processor time of each of PostgreSQL's processes."""
    seconds = {}
    for process in store.postgres.processes() if store.postgres else []:
        with contextlib.suppress(OSError):
            seconds[process] = int(Path(f"/proc/{process}/schedstat").read_text().split()[0]) / 1e9
    return seconds


def spent_since(store: Store, before: dict[int, float]) -> float:
    return sum(now - before.get(process, 0) for process, now in database_seconds(store).items())


def delays(client: conewire.Client) -> list[float]:
    """From the call of submit until the job has a worker, one job at a time."""
    seconds = []
    for _ in range(DELAY_SAMPLES):
        called = time.time()
        job = client.jobs.submit(TINY)
        seconds.append(job.submit_time - called + client.jobs.wait(job).queue_seconds)
    return seconds


def measure(options: Namespace, store: Store, finished: int) -> list[str]:
    (store.folder / "tokens").write_text("bench bench\n")
    tokens = f"--token-file={store.folder}/tokens"
    with contextlib.ExitStack() as stack:

        def start(within: contextlib.ExitStack, *flags: str) -> conewire.Client:
            server = within.enter_context(replica(options.binary, store, tokens, *flags))
            return within.enter_context(conewire.Client(server.address, token="bench"))

        with contextlib.ExitStack() as first:
            client = start(first)
            client.jobs.wait(sample := client.jobs.submit(TINY))
        copy_finished_job(store, sample.id, finished)

        front = start(stack, TAKES_NO_JOBS)
        front.solve(TINY)
        before, began = database_seconds(store), time.monotonic()
        with ThreadPoolExecutor(SUBMITTERS) as pool:
            jobs = list(pool.map(lambda _: front.jobs.submit(TINY), range(options.jobs)))
        submitted = options.jobs / (time.monotonic() - began)

        worker = start(stack)
        worker.jobs.wait(max(jobs, key=lambda job: job.submit_time))
        for job in jobs:
            np.testing.assert_allclose(worker.jobs.wait(job).x, [0.5, 1.5], atol=1e-6)
        cost = spent_since(store, before) / options.jobs
        ended = [worker.jobs.get(job) for job in jobs]
        span = max(job.finish_time for job in ended) - min(job.start_time for job in ended)

        median, worst = np.percentile(delays(front if store.postgres else worker), [50, 99]) * 1e3
        before = database_seconds(store)
        time.sleep(IDLE_SECONDS)
        idle = spent_since(store, before) / IDLE_SECONDS / 2
    return [
        f"{submitted:.0f}",
        f"{options.jobs / span:.0f}",
        f"{median:.1f}, {worst:.1f} ms",
        f"{cost * 1e3:.1f} ms" if store.postgres else "",
        f"{idle:.2%}" if store.postgres else "",
    ]


def main(options: Namespace) -> None:
    rows = []
    for kind in options.stores:
        for finished in map(int, options.finished):
            with new_store(kind) as store:
                rows.append([kind, f"{finished:,}", *measure(options, store, finished)])
    header = ["Store", "Finished jobs", "Submitted a second", "Run a second"]
    header += ["Submit to start: median, 99th percentile", "Database time for a job"]
    report.print_table([*header, "Of a core, for an idle replica"], rows)
