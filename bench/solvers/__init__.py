"""An adapter for each solver. Only a solver's own set-up and solve are timed."""

import importlib
import shutil
from collections.abc import Callable
from dataclasses import dataclass

from bench.model import Answer, Conditions, Instance

_LINEAR = {"l", "A"}
_SECOND_ORDER = _LINEAR | {"q", "r"}
_EVERYTHING = _SECOND_ORDER | {"P", "s", "ep", "p"}

# The features of a problem that each solver takes, and the programs that its adapter runs.
_ADAPTERS: dict[str, tuple[set[str], list[str]]] = {
    "conewire": (_EVERYTHING, []),
    "piqp": (_LINEAR | {"P"}, []),
    "clarabel": (_EVERYTHING, []),
    "ecos": (_SECOND_ORDER | {"ep"}, []),
    "cvxopt": (_SECOND_ORDER | {"P", "s"}, []),
    "highs": (_LINEAR, []),
    "sdpa": ({"l", "s"}, ["sdpa", "time"]),
    "csdp": ({"l", "s"}, ["csdp", "time"]),
}


@dataclass(frozen=True)
class Solver:
    name: str
    solve: Callable[[Instance, Conditions], Answer]

    def accepts(self, instance: Instance) -> bool:
        features, programs = _ADAPTERS[self.name]
        if programs and "s" not in instance.features():
            return False  # Nobody would give a plain LP to a semidefinite solver.
        return instance.features() <= features


def _load(name: str) -> Solver:
    for program in _ADAPTERS[name][1]:
        if not shutil.which(program):
            raise ImportError(f"no program named '{program}'")
    return Solver(name, importlib.import_module(f"{__name__}.{name}_adapter").solve)


def load(names: list[str] | None) -> list[Solver]:
    """The named solvers, or all that are installed."""
    solvers = []
    for name in names or _ADAPTERS:
        if name not in _ADAPTERS:
            raise SystemExit(f"{name} is no solver; there are {', '.join(_ADAPTERS)}")
        try:
            solvers.append(_load(name))
        except ImportError as error:
            if names:
                raise SystemExit(f"{name} is not installed: {error}") from error
            print(f"Leaving out {name}: {error}")
    return solvers
