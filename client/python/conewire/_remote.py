"""The backend that calls a server. gRPC is slow to load, so that waits for the first use."""

import itertools
import os
import queue
import re
import threading
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from conewire import _errors, _relay
from conewire._backend import Backend, Call, Conversation, Failure, Requests
from conewire._channels import Target, describe, open_channel
from conewire._errors import Backoff, Error, InvalidArgumentError
from conewire._private_server import PrivateServer, shared_server
from conewire._process_bound import ProcessBound, abandon, abandon_at_exit
from conewire._schema import JOBS_SERVICE, SERVICE, SolveEvent

_RETRY_SECONDS = 10.0
_TLS_FILES = ("tls_ca_file", "tls_key_file", "tls_cert_file")
_CHANNEL_OPTIONS: list[tuple[str, Any]] = [
    ("grpc.max_receive_message_length", -1),
    # gRPC would go on failing calls for up to two minutes after a server came back.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # And for 30 s after a replica was replaced by one at another address.
    ("grpc.dns_min_time_between_resolutions_ms", 1000),
    # Finds a server that has vanished without closing the connection.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
]
# Not for a Unix socket, which has one server. It would keep replacing the idle connections that the
# server closes, and gRPC prints a line for each.
_SPREAD_OVER_REPLICAS = ("grpc.lb_policy_name", "round_robin")
_UNIX_SCHEMES = ("unix:", "unix-abstract:")
_LOOPBACK = re.compile(
    r"(dns:(///)?|ipv[46]:)?(127(\.\d+){3}|\[::1\]|localhost)(:.*)?", re.IGNORECASE
)
# Has the server hold an error back until it can get through a proxy.
_LINGER = ("conewire-linger", "1")


def _from_environment() -> dict[str, Any]:
    """What the command-line client would read."""
    names = {key: key.removesuffix("_file") for key in (*_TLS_FILES, "tls_server_name", "token")}
    options: dict[str, Any] = {
        key: os.environ.get(f"CONEWIRE_{name.upper()}") or None for key, name in names.items()
    }
    options["tls"] = os.environ.get("CONEWIRE_TLS", "").lower() in ("1", "true", "yes", "on")
    return options


def _tls_files(options: dict[str, Any]) -> tuple[bytes | None, ...] | None:
    """The contents of the PEM files, or None for no TLS."""
    if not any(options[key] for key in ("tls", "tls_server_name", *_TLS_FILES)):
        return None
    if bool(options["tls_cert_file"]) != bool(options["tls_key_file"]):
        raise InvalidArgumentError("tls_cert_file and tls_key_file must be given together")
    return tuple(Path(options[key]).read_bytes() if options[key] else None for key in _TLS_FILES)


def _authorization(options: dict[str, Any]) -> tuple[tuple[str, str], ...]:
    token = options["token"]
    if token is None and (path := os.environ.get("CONEWIRE_TOKEN_FILE")):
        token = Path(path).read_text().strip()
    if not token:
        return ()
    if not (token.isascii() and token.isprintable()):
        raise InvalidArgumentError("the token must be one line of printable ASCII")
    return (("authorization", f"Bearer {token}"),)


def _refuse_while_exiting() -> None:
    """A destructor that called a server then would wait for ever for gRPC's threads."""
    if ProcessBound.is_exiting():
        raise Error("Python is exiting, so no server can be called", "CANCELLED")


class _RemoteCall(Call):
    def __init__(self, rpc: Any, reply: Any, private: PrivateServer | None) -> None:
        super().__init__(reply)
        self._rpc = rpc
        self._private = private
        self._failures: type[Exception] = Failure
        # A fork may have come in the middle of gRPC's import, which then never ends.
        if not isinstance(rpc, _relay.RelayedRpc):
            import grpc

            self._failures = grpc.RpcError

    def _receive(self) -> bytes | None:
        _refuse_while_exiting()
        try:
            return next(self._rpc, None)
        except self._failures as failure:
            raise self._explain(failure) from None

    async def _receive_async(self) -> bytes | None:
        _refuse_while_exiting()
        try:
            return await anext(aiter(self._rpc), None)
        except self._failures as failure:
            raise self._explain(failure) from None

    def _cancel(self) -> None:
        self._rpc.cancel()

    def _explain(self, failure: Exception) -> Exception:
        """If the private server has died, nothing is tried again: the solve may be the cause."""
        if not isinstance(failure, Failure):
            # gRPC raises the call itself, which must not keep the caller's frames alive.
            failure.__traceback__ = failure.__context__ = None
            failure = Failure(_errors.from_rpc(*describe(failure)))
        if failure.error.code == "UNAVAILABLE" and self._private:
            return self._private.exit_error(patience_seconds=1) or failure
        return failure


_Outbox = queue.SimpleQueue[Iterable[bytes] | None]


class _RemoteConversation(_RemoteCall, Conversation):
    def __init__(self, rpc: Any, outbox: _Outbox, private: PrivateServer | None) -> None:
        super().__init__(rpc, SolveEvent, private)
        self._outbox = outbox

    def __del__(self) -> None:
        self.cancel()

    def _send(self, messages: Iterable[bytes]) -> None:
        self._outbox.put(messages)

    def _cancel(self) -> None:
        super()._cancel()
        self._outbox.put(None)


class Remote(Backend):
    """Opens its channel on first use. With no address, that leads to the private server."""

    def __init__(self, address: str | None, given: Mapping[str, Any], is_async: bool) -> None:
        self._address = address
        self._is_async = is_async
        self._retry_seconds = given.get("retry_seconds", _RETRY_SECONDS)
        self._options = list(_CHANNEL_OPTIONS)
        self._tls = None
        self._metadata: tuple[tuple[str, str], ...] = (_LINGER,)
        if address and not address.startswith(_UNIX_SCHEMES):
            self._options.append(_SPREAD_OVER_REPLICAS)
        # Credentials are for a named server, not for the private one.
        if address:
            options = _from_environment() | {k: v for k, v in given.items() if v is not None}
            self._tls = _tls_files(options)
            self._metadata += _authorization(options)
            # gRPC would send even these calls through the environment's http_proxy.
            if _LOOPBACK.fullmatch(address):
                self._options.append(("grpc.enable_http_proxy", 0))
            if name := options["tls_server_name"]:
                self._options.append(("grpc.ssl_target_name_override", name))
        self._lock = threading.Lock()
        self._private: PrivateServer | None = None
        self._channel: Any = None
        self._closed = False
        super().__init__()

    def after_fork(self) -> None:
        abandon(self._channel)
        self._lock = threading.Lock()
        self._channel = self._private = None

    def _connect(self) -> Any:
        _refuse_while_exiting()
        with self._lock:
            if self._closed:
                raise Error("the client is closed", "CANCELLED")
            address = self._address
            if not address:
                server = shared_server()
                if server is not self._private:
                    self._private, self._channel = server, None
                address = server.address
            if self._channel is None:
                target = Target(address, self._tls, tuple(self._options))
                if _relay.is_needed():
                    self._channel = _relay.RelayedChannel(target)
                else:
                    self._channel = self._kept_at_exit(open_channel(target, self._is_async))
            return self._channel

    def _start(self, path: str, requests: Requests, timeout: float | None) -> Any:
        channel = self._connect()
        if isinstance(channel, _relay.RelayedChannel):
            return channel.start(path, requests, metadata=self._metadata, timeout=timeout)
        kind = channel.unary_stream if isinstance(requests, bytes) else channel.stream_stream
        return self._kept_at_exit(kind(path)(requests, metadata=self._metadata, timeout=timeout))

    def _kept_at_exit(self, channel_or_rpc: Any) -> Any:
        """The destructors of the blocking ones take locks that gRPC's daemon threads share."""
        if not self._is_async:
            abandon_at_exit(channel_or_rpc)
        return channel_or_rpc

    def call(
        self,
        rpc: str,
        requests: Requests,
        reply: Any = SolveEvent,
        *,
        brief: bool = False,
        timeout: float | None = None,
    ) -> Call:
        return _RemoteCall(self._start(SERVICE + rpc, requests, timeout), reply, self._private)

    def converse(self, rpc: str, *, brief: bool = False) -> Conversation:
        outbox = _Outbox()
        requests = itertools.chain.from_iterable(iter(outbox.get, None))
        started = self._start(SERVICE + rpc, requests, None)
        return _RemoteConversation(started, outbox, self._private)

    def job_call(self, rpc: str, requests: Requests, timeout: float | None) -> Call:
        """Any RPC of the Jobs service. The replies stay serialized."""
        return _RemoteCall(self._start(JOBS_SERVICE + rpc, requests, timeout), None, self._private)

    def backoff(self) -> Backoff:
        return Backoff(self._retry_seconds)

    def _close(self) -> Any:
        with self._lock:
            self._closed = True
            channel, self._channel = self._channel, None
        return channel and channel.close()
