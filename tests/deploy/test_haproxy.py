"""The shipped HAProxy configuration, unchanged, in front of three replicas on loopback."""

import http.client
import json
import os
import shutil
import signal
import socket
import socketserver
import struct
import subprocess
import threading
from contextlib import closing

import pytest
from conftest import BINARY, ROOT, wait_until

HOSTS = ("127.0.0.2", "127.0.0.3", "127.0.0.4")
HAPROXY = shutil.which("haproxy", path=os.environ["PATH"] + ":/usr/sbin")


class NameServer(socketserver.BaseRequestHandler):
    """Resolves any name to the replicas, as Docker's and Kubernetes's name servers do."""

    def handle(self):
        query, connection = self.request
        question = query[12 : query.index(b"\0", 12) + 5]
        hosts = HOSTS if question[-4:-2] == b"\0\1" else ()
        header = query[:2] + struct.pack("!5H", 0x8180, 1, len(hosts), 0, 0)
        record = struct.pack("!3HIH", 0xC00C, 1, 1, 30, 4)
        answers = b"".join(record + socket.inet_aton(host) for host in hosts)
        connection.sendto(header + question + answers, self.client_address)


@pytest.fixture
def name_server():
    with socketserver.UDPServer(("127.0.0.1", 0), NameServer) as server:
        thread = threading.Thread(target=server.serve_forever)
        thread.start()
        yield f"127.0.0.1:{server.server_address[1]}"
        server.shutdown()
        thread.join()


@pytest.fixture
def replicas(new_replica):
    started, port, http_port = [], 0, 0
    for host in HOSTS:
        addresses = {"address": f"{host}:{port}", "http_address": f"{host}:{http_port}"}
        started.append(new_replica("--workers=1", "--threads=1", **addresses))
        port, http_port = port_of(started[0].address), port_of(started[0].http_address)
    return started


@pytest.fixture
def proxy(spawn, replicas, name_server, tmp_path):
    # The replicas' port is free on this address too.
    address = f"127.0.0.5:{port_of(replicas[0].address)}"
    settings = {
        "LISTEN": address,
        "NAMESERVER": name_server,
        "REPLICA_PORT": port_of(replicas[0].address),
        "REPLICA_HTTP_PORT": port_of(replicas[0].http_address),
    }
    log = tmp_path / "haproxy.log"
    with log.open("w") as output:
        command = [HAPROXY, "-db", "-f", ROOT / "deploy/haproxy.cfg"]
        process = spawn(command, env=settings, stdout=output, stderr=output)

    def is_ready():
        assert process.poll() is None, log.read_text()
        probe = load_command(address, "--generate=lp:2", "--calls=30", "--concurrency=30")
        subprocess.run(probe, capture_output=True, timeout=120, check=False)
        assert "Socket error" not in log.read_text(), "the health checks speak the wrong protocol"
        return all(replica.events("solve") for replica in replicas)

    wait_until(is_ready, "the proxy sends calls to every replica")
    return address


def port_of(address):
    return address.rpartition(":")[2]


def load_command(address, *flags):
    return [BINARY, "load", f"--server={address}", "--json", *flags]


def open_solves(replica):
    with closing(http.client.HTTPConnection(replica.http_address, timeout=60)) as connection:
        connection.request("GET", "/metrics")
        lines = connection.getresponse().read().decode().splitlines()
    gauges = ("conewire_running_solves ", "conewire_queued_solves ")
    return sum(float(line.split()[1]) for line in lines if line.startswith(gauges))


def await_work(replica):
    done = len(replica.events("solve"))
    wait_until(lambda: len(replica.events("solve")) >= done + 5, "the replica gets calls")
    wait_until(lambda: open_solves(replica) >= 2, "the replica has a queue")


def test_no_solve_is_lost_to_a_crash_or_a_rolling_restart(spawn, replicas, proxy):
    flags = ["--generate=qp:500", "--generate=socp:300", "--events", "--concurrency=24"]
    tool = spawn(load_command(proxy, *flags, "--duration=600"), stdout=subprocess.PIPE)

    stops = [(replicas[0], signal.SIGKILL), *((replica, signal.SIGTERM) for replica in replicas)]
    for replica, stop in stops:
        await_work(replica)
        replica.process.send_signal(stop)
        assert replica.process.wait(120) == (0 if stop == signal.SIGTERM else -stop)
        for other in replicas:
            if other is not replica:
                await_work(other)
        replica.start()
    await_work(replicas[-1])

    tool.send_signal(signal.SIGINT)
    report = json.loads(tool.communicate(timeout=120)[0])
    print({key: report[key] for key in ("calls", "verified", "cancelled", "errors", "retries")})
    assert report["errors"] == {}
    assert report["retries"], "the stops hit no call"
    # The interrupt cancels those in flight.
    assert report["cancelled"] <= 24
    assert report["verified"] + report["cancelled"] == report["calls"]
    assert tool.returncode == 0


def test_a_cancel_reaches_the_replica(spawn, replicas, proxy):
    tool = spawn(load_command(proxy, "--generate=qp:2000", "--concurrency=300", "--duration=600"))
    wait_until(lambda: sum(map(open_solves, replicas)) > 200, "one connection has 200 streams")
    tool.send_signal(signal.SIGINT)
    assert tool.wait(120) == 0
    wait_until(lambda: not any(map(open_solves, replicas)), "the replicas are idle")
    codes = [event["code"] for replica in replicas for event in replica.events("solve")]
    assert "CANCELLED" in codes


def test_a_request_in_chunks_passes(proxy):
    flags = ["--generate=qp:60000", "--calls=1", "--max-iterations=1"]
    run = subprocess.run(load_command(proxy, *flags), capture_output=True, timeout=300, check=False)
    assert json.loads(run.stdout)["statuses"] == {"STATUS_ITERATION_LIMIT": 1}
