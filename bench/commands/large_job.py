"""A detached job whose request is larger than any one message or database value can be."""

import time
from argparse import Namespace

import numpy as np

import conewire
from bench import report
from bench.job_stores import new_store, replica

VARIABLES = 1024


def main(options: Namespace) -> None:
    # Maximizes the sum of x, where each row of a matrix in dense form bounds one variable. The
    # solver drops the zeros, so it is the way through the store that is measured.
    rounds = round(options.gibibytes * 2**30 / 8 / VARIABLES**2)
    random = np.random.default_rng(0)
    scales, bounds = random.uniform(1, 2, (2, rounds, VARIABLES))
    g = np.zeros((rounds, VARIABLES, VARIABLES))
    g[:, range(VARIABLES), range(VARIABLES)] = scales
    h = (scales * bounds).ravel()
    problem = conewire.Problem(None, -np.ones(VARIABLES), g.reshape(-1, VARIABLES), h)
    rows = []
    for kind in options.stores:
        with (
            new_store(kind) as store,
            replica(options.binary, store) as server,
            conewire.Client(server.address) as client,
        ):
            began = time.monotonic()
            job = client.jobs.submit(problem)
            stored = time.monotonic()
            result = client.jobs.wait(job)
            times = [f"{stored - began:.0f} s", f"{time.monotonic() - stored:.0f} s"]
            np.testing.assert_allclose(result.x, bounds.min(axis=0), atol=1e-4)
            np.testing.assert_allclose(result.s, h - (scales * result.x).ravel(), atol=1e-6)
            sizes = [
                f"{count / 2**30:.2f} GiB" for count in (job.stored_bytes, server.peak_bytes())
            ]
            rows.append([kind, sizes[0], *times, result.status, sizes[1]])
    header = ["Store", "Stored", "Submission", "From then to the result", "Status", "Server's peak"]
    report.print_table(header, rows)
