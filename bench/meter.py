"""Time and peak memory, from Linux's /proc."""

import ctypes
import functools
import re
import time
from pathlib import Path

from bench.model import Instance


def process_bytes(pid: int | str, figure: str) -> int:
    """A figure of /proc/PID/status: VmRSS is the resident size and VmHWM its peak."""
    status = Path(f"/proc/{pid}/status").read_text()
    return 1024 * int(re.findall(rf"{figure}:\s*(\d+) kB", status)[0])


@functools.cache
def _release_free_memory_once() -> None:
    """What malloc has kept would serve the first solve, whose memory counts, without showing."""
    ctypes.CDLL(None).malloc_trim(0)


class Meter:
    """Measures a solver that runs in this process, leaving the interpreter's own memory out."""

    def __init__(self, instance: Instance) -> None:
        self._data_bytes = instance.data_bytes()
        self.seconds = 0.0
        self.peak_bytes = 0

    def __enter__(self) -> "Meter":
        _release_free_memory_once()
        Path("/proc/self/clear_refs").write_text("5")  # Resets VmHWM.
        self._resident = process_bytes("self", "VmRSS")
        self._start = time.perf_counter()
        return self

    def __exit__(self, *error: object) -> None:
        self.seconds = time.perf_counter() - self._start
        self.peak_bytes = process_bytes("self", "VmHWM") - self._resident + self._data_bytes
