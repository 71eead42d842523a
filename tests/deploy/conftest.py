import json
import os
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CONEWIRE_BUILD", ROOT / "build"))
BINARY = BUILD / "conewire"


def wait_until(condition, what):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)
    return value


class Replica:
    """A `conewire serve` that can be started again on the same addresses."""

    def __init__(self, spawn, log, address, http_address, flags):
        self.spawn, self.log, self.flags = spawn, log, flags
        self.address, self.http_address = address, http_address
        self.start()

    def start(self):
        addresses = [f"--listen={self.address}", f"--http-listen={self.http_address}"]
        with self.log.open("w") as log:
            self.process = self.spawn([BINARY, "serve", *addresses, *self.flags], stderr=log)
        wait_until(
            lambda: self.process.poll() is not None or self.events("listening"), "it listens"
        )
        assert self.process.poll() is None, self.log.read_text()
        listening = self.events("listening")[0]
        self.address, self.http_address = listening["address"], listening["http_address"]

    def events(self, name):
        whole_lines = self.log.read_text().split("\n")[:-1]
        return [json.loads(line) for line in whole_lines if f'"event":"{name}"' in line]


@pytest.fixture
def spawn():
    """Starts processes that end with the test."""
    processes = []

    def start(command, **options):
        processes.append(subprocess.Popen(command, text=True, **options))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def new_replica(spawn, tmp_path):
    def start(*flags, address="127.0.0.1:0", http_address="127.0.0.1:0"):
        return Replica(spawn, tmp_path / f"{address}.log", address, http_address, flags)

    return start
