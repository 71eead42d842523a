import os
import signal
import tempfile
from pathlib import Path

import pytest

import conewire
from conewire._private_server import PrivateServer, shared_server
from support import HALF_PLANE, output_of, python, wait_until

pytestmark = pytest.mark.usefixtures("private")

PROGRAM = """
import conewire, signal
from conewire._private_server import shared_server
signal.signal(signal.SIGINT, lambda *_: None)
conewire.solve([[1]], [1])
print(shared_server().pid, shared_server().address.removeprefix("unix:"), flush=True)
input()
print(conewire.solve([[1]], [1]).status, shared_server().pid)
"""


def has_ended(pid):
    try:
        return "State:\tZ" in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return True


def test_it_outlives_ctrl_c_and_stops_at_exit():
    with python("-c", PROGRAM, CONEWIRE_TOKEN_FILE="/absent") as process:
        pid, socket = process.stdout.readline().split()
        assert Path(socket).parent.stat().st_mode & 0o077 == 0
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate("\n")[0] == f"optimal {pid}\n"
    assert has_ended(pid)
    assert not Path(socket).parent.exists()


def test_it_serves_a_daemon_thread_to_the_end():
    program = """
import atexit, threading
atexit.register(lambda: print(server.exit_error(), server.pid, socket))
import conewire
from conewire._private_server import shared_server
solver = threading.Thread(target=conewire.solve, args=([[1]], [1]), daemon=True)
solver.start()
solver.join()
server = shared_server()
socket = server.address.removeprefix("unix:")
"""
    error, pid, socket = output_of("-c", program).split()
    assert error == "None"
    wait_until(lambda: has_ended(pid) and not Path(socket).parent.exists())


def test_it_stops_when_its_owner_ends_in_the_middle_of_starting_it():
    program = """
import conewire, os, subprocess
def start_and_end(command, start=subprocess.Popen, **keywords):
    process = start(command, **keywords)
    if "serve" in command:
        print(process.pid, command[-1].removeprefix("--listen=unix:"), flush=True)
        os._exit(0)
    return process
subprocess.Popen = start_and_end
conewire.solve([[1]], [1])
"""
    pid, socket = output_of("-c", program).split()
    wait_until(lambda: has_ended(pid) and not Path(socket).parent.exists())


def test_it_does_not_wait_for_a_forked_child_of_its_killed_owner():
    program = PROGRAM.replace("print(shared", "if __import__('os').fork(): print(shared")
    with python("-c", program) as process:
        pid, socket = process.stdout.readline().split()
        process.kill()
        wait_until(lambda: has_ended(pid) and not Path(socket).parent.exists())
        os.killpg(process.pid, signal.SIGKILL)  # The child, which is still there.


def test_a_temporary_folder_whose_name_means_something_in_an_address():
    with tempfile.TemporaryDirectory("%41?#", dir="/tmp") as folder:
        program = "import conewire; print(conewire.solve([[1]], [1]).status)"
        assert output_of("-c", program, TMPDIR=folder) == "optimal\n"


def test_it_stops_when_its_owner_is_killed():
    with python("-c", PROGRAM) as process:
        pid, socket = process.stdout.readline().split()
        process.kill()
    wait_until(lambda: has_ended(pid) and not Path(socket).parent.exists())


def test_a_dead_server_is_replaced():
    client = conewire.Client()
    client.solve(HALF_PLANE)
    server = shared_server()
    os.kill(server.pid, signal.SIGKILL)
    assert "signal 9" in str(wait_until(server.exit_error))
    assert not Path(server.address.removeprefix("unix:")).parent.exists()
    assert client.solve(HALF_PLANE).status == "optimal"


def test_a_server_that_cannot_start_says_why(monkeypatch):
    monkeypatch.setenv("CONEWIRE_WORKERS", "many")
    with pytest.raises(conewire.Error, match=r"(?s)exited with code 2.*CONEWIRE_WORKERS"):
        PrivateServer("conewire")


def test_with_no_program_the_error_gives_the_choices():
    program = """
import conewire, os
os.environ["PATH"] = ""
try:
    conewire.solve([[1]], [1])
except conewire.Error as error:
    print(error)
"""
    with python("-c", program) as process:
        error = process.communicate()[0]
    assert "set CONEWIRE_SERVER" in error
    assert "pip install" in error


def test_the_argument_comes_before_the_variable(serve, monkeypatch):
    by_variable, by_argument = serve(), serve()
    monkeypatch.setenv("CONEWIRE_SERVER", by_variable.address)
    first = conewire.solve([[1]], [1])
    second = conewire.solve([[1]], [1], server=by_argument.address)
    wait_until(lambda: first.solve_id in by_variable.log.read_text())
    wait_until(lambda: second.solve_id in by_argument.log.read_text())
