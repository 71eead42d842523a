"""The stores that the tests of detached jobs run against, and what those tests share."""

import contextlib
import os
import signal
import sqlite3
import subprocess

import callers
import numpy as np
import pytest
from conftest import BINARY, wait_until

import conewire
from bench.postgres import Postgres, run_sql

# No test lets it finish. A server with ENDS_LONG_JOBS ends it with a result at its time limit.
LONG = callers.max_cut(1500)
ENDS_LONG_JOBS = "--max-solve-time=0.3"


class SqliteStore:
    def __init__(self, path):
        self.path, self.flag = path, f"--store={path}"

    def sql(self, statement):
        with contextlib.closing(sqlite3.connect(self.path, 60, isolation_level=None)) as database:
            return [str(row[0]) for row in database.execute(statement)]

    @contextlib.contextmanager
    def stalled(self):
        with contextlib.closing(sqlite3.connect(self.path, 60, isolation_level=None)) as database:
            database.execute("BEGIN EXCLUSIVE")
            yield

    down = stalled


class PostgresStore:
    def __init__(self, server):
        self.server, self.url = server, server.new_database()
        self.flag = f"--store={self.url}"

    def sql(self, statement):
        return run_sql(self.url, statement)

    def _signal(self, number, processes):
        for process in processes:
            with contextlib.suppress(ProcessLookupError):
                os.kill(process, number)

    @contextlib.contextmanager
    def stalled(self):
        # Once the first is stopped, it starts no others.
        self._signal(signal.SIGSTOP, self.server.processes()[:1])
        processes = self.server.processes()
        try:
            self._signal(signal.SIGSTOP, processes)
            yield
        finally:
            self._signal(signal.SIGCONT, processes)

    @contextlib.contextmanager
    def down(self):
        self.server.crash()
        try:
            yield
        finally:
            self.server.start()


@pytest.fixture(scope="session")
def postgres_server():
    # The machine does not crash, so what was written needs no flush.
    with Postgres(fsync="off") as server:
        yield server


@pytest.fixture
def postgres(postgres_server):
    return PostgresStore(postgres_server)


@pytest.fixture(params=["sqlite", "postgres"])
def store(request, tmp_path):
    if request.param == "postgres":
        return request.getfixturevalue("postgres")
    return SqliteStore(tmp_path / "jobs.db")


@pytest.fixture
def tokens(tmp_path):
    """The flag for a file in which each caller's name is its token."""
    path = tmp_path / "job-tokens"
    path.write_text("ann ann\nbob bob\nroot root operator\n")
    return f"--token-file={path}"


@pytest.fixture
def jobs_of():
    """Connects to a replica, or to several in turn."""
    with contextlib.ExitStack() as clients:

        def connect(*replicas, **options):
            target = "ipv4:" + ",".join(replica.address for replica in replicas)
            options.setdefault("retry_seconds", callers.PATIENCE_SECONDS)
            return clients.enter_context(conewire.Client(target, **options)).jobs

        yield connect


def numbered(number):
    """Projects (number, -1) on x >= 0."""
    return conewire.Problem(np.eye(2), [-number, 1], -np.eye(2), [0, 0], name=f"job {number}")


def verify(result, number):
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, [number, 0], atol=1e-2)


def start_long(jobs, problem=LONG):
    """Returns once a replica has it."""
    job = jobs.submit(problem, threads=1)
    return await_job(jobs, job, state="running")


def await_job(jobs, job, **fields):
    def matching():
        now = jobs.get(job)
        return all(getattr(now, name) == value for name, value in fields.items()) and now

    return wait_until(matching, f"the job has {fields}")


def refusal(call, *arguments, **options):
    with pytest.raises(conewire.Error) as caught:
        call(*arguments, **options)
    return str(caught.value)


def command(*words, code=0, **options):
    done = subprocess.run(
        [BINARY, *words], capture_output=True, text=True, check=False, timeout=120, **options
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done
