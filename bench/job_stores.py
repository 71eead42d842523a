"""Servers with a durable store, for the benchmarks of detached jobs."""

import contextlib
import json
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bench.postgres import Postgres, run_sql


@dataclass(frozen=True)
class Store:
    # As --store takes it.
    place: str
    folder: Path
    postgres: Postgres | None = None

    def run_script(self, sql: str) -> None:
        if self.postgres:
            run_sql(self.place, sql)
        else:
            with contextlib.closing(sqlite3.connect(self.place, timeout=60)) as database:
                database.executescript(sql)


@contextlib.contextmanager
def new_store(kind: str) -> Iterator[Store]:
    """Empty, with the database's default settings, so that every commit is flushed."""
    with tempfile.TemporaryDirectory() as name:
        if kind == "sqlite":
            yield Store(f"{name}/jobs.db", Path(name))
        else:
            with Postgres() as server:
                yield Store(server.new_database(), Path(name), server)


@dataclass(frozen=True)
class Replica:
    address: str
    process: int

    def peak_bytes(self) -> int:
        status = Path(f"/proc/{self.process}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024


@contextlib.contextmanager
def replica(binary: Path, store: Store, *flags: str) -> Iterator[Replica]:
    command = [str(binary), "serve", "--listen=127.0.0.1:0", f"--store={store.place}", *flags]
    log = store.folder / f"{time.monotonic_ns()}.log"
    with log.open("w") as out, subprocess.Popen(command, stderr=out) as process:
        try:
            while "\n" not in (text := log.read_text()):
                time.sleep(0.01)
            if not text.startswith("{"):
                raise RuntimeError(text)
            yield Replica(json.loads(text.splitlines()[0])["address"], process.pid)
        finally:
            process.terminate()
