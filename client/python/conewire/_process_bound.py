"""Keeps a forked child away from what belongs to its parent."""

import ctypes
import os
import weakref


class ProcessBound:
    """Holds threads, locks or connections, which do not survive a fork."""

    inherited = False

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


_bound: weakref.WeakSet[ProcessBound] = weakref.WeakSet()
os.register_at_fork(after_in_child=_after_fork)
