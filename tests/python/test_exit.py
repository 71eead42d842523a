"""A program ends, whatever it leaves open and wherever Python stops gRPC's threads."""

import pytest

from support import output_of

PREAMBLE = """
import atexit, functools, gc, sys, threading

def in_last_exit_handler(work):
    last_work.append(work)

last_work = []
atexit.register(lambda: [work() for work in last_work])

import conewire, grpc
from support import *

client = conewire.Client()

def hold_the_calls_locks():
    '''As one of gRPC's daemon threads does, if Python stops it while it handles an event.'''
    calls = [each for each in gc.get_objects() if isinstance(each, grpc.RpcContext)]
    assert calls
    locks, held = [call._state.condition for call in calls], threading.Event()
    # In an empty namespace, because the thread would keep this one and its contents alive.
    program = "for lock in locks: lock.acquire()\\nheld.set()\\nnever.wait()"
    names = {"locks": locks, "held": held, "never": threading.Event()}
    threading.Thread(target=exec, args=(program, names), daemon=True).start()
    held.wait()

def used_resolver():
    resolver = client.resolver(HALF_PLANE)
    resolver.solve()
    return resolver

class WhenFreed:
    def __init__(self, work):
        self.work = work

    def __del__(self):
        self.work()
"""

LEFT_OPEN = {
    "resolver": "resolver = used_resolver()",
    "stream": """
events = client.stream(endless(), **FOR_EVER)
next(events)
""",
    "resolver in a generator": """
def solves():
    with used_resolver():
        yield
paused = solves()
next(paused)
""",
    "client closed by a destructor": "resolver, closer = used_resolver(), WhenFreed(client.close)",
    "error of a failed call": """
try:
    client.solve(conewire.Problem([[1]], [float("nan")]))
except conewire.InvalidArgumentError as error:
    kept = error
""",
    "resolver of an exit handler": """
kept = []
in_last_exit_handler(lambda: kept.append(used_resolver()))
""",
}


@pytest.fixture
def run(serve):
    def output(program):
        ending = "\nin_last_exit_handler(hold_the_calls_locks)"
        return output_of("-c", PREAMBLE + program + ending, CONEWIRE_SERVER=serve().address)

    return output


@pytest.mark.parametrize("program", LEFT_OPEN.values(), ids=LEFT_OPEN)
def test_the_programs_own_destructors_run_with_something_left_open(run, program, capfd):
    assert run(program + "\nlast_words = WhenFreed(lambda: print('freed'))") == "freed\n"
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("solve", ["resolver.solve()", "client.solve(HALF_PLANE)"])
def test_a_destructor_that_calls_a_server_gets_an_error(run, solve):
    output = run(f"""
resolver = used_resolver()

def solve():
    try:
        {solve}
    except conewire.Error as error:
        print(error.code, error)
solver = WhenFreed(solve)
""")
    assert output == "CANCELLED Python is exiting, so no server can be called\n"


def test_solve_many_in_a_daemon_thread(backend):
    output = output_of(
        "-c",
        PREAMBLE
        + """
taken = threading.Event()
def problems():
    yield endless()
    taken.set()
def solve():
    try:
        client.solve_many(problems(), concurrency=2, **FOR_EVER)
    except conewire.Error:
        pass
threading.Thread(target=solve, daemon=True).start()
print(taken.wait())
""",
    )
    assert output == "True\n"


def test_a_forked_child_with_a_task_that_awaits_a_reply(private):
    output = output_of(
        "-c",
        PREAMBLE
        + """
import asyncio, os
client.solve(HALF_PLANE)
if child := os.fork():
    print(os.waitpid(child, 0)[1])
else:
    loop, running = asyncio.new_event_loop(), asyncio.Event()
    solve = conewire.AsyncClient().solve
    quiet = loop.create_task(solve(endless(), **FOR_EVER))
    loud = loop.create_task(solve(endless(), on_iteration=lambda _: running.set(), **FOR_EVER))
    loop.run_until_complete(running.wait())
""",
        CONEWIRE_WORKERS="2",
    )
    assert output == "0\n"


BUSY_IN_PYTHON = {
    # The module's start imports others.
    "loading the solver": """
import builtins
def slow_import(name, *rest, load=builtins.__import__):
    if any(frame.f_locals.get("name") == "_conewire" for frame, _ in traceback.walk_stack(None)):
        linger()
    return load(name, *rest)
builtins.__import__ = slow_import
work = lambda: client.solve(HALF_PLANE)
""",
    "making a request": """
def requests():
    linger()
    yield b""
work = lambda: next(client._backend.call("SolveStream", requests(), brief=True))
""",
}


@pytest.mark.parametrize("program", BUSY_IN_PYTHON.values(), ids=BUSY_IN_PYTHON)
def test_a_daemon_thread_that_the_local_solver_has_sent_into_python(local, program):
    start = """
import contextlib, time, traceback
lingering = threading.Event()
def linger():
    if not lingering.is_set():
        lingering.set()
        for _ in range(50):
            time.sleep(0.01)
"""
    end = """
def run():
    with contextlib.suppress(Exception):
        work()
threading.Thread(target=run, daemon=True).start()
print(lingering.wait())
# Keeps the process until the thread has woken and been stopped.
sys.last_words = WhenFreed(functools.partial(time.sleep, 0.1))
"""
    assert output_of("-c", PREAMBLE + start + program + end) == "True\n"


def test_an_exit_handler_waits_for_a_daemon_thread_to_solve(backend):
    program = """
client.solve(HALF_PLANE)
may_start, iterations = threading.Event(), []
def solve():
    may_start.wait()
    result = client.solve(cube(10), on_iteration=iterations.append)
    print(result.status, len(iterations) >= result.iterations > 0)
solver = threading.Thread(target=solve, daemon=True)
solver.start()
in_last_exit_handler(may_start.set)
in_last_exit_handler(solver.join)
"""
    assert output_of("-c", PREAMBLE + program) == "optimal True\n"
