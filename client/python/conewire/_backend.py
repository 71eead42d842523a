"""What answers a client's calls: a server (_remote.py) or the solver in this process (_local.py).

Both take the serialized requests of an RPC in solver.proto, and give back its replies. So requests
are packed, replies read and errors raised in one way, above this seam.
"""

import abc
from collections.abc import Iterable
from typing import Any, Self

from conewire import _errors
from conewire._encoding import Payload, chain
from conewire._errors import Backoff, Error
from conewire._process_bound import ProcessBound
from conewire._schema import (
    BatchRequest,
    GradientRequest,
    Message,
    ServerInfo,
    SolveChunk,
    SolveEvent,
)

# One message, or the messages of an RPC whose client streams.
Requests = bytes | Iterable[bytes]

# Up to here, handing a solve to another thread would be a good part of its time.
_MOST_BRIEF_ENTRIES = 4096
_INFO_SECONDS = 10.0


class Failure(Exception):
    """How a call tells of an error. Whether to try again is for its caller to decide."""

    def __init__(self, error: Error, ends_call: bool = True) -> None:
        super().__init__(error)
        self.error = error
        self.ends_call = ends_call


class Call(ProcessBound, abc.ABC):
    """Yields the replies, to `for` or to `async for` as its backend is. It raises Failure.

    In a forked child it fails as a broken stream does, and leaves the parent's call alone.
    """

    def __init__(self, reply: Any) -> None:
        super().__init__()
        self._reply = reply

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Message:
        self._check_process()
        if (encoded := self._receive()) is None:
            raise StopIteration
        return self._decode(encoded)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Message:
        self._check_process()
        if (encoded := await self._receive_async()) is None:
            raise StopAsyncIteration
        return self._decode(encoded)

    def cancel(self) -> None:
        """From any thread. It does nothing to a call that has ended."""
        if not (self.inherited or self.is_exiting()):
            self._cancel()

    def _check_process(self) -> None:
        if self.inherited:
            raise Failure(Error("the call began before this process was forked", "ABORTED"))

    def _decode(self, encoded: bytes) -> Message:
        if self._reply is None:
            return encoded
        message = self._reply.FromString(encoded)
        if self._reply is SolveEvent and message.HasField("refused"):
            raise Failure(_errors.from_refusal(message.refused), message.refused.ends_call)
        return message

    @abc.abstractmethod
    def _receive(self) -> bytes | None:
        """None at the end."""

    @abc.abstractmethod
    async def _receive_async(self) -> bytes | None: ...

    @abc.abstractmethod
    def _cancel(self) -> None: ...


class Conversation(Call):
    """A call that takes one request after another, each once the last has been answered."""

    def send(self, messages: Iterable[bytes]) -> None:
        self._check_process()
        self._send(messages)

    @abc.abstractmethod
    def _send(self, messages: Iterable[bytes]) -> None: ...


def is_brief(request: Payload) -> bool:
    """Whether it is small, and wants nothing but its result."""
    return bool(request.scalars.omit_progress) and request.entries() <= _MOST_BRIEF_ENTRIES


class Backend(ProcessBound, abc.ABC):
    """Threads may share it, and a forked child may go on using it.

    `brief` lets a local call run in the caller's thread, and on that alone; see is_brief.
    """

    @abc.abstractmethod
    def call(
        self,
        rpc: str,
        requests: Requests,
        reply: Any = SolveEvent,
        *,
        brief: bool = False,
        timeout: float | None = None,
    ) -> Call:
        """Starts an RPC of the Solver service. The timeout is for a server that does not answer."""

    @abc.abstractmethod
    def converse(self, rpc: str, *, brief: bool = False) -> Conversation:
        """Opens an RPC that answers each request with events. Dropping it cancels it."""

    @abc.abstractmethod
    def backoff(self) -> Backoff:
        """The waits between the attempts of one call."""

    @abc.abstractmethod
    def _close(self) -> Any: ...

    def close(self) -> Any:
        """Cancels the calls in flight and refuses others. Await what it returns, if anything."""
        return None if self.is_exiting() else self._close()

    def solve(self, request: Payload) -> Call:
        if request.fits_one_part():
            return self.call("SolveStream", b"".join(request.parts()), brief=is_brief(request))
        chunks = chain(SolveChunk, request.parts_within(SolveChunk, "part"))
        return self.call("SolveChunked", chunks)

    def solve_batch(self, request: Payload) -> Call:
        return self.call("SolveBatch", chain(BatchRequest, request.parts()))

    def differentiate(self, request: Payload) -> Call:
        brief = request.scalars.common.omit_progress and request.entries() <= _MOST_BRIEF_ENTRIES
        return self.call("Differentiate", chain(GradientRequest, request.parts()), brief=brief)

    def server_info(self) -> Call:
        return self.call("GetServerInfo", b"", ServerInfo, brief=True, timeout=_INFO_SECONDS)
