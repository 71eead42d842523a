"""Calls a server from a forked child, through a fresh process that has a gRPC of its own.

A gRPC that was at work before the fork hangs or aborts in the child: always in some versions, and
in the newest now and then. Even new channels do.

Each call has a pipe. It carries the call's description, the requests and None one way. The other
way it carries the replies, and then None or what _channels.describe makes of an error.
"""

import asyncio
import os
import socket
import subprocess
import sys
import threading
import weakref
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from conewire import _channels, _errors
from conewire._backend import Failure, Requests
from conewire._channels import Pipe, Target
from conewire._process_bound import ProcessBound, abandon
from conewire._threads import in_thread

_CANCELLED = "CANCELLED", "the call was cancelled", ()
_RELAY_ENDED = "UNAVAILABLE", "the process that makes this forked one's calls has ended", ()


class _Relay(ProcessBound):
    """The one process that makes all calls of this one."""

    def __init__(self) -> None:
        super().__init__()
        self.is_needed = False
        self._lock = threading.Lock()
        self._control: socket.socket | None = None

    def after_fork(self) -> None:
        # A program that embeds Python may have no interpreter to start.
        can_start = Path(sys.executable or "").name.lower().startswith(("python", "pypy"))
        self.is_needed = can_start and "grpc" in sys.modules
        self._lock = threading.Lock()
        self._let_go()

    def _let_go(self) -> None:
        if self._control:
            self._control.close()
            self._control = None

    def new_pipe(self) -> Pipe:
        ours, theirs = socket.socketpair()
        ours.settimeout(None)
        with self._lock, theirs:
            theirs.settimeout(None)
            try:
                socket.send_fds(self._control or self._start(), [b"."], [theirs.fileno()])
            except ConnectionError:
                self._let_go()  # It has died. This call fails, and its retry starts another.
        return Pipe(ours)

    def _start(self) -> socket.socket:
        self._control, theirs = socket.socketpair()
        with theirs:
            theirs.settimeout(None)
            # A session of its own keeps Ctrl-C from it.
            process = subprocess.Popen(
                [sys.executable, "-P", _channels.__file__],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                start_new_session=True,
            )
        abandon(process)
        return self._control


_relay = _Relay()


def is_needed() -> bool:
    return _relay.is_needed


def _feed(pipe: Pipe, requests: Iterable[bytes]) -> None:
    try:
        for request in requests:
            pipe.send(request)
        pipe.send(None)
    except BaseException:
        pipe.close()
        raise


class RelayedRpc:
    """In place of a gRPC call. It raises Failure."""

    def __init__(self, description: object, requests: Requests) -> None:
        self._pipe = _relay.new_pipe()
        self._cancelled = False
        self._pipe.send(description)
        if isinstance(requests, bytes):
            _feed(self._pipe, [requests])
        else:
            threading.Thread(target=_feed, args=(self._pipe, requests), daemon=True).start()

    def _receive(self) -> bytes | None:
        try:
            reply: bytes | tuple[str, str, Any] | None = self._pipe.receive()
        except EOFError:
            reply = _CANCELLED if self._cancelled else _RELAY_ENDED
        if isinstance(reply, tuple):
            raise Failure(_errors.from_rpc(*reply))
        return reply

    def __next__(self) -> bytes:
        if (reply := self._receive()) is None:
            raise StopIteration
        return reply

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        if (reply := await asyncio.wrap_future(in_thread(self._receive, daemon=True))) is None:
            raise StopAsyncIteration
        return reply

    def cancel(self) -> None:
        self._cancelled = True
        self._pipe.close()


class RelayedChannel:
    def __init__(self, target: Target) -> None:
        self._target = target
        self._lock = threading.Lock()
        self._rpcs: weakref.WeakSet[RelayedRpc] = weakref.WeakSet()

    def start(self, path: str, requests: Requests, **keywords: Any) -> Any:
        rpc = RelayedRpc((tuple(self._target), path, keywords), requests)
        with self._lock:
            self._rpcs.add(rpc)
        return rpc

    def close(self) -> None:
        with self._lock:
            for rpc in list(self._rpcs):
                rpc.cancel()
