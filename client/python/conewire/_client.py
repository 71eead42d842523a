"""The blocking client."""

import contextlib
import functools
import os
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent import futures
from typing import Any, Literal, Self, Unpack, overload

from numpy.typing import ArrayLike

from conewire import _batch, _errors
from conewire._backend import Call, Failure
from conewire._batch_result import BatchReader, BatchResult, join_result
from conewire._connection import Connection, connect
from conewire._encoding import Payload
from conewire._errors import Error
from conewire._events import Event, EventReader, Iteration, IterationCallback, Result
from conewire._gradient import BatchGradient, Gradient
from conewire._gradient_keywords import BatchGradientKeywords, GradientKeywords, GradientOptions
from conewire._gradient_plans import plan_gradient
from conewire._jobs import Jobs
from conewire._packing import pack_request
from conewire._problem import Matrix, Problem, Settings
from conewire._resolver import Resolver
from conewire._schema import Message
from conewire._stacks import MatrixStack, pack_batch
from conewire._threads import in_thread


class _Calls:
    """Calls in flight that another thread may cancel together."""

    def __init__(self) -> None:
        self.cancelled = threading.Event()
        self._lock = threading.Lock()
        self._open: set[Any] = set()

    @contextlib.contextmanager
    def holding(self, call: Any) -> Iterator[Any]:
        """Cancels the call however the block is left, Ctrl-C included."""
        try:
            with self._lock:
                self._open.add(call)
            if self.cancelled.is_set():
                call.cancel()
            yield call
        finally:
            call.cancel()
            with self._lock:
                self._open.discard(call)

    def cancel(self) -> None:
        self.cancelled.set()
        with self._lock:
            for call in self._open:
                call.cancel()


class Client:
    """Solves on a server or in this process. Threads may share it, and Ctrl-C cancels a solve.

    The server is HOST:PORT or any gRPC target; else CONEWIRE_SERVER. With neither, solves run in
    this process, or if only the pure client is installed on a private server, started from the
    `conewire` on PATH and stopped at exit. A call that gives no result raises Error.
    """

    def __init__(self, server: str | None = None, **connection: Unpack[Connection]) -> None:
        self._backend, self._server = connect(server, connection, is_async=False)
        self.jobs = Jobs(self._server)
        self._keywords: dict[str, Any] = {"server": server, **connection}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Cancels the calls in flight."""
        self._backend.close()
        self._server.close()

    def solve(
        self,
        problem: Problem,
        *,
        on_iteration: IterationCallback | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """An exception from on_iteration cancels the solve, and passes to the caller."""
        request = pack_request(problem, settings, progress=on_iteration is not None)
        return self._result(request, _Calls(), on_iteration)

    def stream(
        self, problem: Problem, **settings: Unpack[Settings]
    ) -> Generator[Event, None, None]:
        """Yields Queued, Started, each Iteration and the Result. A retry starts them over.

        Closing or dropping the generator cancels the solve.
        """
        return self._events(pack_request(problem, settings, progress=True), _Calls())

    @overload
    def solve_many(
        self,
        problems: Iterable[Problem],
        *,
        progress: bool | None = None,
        concurrency: int | None = None,
        return_exceptions: Literal[False] = False,
        **settings: Unpack[Settings],
    ) -> list[Result]: ...

    @overload
    def solve_many(
        self,
        problems: Iterable[Problem],
        *,
        progress: bool | None = None,
        concurrency: int | None = None,
        return_exceptions: bool,
        **settings: Unpack[Settings],
    ) -> list[Result | Error]: ...

    def solve_many(
        self,
        problems: Iterable[Problem],
        *,
        progress: bool | None = None,
        concurrency: int | None = None,
        return_exceptions: bool = False,
        **settings: Unpack[Settings],
    ) -> list[Any]:
        """Keeps `concurrency` solves in flight, and returns the results in the problems' order.

        The default concurrency is twice the server's workers, or in this process one for each
        core. A progress bar shows by default in a terminal or notebook. The first Error cancels the
        rest, unless return_exceptions is set, when it takes its problem's place.
        """
        limit = self._default_concurrency() if concurrency is None else concurrency
        _batch.check_concurrency(limit)
        batch, calls = _batch.Batch(problems, settings, progress, return_exceptions), _Calls()

        def work() -> None:
            for index, request in iter(batch.take, None):
                with batch.solving(index):
                    batch.outcomes[index] = self._result(request, calls)

        workers: list[futures.Future[None]] = []
        try:
            workers.extend(in_thread(work) for _ in range(limit))
            for worker in futures.as_completed(workers):
                worker.result()
        finally:
            batch.close()
            calls.cancel()
            futures.wait(workers)
        return batch.outcomes

    def solve_batch(
        self,
        problem: Problem,
        *,
        P: MatrixStack | None = None,
        q: ArrayLike | None = None,
        G: MatrixStack | None = None,
        h: ArrayLike | None = None,
        A: MatrixStack | None = None,
        b: ArrayLike | None = None,
        progress: bool | None = None,
        **settings: Unpack[Settings],
    ) -> BatchResult:
        """Solves many problems of one structure in one call, each to a status of its own.

        Each stack has the batch first, and replaces that part of the problem: q has the shape
        (members, variables). A stack of matrices is an array of three dimensions, a sequence of
        sparse matrices, or for a sparse matrix of the problem a row like its `data` for each
        member. The time limit and the threads are for the whole batch. A progress bar shows by
        default in a terminal or notebook.
        """
        stacks = {"P": P, "q": q, "G": G, "h": h, "A": A, "b": b}
        request = pack_batch(problem, stacks, settings)
        return join_result(self._parts(self._backend.solve_batch, request, progress))

    @overload
    def gradient(
        self, problem: Problem, result: Result, **keywords: Unpack[GradientKeywords]
    ) -> Gradient: ...

    @overload
    def gradient(
        self,
        problem: Problem | Sequence[Problem],
        result: BatchResult | Sequence[Result],
        **keywords: Unpack[BatchGradientKeywords],
    ) -> BatchGradient: ...

    def gradient(
        self,
        problem: Problem | Sequence[Problem],
        result: Result | BatchResult | Sequence[Result],
        **keywords: Unpack[BatchGradientKeywords],
    ) -> Gradient | BatchGradient:
        """The gradient of a loss in the problem's data, given its gradient in x, s, y or z.

        The keywords x, s, y and z are those seeds, and omit_matrices=True leaves P, G and A out of
        the gradient. The settings of a solve are keywords too.

        It also takes a result of solve_batch, with the keywords P, q, G, h, A, b and progress of
        that call, or a sequence of problems with a sequence of their results. The seeds and the
        gradient then have the batch first.

        A result that is no optimum of its problem raises InvalidArgumentError, or in a batch is an
        error of that member. Where the solution is not differentiable, the gradient is finite and
        has `regularized` set, and a GradientWarning is issued.
        """
        options = GradientOptions.of(keywords)
        plan = plan_gradient(problem, result, options)
        start, progress = self._backend.differentiate, options.progress
        return plan.finish([self._parts(start, call.request, progress) for call in plan.calls])

    def resolver(
        self,
        problem: Problem,
        *,
        on_iteration: IterationCallback | None = None,
        **settings: Unpack[Settings],
    ) -> Resolver:
        """For solving this structure many times. The resolver's first solve sends the problem."""
        request = pack_request(problem, settings, progress=on_iteration is not None)
        return Resolver(self._backend, request, on_iteration)

    def _parts(
        self, start: Callable[[Payload], Call], request: Payload, progress: bool | None
    ) -> list[Message]:
        """Of the result of a call that takes a batch."""
        backoff = self._backend.backoff()
        with BatchReader(request, progress) as reader:
            while True:
                call = start(request)
                try:
                    for message in call:
                        reader.read(message)
                    error = _errors.missing_result()
                except Failure as failure:
                    error = failure.error
                finally:
                    call.cancel()
                if (parts := reader.take()) is not None:
                    return parts
                time.sleep(backoff.wait_after(error))

    def _default_concurrency(self) -> int:
        try:
            (info,) = self._backend.server_info()
            return _batch.concurrency_for(info)
        except Failure:
            return _batch.FALLBACK_CONCURRENCY  # The solves will retry, or report the cause.

    def _events(self, request: Payload, calls: _Calls) -> Generator[Event, None, None]:
        backoff = self._backend.backoff()
        while True:
            reader, result = EventReader(), None
            try:
                with calls.holding(self._backend.solve(request)) as call:
                    # Reading to the end keeps a finished call from counting as cancelled.
                    for message in call:
                        event = reader.read(message)
                        if isinstance(event, Result):
                            result = event
                        elif event:
                            yield event
                error = _errors.missing_result()
            except Failure as failure:
                error = failure.error
            if result:
                yield result
                return
            if calls.cancelled.wait(backoff.wait_after(error)):
                raise error

    def _result(
        self, request: Payload, calls: _Calls, on_iteration: IterationCallback | None = None
    ) -> Result:
        with contextlib.closing(self._events(request, calls)) as events:
            while not isinstance(event := next(events), Result):
                if on_iteration and isinstance(event, Iteration):
                    on_iteration(event)
            return event


def solves_in_process(client: Client) -> bool:
    return client._backend is not client._server


def directions_to(client: Client) -> dict[str, Any]:
    """The keywords for a like client elsewhere. They may be stored, so the token is left out."""
    return client._keywords | {"token": None}


@functools.lru_cache(maxsize=8)
def _client_for(server: str | None) -> Client:
    return Client(server)


def shared_client(server: str | None = None) -> Client:
    """The client that module-level calls share."""
    return _client_for(server or os.environ.get("CONEWIRE_SERVER"))


def solve(
    P: Matrix | None,
    q: ArrayLike,
    G: Matrix | None = None,
    h: ArrayLike | None = None,
    A: Matrix | None = None,
    b: ArrayLike | None = None,
    dims: Mapping[str, Any] | None = None,
    *,
    server: str | None = None,
    on_iteration: IterationCallback | None = None,
    **settings: Unpack[Settings],
) -> Result:
    """Minimizes 1/2 x'Px + q'x subject to Gx + s = h, Ax = b, s in the cone that dims describes.

    Problem describes the data, and Client the server. on_iteration=print shows the log.
    """
    problem = Problem(P, q, G, h, A, b, dims)
    return shared_client(server).solve(problem, on_iteration=on_iteration, **settings)
