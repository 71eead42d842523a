"""The backend that solves in this process, through the module that client/local builds."""

import asyncio
import atexit
import collections
import contextlib
import functools
import importlib
import importlib.util
import queue
import threading
import weakref
from collections.abc import Callable, Iterable
from typing import Any

from conewire import _errors
from conewire._backend import Backend, Call, Conversation, Failure, Requests
from conewire._errors import Backoff, Error
from conewire._process_bound import ProcessBound
from conewire._schema import SolveEvent

_MODULE = "_conewire"
# More than one, so that short solves need not wait behind long ones.
_WORKERS_PER_CORE = 4
# The only call that is tried again is one that a fork broke.
_RETRY_SECONDS = 1.0


@functools.cache
def _native() -> Any:
    return _workers.load_module()


@functools.cache
def is_installed() -> bool:
    """The pure client has no solver."""
    return importlib.util.find_spec(_MODULE) is not None


class _Workers(ProcessBound):
    """The threads that solve while their callers wait. Each ends as soon as it has no work."""

    def __init__(self) -> None:
        super().__init__()
        self.after_fork()
        atexit.register(self._stop)

    def after_fork(self) -> None:
        self._lock = threading.RLock()
        self._waiting: collections.deque[tuple[Call, Callable[[], None]]] = collections.deque()
        self._running: dict[threading.Thread, Call] = {}
        self._stopped = False

    def load_module(self) -> Any:
        """The exit waits for this, since the process aborts if Python stops a thread in it."""
        with self._lock:
            if self._stopped and threading.current_thread().daemon:
                raise Error("Python is exiting, so the solver cannot be loaded", "CANCELLED")
            return importlib.import_module(_MODULE)

    def submit(self, call: Call, work: Callable[[], None]) -> bool:
        """False if no thread can be started, as while Python exits."""
        with self._lock:
            if self._stopped:
                return False
            if len(self._running) < _WORKERS_PER_CORE * _native().cores():
                thread = threading.Thread(target=self._work, name="conewire", daemon=True)
                try:
                    thread.start()
                except RuntimeError:
                    return False
                self._running[thread] = call
            self._waiting.append((call, work))
            return True

    def _work(self) -> None:
        _native().block_signals()
        while work := self._take():
            work()

    def _take(self) -> Callable[[], None] | None:
        thread = threading.current_thread()
        with self._lock:
            if not self._waiting:
                self._running.pop(thread, None)
                return None
            self._running[thread], work = self._waiting.popleft()
            return work

    def _stop(self) -> None:
        """No solve may still run when the interpreter and the libraries are taken down."""
        with self._lock:
            self._stopped = True
            threads = list(self._running)
            for call in [*self._running.values(), *(call for call, _ in self._waiting)]:
                call.cancel()
        for thread in threads:
            thread.join()


_workers = _Workers()


class _LocalCall(Conversation):
    """An answer passes through a queue: replies, and then None or an exception."""

    def __init__(self, rpc: str, reply: Any, brief: bool, is_async: bool) -> None:
        super().__init__(reply)
        self._session = _native().Session(rpc)
        self._brief = brief and not is_async
        self._is_async = is_async
        self._unanswered: Iterable[bytes] | None = None

    def _send(self, messages: Iterable[bytes]) -> None:
        self._inbox: Any = asyncio.Queue() if self._is_async else queue.SimpleQueue()
        # The work starts with the first read, when the caller is ready to cancel it.
        self._unanswered = messages

    def _start(self) -> None:
        if (messages := self._unanswered) is None:
            return
        self._unanswered = None
        put = self._inbox.put_nowait
        if self._is_async:
            put = functools.partial(_put_from_thread, asyncio.get_running_loop(), put)
        answer = functools.partial(self._answer, messages, put)
        if self._brief or not _workers.submit(self, lambda: answer(in_caller=False)):
            answer(in_caller=True)

    def _answer(self, messages: Iterable[bytes], put: Any, in_caller: bool) -> None:
        try:
            # Here and not in the module, since making a message runs Python code.
            for message in messages:
                if not self._session.receive(message):
                    break
            replies, code, words, goes_on = self._session.answer(put, in_caller)
        except Exception as error:
            put(error)
            return
        for reply in replies:
            put(reply)
        put(Failure(_errors.from_number(code, words), not goes_on) if code else None)

    def _receive(self) -> bytes | None:
        self._start()
        return _unwrap(self._inbox.get())

    async def _receive_async(self) -> bytes | None:
        self._start()
        return _unwrap(await self._inbox.get())

    def _cancel(self) -> None:
        self._session.cancel()


def _put_from_thread(loop: asyncio.AbstractEventLoop, put: Any, item: object) -> None:
    with contextlib.suppress(RuntimeError):  # The loop has closed, so nobody waits.
        loop.call_soon_threadsafe(put, item)


def _unwrap(item: bytes | Exception | None) -> bytes | None:
    if isinstance(item, Exception):
        raise item
    return item


class Local(Backend):
    def __init__(self, is_async: bool) -> None:
        super().__init__()
        self._is_async = is_async
        self._closed = False
        self.after_fork()

    def after_fork(self) -> None:
        self._lock = threading.RLock()
        self._calls: weakref.WeakSet[Call] = weakref.WeakSet()

    def call(
        self,
        rpc: str,
        requests: Requests,
        reply: Any = SolveEvent,
        *,
        brief: bool = False,
        timeout: float | None = None,
    ) -> Call:
        call = self._open(rpc, reply, brief)
        call.send([requests] if isinstance(requests, bytes) else requests)
        return call

    def converse(self, rpc: str, *, brief: bool = False) -> Conversation:
        return self._open(rpc, SolveEvent, brief)

    def _open(self, rpc: str, reply: Any, brief: bool) -> _LocalCall:
        call = _LocalCall(rpc, reply, brief, self._is_async)
        with self._lock:
            if self._closed:
                raise Error("the client is closed", "CANCELLED")
            self._calls.add(call)
        return call

    def backoff(self) -> Backoff:
        return Backoff(_RETRY_SECONDS)

    def _close(self) -> None:
        with self._lock:
            self._closed = True
            for call in list(self._calls):
                call.cancel()
