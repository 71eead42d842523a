"""What callers can do to a server's process. tests/server/sharing_test.cc has the scheduling."""

import contextlib
import json
import os
import queue
import resource
import select
import signal
import socket
import subprocess
import time
from pathlib import Path

import callers
import grpc
import pytest
from conftest import BINARY, MIB, port_of, wait_until

import conewire


def assert_serves(replica, token="meek"):
    with callers.channel(replica.address) as opened:
        assert callers.solve_tiny(opened, token).x[0] == pytest.approx(1)


def test_what_a_caller_gets_into_the_log_steers_nothing(new_replica):
    replica = new_replica()
    callers.check_health_with_timeout(replica.address, "Failed accept4")
    wait_until(lambda: "Failed accept4" in replica.log.read_text(), "gRPC quotes the header")
    assert_serves(replica)
    assert replica.get("/healthz") == "serving\n"


@pytest.mark.parametrize("compression", [None, grpc.Compression.Gzip])
def test_a_large_message_without_a_token_costs_next_to_nothing(
    new_replica, token_file, compression
):
    replica = new_replica(f"--token-file={token_file}")
    # Unknown fields, which take the most memory when they are parsed.
    message = b"\x7a\x00" * ((24 if compression else 150) * MIB)
    before = replica.peak_resident_bytes()
    for method in callers.OPEN_METHODS:
        code = callers.send_bulk(replica.address, method, message, compression)
        assert code.name in ("RESOURCE_EXHAUSTED", "UNAUTHENTICATED"), method
    print(f"grew by {(replica.peak_resident_bytes() - before) / MIB:.0f} MiB")
    assert replica.peak_resident_bytes() - before < 150 * MIB
    assert_serves(replica)


def test_a_message_past_the_limits_is_stopped_on_its_way(new_replica):
    replica = new_replica("--max-queued-bytes=8MiB")
    with callers.channel(replica.address) as opened, pytest.raises(grpc.RpcError) as failure:
        opened.unary_unary("/conewire.v1.Solver/Solve")(bytes(600 * MIB))
    assert "the queue holds 8MiB (--max-queued-bytes)" in failure.value.details()
    assert replica.peak_resident_bytes() < 400 * MIB


def test_a_message_past_the_limits_is_stopped_on_a_unix_socket(new_replica, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    replica = new_replica("--max-queued-bytes=8MiB", "--workers=1", address="unix:socket")
    with callers.channel(replica.address) as opened, pytest.raises(grpc.RpcError) as failure:
        opened.unary_unary("/conewire.v1.Solver/Solve")(bytes(700 * MIB))
    assert "(--max-queued-bytes)" in failure.value.details()
    assert replica.peak_resident_bytes() < 550 * MIB
    assert_serves(replica)


def test_what_is_sent_behind_a_waiting_solve_is_bounded(new_replica):
    replica = new_replica("--workers=1", "--max-queued-bytes=16MiB")
    messages = [callers.FIRST_OF_STREAM, *[bytes(MIB)] * 4]
    with callers.long_solve(replica.address), callers.channel(replica.address) as opened:
        wait_until(lambda: replica.metric("conewire_running_solves") == 1, "it runs")
        calls = [callers.stream(opened, "Resolve", iter(messages), "hog") for _ in range(40)]
        ended = wait_until(lambda: [call for call in calls if call.done()], "one is ended")
        assert "(--max-queued-bytes)" in ended[0].details()
        assert replica.metric("conewire_running_solves") == 1


def test_what_is_sent_behind_an_unread_answer_is_bounded(new_replica):
    replica = new_replica()
    # Each answer has the whole contract, and together they are more than the client's window.
    messages = [*[b"\x22\x12conewire.v1.Solver"] * 30, *[bytes(MIB)] * 4]

    def one_is_broken_off():
        with callers.channel(replica.address, ("grpc.http2.bdp_probe", 0)) as opened:
            calls = [opened.stream_stream(callers.REFLECTION)(iter(messages)) for _ in range(10)]
            time.sleep(1)
            # A call that is still open now gets to its large message, and is refused for that.
            for call in calls:
                with contextlib.suppress(grpc.RpcError):
                    list(call)
            return any(call.code().name == "CANCELLED" for call in calls)

    wait_until(one_is_broken_off, "the server breaks one off")
    assert_serves(replica)


def test_a_waiting_solve_outlasts_a_message_that_is_stopped_beside_it(new_replica):
    replica = new_replica("--workers=1", "--max-queued-bytes=16MiB")
    with callers.channel(replica.address) as opened:
        solve = opened.unary_unary("/conewire.v1.Solver/Solve")
        with callers.long_solve(replica.address):
            waiting = solve.future(callers.TINY.SerializeToString())
            wait_until(lambda: replica.metric("conewire_queued_solves") == 1, "it waits")
            assert solve.future(bytes(200 * MIB)).code().name == "RESOURCE_EXHAUSTED"
        assert waiting.code().name == "OK"


@pytest.mark.parametrize("address", ["127.0.0.1:0", "unix:socket"])
def test_brief_calls_outlast_a_large_request_beside_it(new_replica, monkeypatch, tmp_path, address):
    monkeypatch.chdir(tmp_path)
    replica = new_replica("--max-queued-bytes=1GiB", address=address)
    list_services = b"\x3a\x00"
    # A field of 192 MiB that the server does not know.
    padding = b"\xfa\x7f\x80\x80\x80\x60" + bytes(192 * MIB)
    outbox = queue.SimpleQueue()
    with callers.channel(replica.address) as opened:
        answers = opened.stream_stream(callers.REFLECTION)(iter(outbox.get, None))
        outbox.put(list_services)
        services = next(answers)
        # Flow control can hold a request back like this, behind a solve's.
        late = queue.SimpleQueue()
        health = opened.stream_unary(callers.HEALTH).future(iter(late.get, None))
        opened.unary_unary("/conewire.v1.Solver/Solve")(callers.TINY.SerializeToString() + padding)
        for send, request in [(outbox.put, list_services), (late.put, b"")]:
            send(request)
            send(None)
        assert list(answers) == [services]
        # On a Unix socket, such a call is held to the growth of the whole process.
        assert address.startswith("unix") or health.result() == b"\x08\x01"


@pytest.mark.parametrize(
    "address", ["dns:127.0.0.1:0", "unix:a%20b", f"unix-abstract:conewire-{os.getpid()}:1"]
)
def test_it_listens_where_a_client_with_the_same_address_calls(
    new_replica, monkeypatch, tmp_path, address
):
    monkeypatch.chdir(tmp_path)
    assert_serves(new_replica("--allow-unauthenticated", address=address))


def test_calls_that_never_send_their_request_are_bounded(new_replica):
    replica = new_replica()
    with callers.greet(replica.address) as connection:
        connection.sendall(b"".join(callers.health_headers(2 * k + 1) for k in range(1000)))
        answers = b""
        while b"too many calls" not in answers:
            answers += (more := connection.recv(1 << 16))
            assert more
    assert_serves(replica)


def test_idle_sockets_give_way_to_callers(new_replica):
    replica = new_replica(open_files=128)
    with contextlib.ExitStack() as stack:
        earlier = stack.enter_context(callers.channel(replica.address))
        callers.solve_tiny(earlier)
        for _ in range(200):
            stack.enter_context(callers.connect(replica.address))
            stack.enter_context(callers.connect(replica.http_address))
        assert_serves(replica)
        callers.solve_tiny(earlier)
        assert replica.metric("conewire_connections") <= replica.metric("conewire_max_connections")
    wait_until(lambda: len(replica.events("solve")) == 3, "the solves are logged")
    assert len({event["peer"] for event in replica.events("solve")}) == 2


def descriptors_of(replica):
    return {int(entry.name) for entry in Path(f"/proc/{replica.process.pid}/fd").iterdir()}


def test_a_burst_of_http_connections_takes_few_descriptors(new_replica):
    replica = new_replica(open_files=256)
    with contextlib.ExitStack() as stack:
        # It then meets them all at once, as a busy server would.
        replica.process.send_signal(signal.SIGSTOP)
        try:
            for _ in range(125):
                stack.enter_context(callers.connect(replica.http_address))
        finally:
            replica.process.send_signal(signal.SIGCONT)
        assert replica.get("/livez")
        # Each took the lowest that was free, and the latest are still open.
        assert max(descriptors_of(replica)) < 100


def test_a_caller_waits_while_only_one_descriptor_is_free(new_replica):
    replica = new_replica(open_files=128)
    pid, free = replica.process.pid, set(range(128)) - descriptors_of(replica)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (min(free) + 1, 128))
    with callers.greet(replica.address) as waiting:
        select.select([waiting], [], [], 0.3)
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (128, 128))
        assert waiting.recv(1)


def test_a_connection_that_gives_way_is_reset(new_replica):
    replica = new_replica("--max-connections=1")
    with callers.greet(replica.address) as first:
        assert_serves(replica)
        # An orderly close would not hang up this side, and would leave a blocked write blocked.
        hang_up = select.poll()
        hang_up.register(first, select.POLLHUP)
        assert hang_up.poll(callers.PATIENCE_SECONDS * 1000)


def test_a_caller_with_most_connections_gives_way(new_replica, token_file):
    replica = new_replica(f"--token-file={token_file}", "--max-connections=4")
    with contextlib.ExitStack() as stack:
        for count in range(1, 5):
            opened = stack.enter_context(callers.channel(replica.address))
            stack.enter_context(callers.open_upload(opened, "hog"))[1](callers.chunk_of(800))
            wait_until(
                lambda n=count: replica.metric("conewire_queued_bytes") > 800 * n, "it holds"
            )
        assert_serves(replica)


def can_bind(host):
    with contextlib.suppress(OSError), socket.socket(socket.AF_INET6) as probe:
        probe.bind((host, 0))
        return True
    return False


# The last is how a server on 0.0.0.0 sees a client that comes by IPv4.
@pytest.mark.parametrize("host", ["127.0.0.1", "[::1]", "[::ffff:127.0.0.1]"])
def test_only_connections_that_make_no_call_are_closed(new_replica, token_file, host):
    if host.startswith("[") and not can_bind(host.strip("[]")):
        pytest.skip("this machine has no IPv6")
    replica = new_replica("--idle-timeout=1s", f"--token-file={token_file}", address=f"{host}:0")
    with callers.channel(replica.address) as used:
        callers.solve_tiny(used)
        for unused in [callers.connect(replica.address), callers.greet(replica.address)]:
            callers.await_close(unused)
        callers.solve_tiny(used)
    wait_until(lambda: len(replica.events("solve")) == 2, "the solves are logged")
    assert len({event["peer"] for event in replica.events("solve")}) == 1
    wait_until(lambda: replica.metric("conewire_connections") == 0, "all are gone")


@pytest.mark.parametrize("address", ["unix:socket", f"unix-abstract:conewire-{os.getpid()}:2"])
def test_an_idle_connection_to_a_unix_socket_is_closed(new_replica, monkeypatch, tmp_path, address):
    monkeypatch.chdir(tmp_path)
    tmp_path.chmod(0o755)
    replica = new_replica("--idle-timeout=1s", "--allow-unauthenticated", address=address)
    with callers.channel(replica.address) as opened:
        grpc.channel_ready_future(opened).result(callers.PATIENCE_SECONDS)
        wait_until(lambda: replica.metric("conewire_connections") == 0, "it is gone")
        assert callers.solve_tiny(opened).x[0] == pytest.approx(1)


def test_a_unix_socket_in_a_private_folder_keeps_idle_connections(
    new_replica, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    for folder, mode in ("private", 0o700), ("shared", 0o710):
        (tmp_path / folder).mkdir()
        (tmp_path / folder).chmod(mode)
    private, shared = (
        new_replica(f"--idle-timeout={seconds}s", address=f"unix:{folder}/socket")
        for folder, seconds in (("private", 3), ("shared", 5))
    )
    with callers.channel(private.address) as kept, callers.channel(shared.address) as closed:
        for opened in kept, closed:
            grpc.channel_ready_future(opened).result(callers.PATIENCE_SECONDS)
        wait_until(lambda: shared.metric("conewire_connections") == 0, "the later one is gone")
        assert private.metric("conewire_connections") == 1


def test_a_watcher_of_health_hears_of_the_shutdown(new_replica):
    replica = new_replica()
    with callers.channel(replica.address) as opened:
        statuses = opened.unary_stream("/grpc.health.v1.Health/Watch")(b"", timeout=60)
        assert next(statuses) == b"\x08\x01"
        replica.process.terminate()
        assert next(statuses) == b"\x08\x02"
    assert replica.process.wait(60) == 0


def test_it_accepts_again_once_it_has_descriptors(new_replica):
    replica = new_replica()
    limits = resource.prlimit(replica.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(replica.process.pid, resource.RLIMIT_NOFILE, (0, limits[1]))
    with callers.connect(replica.address):
        time.sleep(0.2)
    resource.prlimit(replica.process.pid, resource.RLIMIT_NOFILE, limits)
    assert_serves(replica)


def test_closed_streams_leave_no_memory_behind(new_replica):
    replica = new_replica("--max-memory=2GiB")
    with conewire.Client(replica.address) as client:
        # Presolve would leave nothing to hold.
        problem, settings = callers.clipping(4000), {"max_iterations": 1, "presolve": False}
        resolvers = [client.resolver(problem, **settings) for _ in range(150)]
        for resolver in resolvers:
            resolver.solve()
        held = replica.peak_resident_bytes()
        # Those that stay keep the heap from shrinking by itself.
        for resolver in set(resolvers) - set(resolvers[14::15]):
            resolver.close()
        wait_until(lambda: replica.metric("conewire_resolve_streams") == 10, "they have closed")
        assert held > 200 * MIB
        assert replica.resident_bytes() < held * 0.6
        reported = replica.metric("conewire_resident_memory_bytes")
        assert reported == pytest.approx(replica.resident_bytes(), rel=0.5)


def test_a_log_that_nobody_reads_holds_up_nothing(new_replica):
    replica = new_replica(logged=False)
    load = [BINARY, "load", f"--server={replica.address}", "--generate=qp:2", "--calls=6000"]
    subprocess.run(load, check=True, capture_output=True, timeout=120)
    assert replica.metric("conewire_dropped_log_lines_total") > 0
    replica.process.terminate()
    assert replica.process.wait(60) == 0


def test_a_log_that_is_read_again_says_what_it_lost(new_replica):
    replica = new_replica(logged=False)
    load = [BINARY, "load", f"--server={replica.address}", "--generate=qp:2", "--calls=6000"]
    subprocess.run(load, check=True, capture_output=True, timeout=120)
    seen = lost = 0
    while seen + lost < 6000:
        event = json.loads(replica.process.stderr.readline())
        seen += event["event"] == "solve"
        lost += event.get("lines", 0)
    assert seen + lost == 6000
    assert lost == replica.metric("conewire_dropped_log_lines_total") > 0


def test_sighup_reads_the_tokens_again(new_replica, token_file):
    replica = new_replica(f"--token-file={token_file}")
    for text, event, token in [("", "reload_failed", "meek"), ("new", "reloaded", "new")]:
        token_file.write_text(text)
        replica.process.send_signal(signal.SIGHUP)
        wait_until(lambda name=event: replica.events(name), "it has read the file")
        assert_serves(replica, token)


def test_the_python_client_finds_a_replica_that_has_moved(new_replica, name_server):
    first = new_replica(address="127.0.0.2:0")
    port = port_of(first.address)
    new_replica(address=f"127.0.0.3:{port}")
    name_server.hosts = ["127.0.0.2"]
    target = f"dns://{name_server.address}/replicas.test:{port}"
    # gRPC would by itself look the name up again after 30 s.
    with pytest.MonkeyPatch.context() as patch, conewire.Client(target, retry_seconds=20) as client:
        patch.setenv("no_grpc_proxy", "replicas.test")
        client.solve(callers.clipping(2))
        name_server.hosts = ["127.0.0.3"]
        first.process.kill()
        first.process.wait()
        assert client.solve(callers.clipping(2)).status == "optimal"


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "dns:///localhost"])
def test_loopback_calls_do_not_go_to_a_proxy(new_replica, monkeypatch, host):
    replica = new_replica()
    address = f"{host}:{port_of(replica.address)}"
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    # It answers no CONNECT.
    monkeypatch.setenv("http_proxy", f"http://{replica.http_address}")
    with conewire.Client(address, retry_seconds=0) as client:
        assert client.solve(callers.clipping(2)).status == "optimal"
    load = [BINARY, "load", f"--server={address}", "--generate=qp:2", "--calls=1"]
    subprocess.run(load, check=True, capture_output=True, timeout=120)
