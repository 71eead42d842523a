"""Where a client's calls go, and with what credentials. It serves both kinds of channel."""

import os
import re
import threading
from pathlib import Path
from typing import Any, TypedDict

import grpc

from conewire import _errors
from conewire._encoding import Payload, chain
from conewire._errors import Backoff, Error, InvalidArgumentError
from conewire._private_server import PrivateServer, shared_server
from conewire._schema import JOBS_SERVICE, SERVICE, ServerInfo, SolveChunk, SolveEvent

_RETRY_SECONDS = 10.0
_TLS_FILES = ("tls_ca_file", "tls_key_file", "tls_cert_file")
_CHANNEL_OPTIONS: list[tuple[str, Any]] = [
    ("grpc.max_receive_message_length", -1),
    ("grpc.lb_policy_name", "round_robin"),
    # gRPC would go on failing calls for up to two minutes after a server came back.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # And for 30 s after a replica was replaced by one at another address.
    ("grpc.dns_min_time_between_resolutions_ms", 1000),
    # Finds a server that has vanished without closing the connection.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
]
_LOOPBACK = re.compile(
    r"(dns:(///)?|ipv[46]:)?(127(\.\d+){3}|\[::1\]|localhost)(:.*)?", re.IGNORECASE
)
# Has the server hold an error back until it can get through a proxy.
_LINGER = ("conewire-linger", "1")


class Connection(TypedDict, total=False):
    """The keywords of Client and AsyncClient. Their defaults come from the environment."""

    # A bearer token. Without TLS it travels in the clear.
    token: str | None
    # TLS with gRPC's default roots. Any of the four keys below turns it on too.
    tls: bool
    # PEM files: the authority to trust, and for mutual TLS this client's certificate and key.
    tls_ca_file: str | os.PathLike[str] | None
    tls_cert_file: str | os.PathLike[str] | None
    tls_key_file: str | os.PathLike[str] | None
    # The name to expect in the server's certificate, if not the address's host.
    tls_server_name: str | None
    # How long to keep trying a server that is unreachable, shutting down or full. Default: 10.
    retry_seconds: float


def _from_environment() -> dict[str, Any]:
    """What the command-line client would read."""
    names = {key: key.removesuffix("_file") for key in (*_TLS_FILES, "tls_server_name", "token")}
    options: dict[str, Any] = {
        key: os.environ.get(f"CONEWIRE_{name.upper()}") or None for key, name in names.items()
    }
    options["tls"] = os.environ.get("CONEWIRE_TLS", "").lower() in ("1", "true", "yes", "on")
    return options


def _credentials(options: dict[str, Any]) -> grpc.ChannelCredentials | None:
    if not any(options[key] for key in ("tls", "tls_server_name", *_TLS_FILES)):
        return None
    if bool(options["tls_cert_file"]) != bool(options["tls_key_file"]):
        raise InvalidArgumentError("tls_cert_file and tls_key_file must be given together")
    files = (Path(options[key]).read_bytes() if options[key] else None for key in _TLS_FILES)
    return grpc.ssl_channel_credentials(*files)


def _authorization(options: dict[str, Any]) -> tuple[tuple[str, str], ...]:
    token = options["token"]
    if token is None and (path := os.environ.get("CONEWIRE_TOKEN_FILE")):
        token = Path(path).read_text().strip()
    if not token:
        return ()
    if not (token.isascii() and token.isprintable()):
        raise InvalidArgumentError("the token must be one line of printable ASCII")
    return (("authorization", f"Bearer {token}"),)


class Endpoint:
    """Opens its channel on first use. `api` is the module grpc or grpc.aio."""

    def __init__(self, api: Any, server: str | None, given: Connection) -> None:
        if unknown := given.keys() - Connection.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        self._api = api
        self._address = server or os.environ.get("CONEWIRE_SERVER")
        self._retry_seconds = given.get("retry_seconds", _RETRY_SECONDS)
        self._options = list(_CHANNEL_OPTIONS)
        self._credentials = None
        self._metadata: tuple[tuple[str, str], ...] = (_LINGER,)
        # Credentials are for a named server, not for the private one.
        if self._address:
            options = _from_environment() | {k: v for k, v in given.items() if v is not None}
            self._credentials = _credentials(options)
            self._metadata += _authorization(options)
            # gRPC would send even these calls through the environment's http_proxy.
            if _LOOPBACK.fullmatch(self._address):
                self._options.append(("grpc.enable_http_proxy", 0))
            if name := options["tls_server_name"]:
                self._options.append(("grpc.ssl_target_name_override", name))
        self._lock = threading.Lock()
        self._private: PrivateServer | None = None
        self._channel: Any = None
        self._closed = False

    def _connect(self) -> Any:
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
                self._channel = (
                    self._api.secure_channel(address, self._credentials, self._options)
                    if self._credentials
                    else self._api.insecure_channel(address, self._options)
                )
            return self._channel

    def detach(self) -> Any:
        """Refuses further calls, and returns the channel, if there is one, for closing."""
        with self._lock:
            self._closed = True
            channel, self._channel = self._channel, None
        return channel

    def stream(self, method: str, requests: Any) -> Any:
        call = self._connect().stream_stream(SERVICE + method, None, SolveEvent.FromString)
        return call(requests, metadata=self._metadata)

    def solve(self, request: Payload) -> Any:
        """Starts a call that streams the events of one solve."""
        if not request.fits_one_part():
            chunks = chain(SolveChunk, request.parts_within(SolveChunk, "part"))
            return self.stream("SolveChunked", chunks)
        call = self._connect().unary_stream(SERVICE + "SolveStream", None, SolveEvent.FromString)
        return call(b"".join(request.parts()), metadata=self._metadata)

    def job_call(self, method: str, requests: Any, timeout: float | None) -> Any:
        """Any RPC of the Jobs service, as streams of serialized messages."""
        call = self._connect().stream_stream(JOBS_SERVICE + method)
        return call(requests, metadata=self._metadata, timeout=timeout)

    def server_info(self) -> Any:
        call = self._connect().unary_unary(SERVICE + "GetServerInfo", None, ServerInfo.FromString)
        return call(b"", metadata=self._metadata, timeout=_RETRY_SECONDS)

    def backoff(self) -> Backoff:
        return Backoff(self._retry_seconds)

    def error_of(self, failure: grpc.RpcError) -> Error:
        """Raises at once if the private server has died, since the solve may be the cause."""
        error = _errors.from_rpc(failure)
        if error.code != "UNAVAILABLE":
            return error
        if self._private and (death := self._private.exit_error(patience_seconds=1)):
            raise death from None
        return error
