"""Callers of a test's own server on loopback, some of which behave badly."""

import contextlib
import queue
import socket
import struct

import grpc
import numpy as np
from scipy import sparse

import conewire
from conewire import _schema

HEALTH = "/grpc.health.v1.Health/Check"
REFLECTION = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
INFO = _schema.SERVICE + "GetServerInfo"
# Every method that takes in a message from a caller with no token, or might.
OPEN_METHODS = (
    HEALTH,
    "/grpc.health.v1.Health/Watch",
    REFLECTION,
    INFO,
    _schema.SERVICE + "Solve",
)
# No passing test waits this long.
PATIENCE_SECONDS = 60
# minimize x^2 / 2 - x
TINY = _schema.SolveRequest(
    problem={"p": {"rows": 1, "cols": 1, "dense": {"values": [1]}}, "q": [-1]}
)
FIRST_OF_STREAM = _schema.ResolveRequest(initial=TINY, omit_progress=True).SerializeToString()


def clipping(size):
    """Projects a vector on x >= 0."""
    unit = sparse.eye(size, format="csc")
    return conewire.Problem(unit, np.linspace(-1, 1, size), -unit, np.zeros(size))


def max_cut(order):
    """A semidefinite program with few variables and much work."""
    rows = order * (order + 1) // 2
    diagonal = np.cumsum([0, *range(order, 1, -1)])
    # One entry off the diagonal keeps it from dual scaling, which would end too soon.
    places = ([*diagonal, 1], [*range(order), 0])
    g = sparse.csc_array(([-1.0] * order + [0.1], places), (rows, order))
    h = np.random.default_rng(1).normal(size=rows)
    return conewire.Problem(None, np.ones(order), g, h, dims={"s": [order]})


def channel(address, *options):
    """With a connection of its own, and no retries."""
    own = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
    return grpc.insecure_channel(address, [*own, ("grpc.enable_retries", 0), *options])


def bearer(token):
    return [("authorization", f"Bearer {token}")]


def solve_tiny(opened, token="meek"):
    call = opened.unary_unary(_schema.SERVICE + "Solve", None, _schema.ResultMessage.FromString)
    return call(TINY.SerializeToString(), metadata=bearer(token), timeout=PATIENCE_SECONDS)


def stream(opened, method, messages, token):
    call = opened.stream_stream(_schema.SERVICE + method, None, _schema.SolveEvent.FromString)
    return call(messages, metadata=bearer(token))


def chunk_of(size):
    """A part of an upload that goes on."""
    part = {"problem": {"q": [1.0] * (size // 8)}} if size else None
    return _schema.SolveChunk(part=part, more=True).SerializeToString()


@contextlib.contextmanager
def open_upload(opened, token):
    """Yields the call, and the function that sends a message on it."""
    outbox = queue.SimpleQueue()
    call = stream(opened, "SolveChunked", iter(outbox.get, None), token)
    try:
        yield call, outbox.put
    finally:
        call.cancel()
        outbox.put(None)


@contextlib.contextmanager
def long_solve(address):
    """Holds a worker, with one thread."""
    with (
        conewire.Client(address) as client,
        contextlib.closing(client.stream(max_cut(1500), threads=1)) as events,
    ):
        next(events)
        yield


def ask_without_reading(opened, token):
    """The result has 8 MB, which is more than any window on its way."""
    request = _schema.SolveRequest(problem={"q": [0] * 1_000_000}, chunk_result=True)
    call = opened.unary_stream(_schema.SERVICE + "SolveStream")
    return call(request.SerializeToString(), metadata=bearer(token))


def send_bulk(address, method, message, compression=None, token="wrong"):
    """Returns the call's code."""
    metadata = [*bearer(token), ("conewire-linger", "1")]
    with channel(address) as opened:
        call = opened.unary_stream(method)(
            message, metadata=metadata, compression=compression, timeout=PATIENCE_SECONDS
        )
        with contextlib.suppress(grpc.RpcError):
            next(call, None)
        call.cancel()
        return call.code()


def connect(address):
    host, _, port = address.rpartition(":")
    return socket.create_connection((host.strip("[]"), int(port)), PATIENCE_SECONDS)


def frame(kind, flags, stream_id, payload=b""):
    return len(payload).to_bytes(3) + struct.pack("!BBI", kind, flags, stream_id) + payload


def greet(address):
    """A connection that has begun to speak HTTP/2."""
    connection = connect(address)
    connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(4, 0, 0))
    return connection


def health_headers(stream_id, **more):
    headers = {":method": "POST", ":scheme": "http", ":path": HEALTH, ":authority": "x"}
    headers |= {"te": "trailers", "content-type": "application/grpc"}
    headers |= {name.replace("_", "-"): value for name, value in more.items()}
    texts = ((name.encode(), value.encode()) for name, value in headers.items())
    block = b"".join(bytes([0, len(name), *name, len(value), *value]) for name, value in texts)
    return frame(1, 4, stream_id, block)


def check_health_with_timeout(address, text):
    """gRPC's own clients cannot send a timeout that is not one."""
    with greet(address) as connection:
        connection.sendall(health_headers(1, grpc_timeout=text) + frame(0, 1, 1, bytes(5)))
        answer = b""
        while b"grpc-status" not in answer and (more := connection.recv(4096)):
            answer += more


def await_close(connection):
    with connection, contextlib.suppress(ConnectionError):
        while connection.recv(4096):
            pass
