"""The shipped HAProxy configuration, unchanged, in front of three replicas on loopback."""

import asyncio
import json
import os
import shutil
import signal
import subprocess

import callers
import grpc
import numpy as np
import pytest
from conftest import BINARY, ROOT, port_of, wait_until

import conewire

HOSTS = ("127.0.0.2", "127.0.0.3", "127.0.0.4")
HAPROXY = shutil.which("haproxy", path=os.environ["PATH"] + ":/usr/sbin")


@pytest.fixture
def replicas(new_replica, token_file):
    started, port, http_port = [], 0, 0
    for host in HOSTS:
        addresses = {"address": f"{host}:{port}", "http_address": f"{host}:{http_port}"}
        started.append(
            new_replica("--workers=1", "--threads=1", f"--token-file={token_file}", **addresses)
        )
        port, http_port = port_of(started[0].address), port_of(started[0].http_address)
    return started


@pytest.fixture
def proxy(spawn, replicas, name_server, tmp_path):
    name_server.hosts = HOSTS
    # The replicas' port is free on this address too.
    address = f"127.0.0.5:{port_of(replicas[0].address)}"
    settings = {
        "LISTEN": address,
        "NAMESERVER": name_server.address,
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


def load_command(address, *flags):
    return [BINARY, "load", f"--server={address}", "--token=meek", "--json", *flags]


def open_solves(replica):
    return replica.metric("conewire_running_solves") + replica.metric("conewire_queued_solves")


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


def test_the_configuration_is_valid():
    subprocess.run([HAPROXY, "-c", "-f", ROOT / "deploy/haproxy.cfg"], check=True)


def test_a_client_that_stops_reading_blocks_no_other(replicas, proxy):
    def stalled():
        return all(replica.metric("conewire_queued_bytes") for replica in replicas)

    with callers.channel(proxy, ("grpc.http2.bdp_probe", 0)) as deaf:
        calls = [callers.ask_without_reading(deaf, "slow") for _ in replicas]
        wait_until(lambda: stalled() and not any(map(open_solves, replicas)), "the results wait")
        for _ in range(12):
            with callers.channel(proxy) as other:
                assert callers.solve_tiny(other, "meek").x[0] == pytest.approx(1)
        assert not any(call.done() for call in calls)


def test_an_error_gets_through_while_the_clients_side_is_open(proxy, tmp_path):
    large = callers.clipping(200_000)
    concave = conewire.Problem(-np.eye(2), [1, 1])

    async def solve_async():
        async with conewire.AsyncClient(proxy, token="wrong", retry_seconds=0) as client:
            await client.solve(large)

    with pytest.raises(conewire.Error, match="UNAUTHENTICATED"):
        asyncio.run(solve_async())
    with conewire.Client(proxy, token="wrong", retry_seconds=0) as client:
        for solve in (client.resolver(concave).solve, lambda: client.solve(large)):
            with pytest.raises(conewire.Error, match="UNAUTHENTICATED"):
                solve()
    client = conewire.Client(proxy, token="meek", retry_seconds=0)
    with client, pytest.raises(conewire.InvalidArgumentError, match="convex"):
        client.resolver(concave).solve()

    problem = tmp_path / "large.json"
    problem.write_text(json.dumps({"q": [0.5] * 400_000}))
    command = [BINARY, "solve", problem, f"--server={proxy}", "--token=wrong", "--attempts=1"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert "does not know this token" in run.stderr


def test_a_client_that_knows_nothing_of_lingering_gets_its_error_too(proxy):
    chunks = [callers.chunk_of(1 << 20)] * 3
    with callers.channel(proxy) as plain, pytest.raises(grpc.RpcError) as failure:
        list(callers.stream(plain, "SolveChunked", iter(chunks), "wrong"))
    assert failure.value.code() is grpc.StatusCode.UNAUTHENTICATED
