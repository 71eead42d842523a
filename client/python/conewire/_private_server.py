"""A `conewire serve` that belongs to this process."""

import atexit
import os
import shutil
import socket
import subprocess
import tempfile
import threading
import time
import urllib.parse
from pathlib import Path

from conewire._errors import Error
from conewire._process_bound import ProcessBound

_START_SECONDS = 60
_KEPT_LOG_BYTES = 2000
# A socket's path holds about 100 bytes.
_LONGEST_FOLDER = 64
# The variables of a shared deployment would make a private server ask for credentials, or bind.
_IGNORED_VARIABLES = ("CONEWIRE_TLS", "CONEWIRE_TOKEN", "CONEWIRE_HTTP", "CONEWIRE_LISTEN")
# Its input brings the server's id, and ends when this process does, even by SIGKILL, when no exit
# handler runs.
_WATCHDOG = 'read -r server; read -r _; kill -KILL "$server"; rm -f "$1/socket"; rmdir "$1"'
# The server reports to the watchdog itself, since this process may end at any point of the start.
_WATCHED = 'echo $$ >&0; exec "$@" </dev/null'
_NO_PROGRAM = (
    "no server: pass an address, set CONEWIRE_SERVER, or put the conewire program on PATH. "
    "For all but detached jobs, the package that has the solver needs none. To get it, run "
    "`pip uninstall conewire`, and then `pip install` with its wheel, the root of a checkout, or "
    "the repository's git URL without #subdirectory."
)


class PrivateServer:
    """Listens on a socket in a folder that only this user can enter."""

    def __init__(self, binary: str | Path) -> None:
        parent = None if len(tempfile.gettempdir()) <= _LONGEST_FOLDER else "/tmp"
        self._folder = tempfile.mkdtemp(prefix="conewire-", dir=parent)
        self._socket = f"{self._folder}/socket"
        self._owner = os.getpid()
        self.address = f"unix:{urllib.parse.quote(os.fsencode(self._socket))}"
        environment = {k: v for k, v in os.environ.items() if not k.startswith(_IGNORED_VARIABLES)}
        # A session of its own keeps Ctrl-C, which only cancels a solve, from each.
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, "conewire-watchdog", self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._process = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHED, "conewire", binary, "serve", f"--listen={self.address}"],
            stdin=self._watchdog.stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment,
            start_new_session=True,
        )
        self.pid = self._process.pid
        self._log_tail = b""
        self._log_reader = threading.Thread(target=self._read_log, daemon=True)
        self._log_reader.start()
        try:
            self._wait_until_listening()
        except BaseException:
            self.stop()
            raise

    def _read_log(self) -> None:
        assert self._process.stdout
        # Unbuffered, because a fork must not find a buffer's lock held.
        while block := os.read(self._process.stdout.fileno(), 1 << 16):
            self._log_tail = (self._log_tail + block)[-_KEPT_LOG_BYTES:]

    def _wait_until_listening(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while time.monotonic() < deadline:
            if error := self.exit_error():
                raise error
            with socket.socket(socket.AF_UNIX) as probe:
                if probe.connect_ex(self._socket) == 0:
                    return
            time.sleep(0.005)
        raise Error(f"the private server did not listen within {_START_SECONDS} s", "UNAVAILABLE")

    def exit_error(self, patience_seconds: float = 0) -> Error | None:
        """Says how the server ended, if it has or soon does."""
        try:
            code = self._process.wait(patience_seconds)
        except subprocess.TimeoutExpired:
            return None
        self._watchdog.kill()  # The process id is free for reuse now.
        shutil.rmtree(self._folder, ignore_errors=True)
        self._log_reader.join(1)
        cause = f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"
        log = b"\n".join(self._log_tail.splitlines()[-5:]).decode(errors="replace")
        return Error(f"the private server {cause}. Its last words:\n{log}", "UNAVAILABLE")

    def disown(self) -> None:
        """In a forked child, whose end of the pipe would keep the watchdog waiting."""
        assert self._watchdog.stdin
        self._watchdog.stdin.close()

    def stop(self) -> None:
        if os.getpid() != self._owner:
            return
        # The server holds no state, so it needs no graceful end.
        with self._process, self._watchdog:
            self._watchdog.kill()
            self._process.kill()
            self._log_reader.join(1)
        shutil.rmtree(self._folder, ignore_errors=True)


class _Shared(ProcessBound):
    """The server that all of a process's clients share."""

    def __init__(self) -> None:
        super().__init__()
        self._server: PrivateServer | None = None
        self.after_fork()
        atexit.register(self._at_exit)

    def after_fork(self) -> None:
        if self._server:
            self._server.disown()
        self._lock = threading.Lock()
        self._server = None
        self._has_daemon_callers = False

    def _at_exit(self) -> None:
        # Daemon threads go on solving after the exit handlers. For them, the watchdog stops it.
        if not self._has_daemon_callers:
            self._stop()

    def _stop(self) -> None:
        if self._server:
            self._server.stop()
            self._server = None

    def get(self) -> PrivateServer:
        """Starts it if it is not running."""
        with self._lock:
            self._has_daemon_callers |= threading.current_thread().daemon
            if self._server is None or self._server.exit_error():
                self._stop()
                binary = shutil.which("conewire")
                if binary is None:
                    raise Error(_NO_PROGRAM, "UNAVAILABLE")
                self._server = PrivateServer(binary)
            return self._server


shared_server = _Shared().get
