"""Threads that need not hold up the program's exit, as those of a ThreadPoolExecutor do."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

_Value = TypeVar("_Value")


def in_thread(work: Callable[[], _Value], daemon: bool | None = None) -> Future[_Value]:
    """By default the thread is a daemon if its starter is. The work cannot be cancelled."""
    future: Future[_Value] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=daemon).start()
    return future
