"""Retries, chunks and cancellation, against a server that does as each test says."""

import asyncio
import os
import pickle
import signal
import threading

import grpc
import numpy as np
import pytest

import conewire
from conewire._errors import Backoff
from conewire._schema import SolveEvent
from support import HALF_PLANE, PATIENCE_SECONDS, clipping, python, result_event, wait_until

BUSY = (("conewire-retry-after-ms", "1"),)
DRAINING = (("conewire-retry-after-ms", "0"),)


@pytest.fixture(params=["blocking", "asyncio"])
def call(request, scripted):
    """Calls a method of either kind of client."""

    def blocking(method, *arguments, connection=None, **keywords):
        with conewire.Client(scripted.address, **(connection or {})) as client:
            return getattr(client, method)(*arguments, **keywords)

    async def awaiting(method, *arguments, connection=None, **keywords):
        async with conewire.AsyncClient(scripted.address, **(connection or {})) as client:
            return await getattr(client, method)(*arguments, **keywords)

    if request.param == "blocking":
        return blocking
    return lambda *arguments, **keywords: asyncio.run(awaiting(*arguments, **keywords))


def echo(request, context):
    if request.problem.name == "bad":
        context.abort(grpc.StatusCode.INVALID_ARGUMENT, "q[0] is NaN")
    yield result_event(x=request.problem.q)


def failing(scripted, times, code, trailers=()):
    def script(request, context):
        if len(scripted.requests) <= times:
            context.set_trailing_metadata(trailers)
            context.abort(code, "not now")
        yield from echo(request, context)

    return script


class Endless:
    """A solve that sends one iteration, and then runs until it is cancelled."""

    def __init__(self):
        self.ends = []

    def __call__(self, _, context):
        ended = threading.Event()
        if not context.add_callback(ended.set):
            ended.set()
        self.ends.append(ended)
        yield SolveEvent(iteration={"number": 0})
        ended.wait(2 * PATIENCE_SECONDS)

    def all_cancelled(self):
        return self.ends and all(ended.wait(PATIENCE_SECONDS) for ended in self.ends)


@pytest.mark.parametrize(
    ("code", "trailers"),
    [
        (grpc.StatusCode.UNAVAILABLE, ()),
        (grpc.StatusCode.ABORTED, ()),
        (grpc.StatusCode.RESOURCE_EXHAUSTED, BUSY),
    ],
)
def test_a_passing_refusal_is_retried(scripted, call, code, trailers):
    scripted.script = failing(scripted, 2, code, trailers)
    result = call("solve", HALF_PLANE, connection={"retry_seconds": PATIENCE_SECONDS})
    assert (list(result.x), len(scripted.requests)) == ([-1, -2], 3)


@pytest.mark.parametrize(
    ("code", "connection"),
    [
        (grpc.StatusCode.RESOURCE_EXHAUSTED, {}),
        (grpc.StatusCode.UNAUTHENTICATED, {}),
        (grpc.StatusCode.UNAVAILABLE, {"retry_seconds": 0}),
    ],
)
def test_a_lasting_refusal_is_raised(scripted, call, code, connection):
    scripted.script = failing(scripted, 1, code)
    with pytest.raises(conewire.Error, match="not now") as raised:
        call("solve", HALF_PLANE, connection=connection)
    assert pickle.loads(pickle.dumps(raised.value)).code == code.name
    assert len(scripted.requests) == 1


def test_waits_double_up_to_a_limit():
    backoff, error = Backoff(1000), conewire.Error("", "UNAVAILABLE")
    for longest in (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 5, 5):
        assert longest / 2 <= backoff.wait_after(error) <= longest


def test_a_draining_replica_is_passed_over_at_once_but_not_for_ever(scripted):
    scripted.script = failing(scripted, 1, grpc.StatusCode.UNAVAILABLE, DRAINING)
    client = conewire.Client(scripted.address, retry_seconds=0)
    with client, pytest.raises(conewire.Error) as raised:
        client.solve(HALF_PLANE)
    backoff = Backoff(1000)
    waits = [backoff.wait_after(raised.value) > 0 for _ in range(6)]
    assert waits == [False, False, True] * 2


def test_a_stream_that_a_proxy_resets_is_retried(scripted, call):
    def script(request, context):
        yield SolveEvent(iteration={"number": 0})
        if len(scripted.requests) == 1:
            context.abort(grpc.StatusCode.INTERNAL, "Received RST_STREAM with error code 2")
        yield from echo(request, context)

    scripted.script = script
    assert list(call("solve", HALF_PLANE).x) == [-1, -2]


def test_a_stream_with_no_result_is_an_error(scripted, call):
    scripted.script = lambda *_: iter(())
    with pytest.raises(conewire.Error, match="without a result"):
        call("solve", HALF_PLANE)


def test_large_data_travels_in_chunks_even_when_retried(scripted, call):
    def script(request, context):
        if len(scripted.requests) == 1:
            yield SolveEvent(result_chunk={"x": [9.0]})
            context.abort(grpc.StatusCode.UNAVAILABLE, "restarting")
        assert request.chunk_result
        yield SolveEvent(result_chunk={"x": request.problem.q[:1000]})
        yield SolveEvent(heartbeat={})
        yield result_event(x=request.problem.q[1000:], status=99)

    scripted.script = script
    target = np.arange(200_000.0)
    result = call("solve", clipping(target))
    np.testing.assert_array_equal(result.x, -target)
    assert result.status is conewire.Status.UNSPECIFIED
    assert max(scripted.chunk_sizes) < 2**21 < sum(scripted.chunk_sizes) / 2


def test_an_exception_from_the_callback_cancels(scripted):
    scripted.script = endless = Endless()
    with conewire.Client(scripted.address) as client:
        with pytest.raises(ZeroDivisionError):
            client.solve(HALF_PLANE, on_iteration=lambda step: 1 / step.number)
        assert endless.all_cancelled()


def test_leaving_the_stream_cancels(scripted):
    scripted.script = endless = Endless()
    with conewire.Client(scripted.address) as client:
        for _ in client.stream(HALF_PLANE):
            break
        assert endless.all_cancelled()


def test_cancelling_a_task_cancels(scripted):
    scripted.script = endless = Endless()

    async def scenario():
        async with conewire.AsyncClient(scripted.address) as client:
            running = asyncio.Event()
            task = asyncio.create_task(
                client.solve(HALF_PLANE, on_iteration=lambda _: running.set())
            )
            await running.wait()
            task.cancel()
            return await asyncio.to_thread(endless.all_cancelled)

    assert asyncio.run(scenario())


@pytest.mark.parametrize(
    "solve",
    [
        "solve(problem, on_iteration=announce)",
        "solve_many((announce() or problem for _ in range(9)), concurrency=2)",
    ],
)
def test_ctrl_c_cancels(scripted, solve):
    scripted.script = endless = Endless()
    program = f"""
import conewire, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
problem, client = conewire.Problem(None, [1]), conewire.Client()
announce = lambda *_: print("running", flush=True)
try:
    client.{solve}
except KeyboardInterrupt:
    print("interrupted", flush=True)
    input()
"""
    with python("-c", program, CONEWIRE_SERVER=scripted.address) as process:
        assert process.stdout.readline() == "running\n"
        wait_until(lambda: endless.ends)
        os.killpg(process.pid, signal.SIGINT)
        assert "interrupted\n" in iter(process.stdout.readline, "")
        assert endless.all_cancelled()
        process.communicate("\n")
    assert len(scripted.requests) <= 2


def test_many_come_back_in_order_with_a_progress_bar(scripted, call, capsys):
    scripted.script = echo
    problems = [conewire.Problem(None, [index]) for index in range(20)]
    results = call("solve_many", problems, progress=True)
    assert [result.x[0] for result in results] == list(range(20))
    assert "20/20" in capsys.readouterr().err


def test_a_generator_may_reuse_its_arrays(scripted, call):
    def problems():
        cost = np.zeros(1)
        for cost[0] in range(10):
            yield conewire.Problem(None, cost)

    scripted.script = echo
    assert [result.x[0] for result in call("solve_many", problems())] == list(range(10))


def test_one_bad_problem_among_many(scripted, call):
    scripted.script = echo
    bad_here, bad_there = conewire.Problem(None, [1j]), conewire.Problem(None, [1], name="bad")
    outcomes = call("solve_many", [bad_here, HALF_PLANE, bad_there], return_exceptions=True)
    error = conewire.InvalidArgumentError
    assert [type(outcome) for outcome in outcomes] == [error, conewire.Result, error]
    with pytest.raises(error, match="NaN") as raised:
        call("solve_many", [HALF_PLANE, bad_there, HALF_PLANE])
    assert "problem 1 " in raised.value.__notes__[0]


def test_a_closed_client_says_so(scripted):
    client = conewire.Client(scripted.address)
    client.close()
    with pytest.raises(conewire.Error, match="closed"):
        client.solve(HALF_PLANE)
