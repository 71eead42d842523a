"""Keeps a forked child, and an interpreter that is exiting, away from threads that are gone.

After the exit handlers, Python stops daemon threads wherever they are, with the locks that they
hold, and only then runs destructors.
"""

import atexit
import ctypes
import os
import sys
import weakref


class ProcessBound:
    """Holds threads, locks or connections, which survive neither a fork nor Python's exit."""

    inherited = False
    # True for the destructors at exit, by when a module's own names may have been cleared.
    is_exiting = staticmethod(sys.is_finalizing)

    def __init__(self) -> None:
        _bound.add(self)

    def after_fork(self) -> None:
        """Runs in the child, before anything else."""
        self.inherited = True
        abandon(self)


def abandon(thing: object) -> None:
    """Never frees it, not even at exit: its destructor may wait for a thread that is gone."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(thing))


def _after_fork() -> None:
    for each in list(_bound):
        each.after_fork()


class _AbandonedAtExit:
    def __init__(self) -> None:
        # No WeakSet, which cannot be read while a daemon thread adds to it.
        self._references: set[weakref.ref[object]] = set()
        self._exit_has_begun = False
        atexit.register(self._abandon_all)

    def add(self, thing: object) -> None:
        """It must not refer to the program's own objects, whose destructors may flush files."""
        self._references.add(weakref.ref(thing, self._references.discard))
        # Exit handlers that run after ours may still make calls.
        if self._exit_has_begun:
            abandon(thing)

    def _abandon_all(self) -> None:
        self._exit_has_begun = True
        for reference in self._references.copy():
            abandon(reference())


abandon_at_exit = _AbandonedAtExit().add
_bound: weakref.WeakSet[ProcessBound] = weakref.WeakSet()
os.register_at_fork(after_in_child=_after_fork)
