import json
import os
import subprocess

import pytest

from support import BINARY, wait_until


@pytest.fixture(autouse=True)
def _empty_folder_and_environment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("CONEWIRE_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def serve(tmp_path):
    """Starts a server with the given flags, and returns its address."""
    processes = []

    def start(*flags):
        log = tmp_path / f"server{len(processes)}.log"
        with log.open("w") as output:
            command = [BINARY, "serve", "--listen=127.0.0.1:0", *flags]
            processes.append(subprocess.Popen(command, stderr=output))

        def address():
            assert processes[-1].poll() is None, log.read_text()
            lines = [line for line in log.read_text().split("\n")[:-1] if '"listening"' in line]
            return lines and json.loads(lines[0])["address"]

        return wait_until(address)

    yield start
    for process in processes:
        process.kill()
        process.wait()
