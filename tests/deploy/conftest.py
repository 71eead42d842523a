import http.client
import json
import os
import socket
import socketserver
import struct
import subprocess
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CONEWIRE_BUILD", ROOT / "build"))
BINARY = BUILD / "conewire"
MIB = 1 << 20

pytest_plugins = ["stores"]


def wait_until(condition, what):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)
    return value


def port_of(address):
    return address.rpartition(":")[2]


class Replica:
    """A `conewire serve` that can be started again on the same addresses.

    With no log, its standard error is a pipe that is not read beyond the first line.
    """

    def __init__(self, spawn, log, address, http_address, flags, open_files=None):
        self.spawn, self.log, self.flags = spawn, log, flags
        self.prefix = ["prlimit", f"--nofile={open_files}"] if open_files else []
        self.address, self.http_address = address, http_address
        self.start()

    def start(self):
        addresses = [f"--listen={self.address}", f"--http-listen={self.http_address}"]
        command = [*self.prefix, BINARY, "serve", *addresses, *self.flags]
        if self.log is None:
            self.process = self.spawn(command, stderr=subprocess.PIPE)
            listening = json.loads(self.process.stderr.readline())
        else:
            listening = self._start_logged(command)
        self.address, self.http_address = listening["address"], listening["http_address"]

    def _start_logged(self, command):
        with self.log.open("w") as log:
            self.process = self.spawn(command, stderr=log)
        wait_until(
            lambda: self.process.poll() is not None or self.events("listening"), "it listens"
        )
        assert self.process.poll() is None, self.log.read_text()
        return self.events("listening")[0]

    def get(self, path):
        with closing(http.client.HTTPConnection(self.http_address, timeout=60)) as connection:
            connection.request("GET", path)
            return connection.getresponse().read().decode()

    def metric(self, name):
        lines = self.get("/metrics").splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(name + " "))

    def resident_bytes(self, key="VmRSS:"):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(key)[1].split()[0]) * 1024

    def peak_resident_bytes(self):
        return self.resident_bytes("VmHWM:")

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
    def start(
        *flags, address="127.0.0.1:0", http_address="127.0.0.1:0", logged=True, open_files=None
    ):
        log = tmp_path / f"{address.replace('/', '-')}.log" if logged else None
        return Replica(spawn, log, address, http_address, flags, open_files)

    return start


@pytest.fixture
def token_file(tmp_path):
    """Each caller's name is its token."""
    path = tmp_path / "tokens"
    path.write_text("".join(f"{name} {name}\n" for name in ("meek", "hog", "hoarder", "slow")))
    return path


class NameQuery(socketserver.BaseRequestHandler):
    def handle(self):
        query, connection = self.request
        question = query[12 : query.index(b"\0", 12) + 5]
        hosts = self.server.hosts if question[-4:-2] == b"\0\1" else ()
        header = query[:2] + struct.pack("!5H", 0x8180, 1, len(hosts), 0, 0)
        record = struct.pack("!3HIH", 0xC00C, 1, 1, 30, 4)
        answers = b"".join(record + socket.inet_aton(host) for host in hosts)
        connection.sendto(header + question + answers, self.client_address)


@pytest.fixture
def name_server():
    """Resolves any name to its `hosts`, as Docker's and Kubernetes's name servers do."""
    with socketserver.UDPServer(("127.0.0.1", 0), NameQuery) as server:
        server.hosts, server.address = (), f"127.0.0.1:{server.server_address[1]}"
        thread = threading.Thread(target=server.serve_forever, args=[0.05])
        thread.start()
        yield server
        server.shutdown()
        thread.join()
