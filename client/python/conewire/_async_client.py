"""The client for asyncio."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, Callable, Iterable, Sequence
from typing import Any, Self, Unpack, overload

from numpy.typing import ArrayLike

from conewire import _batch, _errors
from conewire._backend import Call, Failure
from conewire._batch_result import BatchReader, BatchResult, join_result
from conewire._connection import Connection, connect
from conewire._encoding import Payload
from conewire._events import Event, EventReader, Iteration, IterationCallback, Result
from conewire._gradient import BatchGradient, Gradient
from conewire._gradient_keywords import BatchGradientKeywords, GradientKeywords, GradientOptions
from conewire._gradient_plans import plan_gradient
from conewire._jobs import AsyncJobs
from conewire._packing import pack_request
from conewire._problem import Problem, Settings
from conewire._schema import Message
from conewire._stacks import MatrixStack, pack_batch


class AsyncClient:
    """Client's asyncio form, for use within one event loop. Cancelling a task cancels its solve."""

    def __init__(self, server: str | None = None, **connection: Unpack[Connection]) -> None:
        self._backend, self._server = connect(server, connection, is_async=True)
        self.jobs = AsyncJobs(self._server)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *error: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Cancels the calls in flight."""
        for backend in (self._backend, self._server):
            if closing := backend.close():
                await closing

    async def solve(
        self,
        problem: Problem,
        *,
        on_iteration: IterationCallback | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """As Client.solve."""
        request = pack_request(problem, settings, progress=on_iteration is not None)
        return await self._result(request, on_iteration)

    def stream(self, problem: Problem, **settings: Unpack[Settings]) -> AsyncGenerator[Event, None]:
        """As Client.stream."""
        return self._events(pack_request(problem, settings, progress=True))

    async def solve_many(
        self,
        problems: Iterable[Problem],
        *,
        progress: bool | None = None,
        concurrency: int | None = None,
        return_exceptions: bool = False,
        **settings: Unpack[Settings],
    ) -> list[Any]:
        """As Client.solve_many: a Result for each problem, or with return_exceptions an Error."""
        limit = await self._default_concurrency() if concurrency is None else concurrency
        _batch.check_concurrency(limit)
        batch = _batch.Batch(problems, settings, progress, return_exceptions)

        async def work() -> None:
            for index, request in iter(batch.take, None):
                with batch.solving(index):
                    batch.outcomes[index] = await self._result(request)

        workers = [asyncio.create_task(work()) for _ in range(limit)]
        try:
            await asyncio.gather(*workers)
        finally:
            batch.close()
            for worker in workers:
                worker.cancel()
            await asyncio.gather(*workers, return_exceptions=True)
        return batch.outcomes

    async def solve_batch(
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
        """As Client.solve_batch."""
        stacks = {"P": P, "q": q, "G": G, "h": h, "A": A, "b": b}
        request = pack_batch(problem, stacks, settings)
        return join_result(await self._parts(self._backend.solve_batch, request, progress))

    @overload
    async def gradient(
        self, problem: Problem, result: Result, **keywords: Unpack[GradientKeywords]
    ) -> Gradient: ...

    @overload
    async def gradient(
        self,
        problem: Problem | Sequence[Problem],
        result: BatchResult | Sequence[Result],
        **keywords: Unpack[BatchGradientKeywords],
    ) -> BatchGradient: ...

    async def gradient(
        self,
        problem: Problem | Sequence[Problem],
        result: Result | BatchResult | Sequence[Result],
        **keywords: Unpack[BatchGradientKeywords],
    ) -> Gradient | BatchGradient:
        """As Client.gradient."""
        options = GradientOptions.of(keywords)
        plan = plan_gradient(problem, result, options)
        start, progress = self._backend.differentiate, options.progress
        return plan.finish(
            [await self._parts(start, call.request, progress) for call in plan.calls]
        )

    async def _parts(
        self, start: Callable[[Payload], Call], request: Payload, progress: bool | None
    ) -> list[Message]:
        """Of the result of a call that takes a batch."""
        backoff = self._backend.backoff()
        with BatchReader(request, progress) as reader:
            while True:
                call = start(request)
                try:
                    async for message in call:
                        reader.read(message)
                    error = _errors.missing_result()
                except Failure as failure:
                    error = failure.error
                finally:
                    call.cancel()
                if (parts := reader.take()) is not None:
                    return parts
                await asyncio.sleep(backoff.wait_after(error))

    async def _default_concurrency(self) -> int:
        try:
            (info,) = [info async for info in self._backend.server_info()]
            return _batch.concurrency_for(info)
        except Failure:
            return _batch.FALLBACK_CONCURRENCY

    async def _events(self, request: Payload) -> AsyncGenerator[Event, None]:
        backoff = self._backend.backoff()
        while True:
            reader, result = EventReader(), None
            call = self._backend.solve(request)
            try:
                async for message in call:
                    event = reader.read(message)
                    if isinstance(event, Result):
                        result = event
                    elif event:
                        yield event
                error = _errors.missing_result()
            except Failure as failure:
                error = failure.error
            finally:
                call.cancel()
            if result:
                yield result
                return
            await asyncio.sleep(backoff.wait_after(error))

    async def _result(
        self, request: Payload, on_iteration: IterationCallback | None = None
    ) -> Result:
        async with contextlib.aclosing(self._events(request)) as events:
            while not isinstance(event := await anext(events), Result):
                if on_iteration and isinstance(event, Iteration):
                    on_iteration(event)
            return event
