"""What a solve sends back. The fields are those of the messages in solver.proto."""

import enum
import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from conewire._schema import Message, ResultMessage, enum_words
from conewire._warnings import warn


class Status(enum.StrEnum):
    """How a solve ended, and so what the result's vectors are."""

    OPTIMAL = "optimal"
    PRIMAL_INFEASIBLE = "primal_infeasible"
    DUAL_INFEASIBLE = "dual_infeasible"
    NEARLY_OPTIMAL = "nearly_optimal"
    NEARLY_PRIMAL_INFEASIBLE = "nearly_primal_infeasible"
    NEARLY_DUAL_INFEASIBLE = "nearly_dual_infeasible"
    ILL_POSED = "ill_posed"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"
    # Of a member of a batch that has an error. It also stands for a status that a later version of
    # the server has added.
    UNSPECIFIED = "unspecified"


# The statuses that claim an optimum, to full or to reduced accuracy.
OPTIMA = (Status.OPTIMAL, Status.NEARLY_OPTIMAL)


@dataclass(frozen=True)
class Queued:
    """The request was admitted, behind `ahead` others."""

    solve_id: str
    ahead: int


@dataclass(frozen=True)
class Started:
    """What the solver found and chose before its first iteration."""

    queue_seconds: float
    # Both have the keys variables, equalities, cone_rows and nonzeros.
    original: dict[str, int]
    reduced: dict[str, int]
    dualized: bool
    warm_started: bool
    method: str
    linear_solver: str
    factor_entries: int
    factor_flops: float
    # How many cliques have replaced sparse semidefinite blocks.
    cliques: int = 0


@dataclass(frozen=True)
class Iteration:
    """The state after an iteration; number 0 is the starting point. It prints as a log line."""

    number: int
    primal_objective: float
    dual_objective: float
    gap: float
    primal_residual: float
    dual_residual: float
    step: float
    elapsed_seconds: float
    method: str
    mu: float
    tau: float
    kappa: float
    feasibility_indicator: float

    def __str__(self) -> str:
        return (
            f"{self.number:3}  primal {self.primal_objective: .7e}  dual {self.dual_objective: .7e}"
            f"  gap {self.gap:.1e}  residuals {self.primal_residual:.1e} {self.dual_residual:.1e}"
        )


@dataclass(frozen=True, eq=False)
class Result:
    """At an optimum, Px + q + G'z + A'y = 0. Under other statuses, see docs/statuses.md."""

    status: Status
    x: NDArray[np.float64]
    s: NDArray[np.float64] = field(repr=False)
    y: NDArray[np.float64] = field(repr=False)
    z: NDArray[np.float64] = field(repr=False)
    primal_objective: float
    dual_objective: float
    iterations: int
    solve_seconds: float
    # With the keys primal, dual, gap and relative_gap.
    residuals: dict[str, float] = field(repr=False)
    phase_seconds: dict[str, float] = field(repr=False)
    polished: bool = field(repr=False)
    # If polished, the rows of G that hold at equality.
    active_rows: NDArray[np.int32] = field(repr=False)
    queue_seconds: float = field(repr=False)
    solve_id: str = field(repr=False)
    # Where the data were not taken to the letter. Each is also issued as a DataWarning.
    warnings: tuple[str, ...] = field(default=(), repr=False)
    # With the keys place, index and amount.
    worst_violation: dict[str, Any] = field(default_factory=dict, repr=False)
    # For a certificate of infeasibility, how large an entry any solution would need.
    least_solution_size: float = field(default=0.0, repr=False)


Event: TypeAlias = Queued | Started | Iteration | Result
IterationCallback: TypeAlias = Callable[[Iteration], object]
_EventType = TypeVar("_EventType", Queued, Started, Iteration, Result)


def array_of(values: Any, dtype: type = np.float64) -> NDArray[Any]:
    """Copies a repeated field."""
    # Newer protobuf runtimes hand over the memory in one piece.
    if hasattr(values, "__array__"):
        return np.asarray(values, dtype=dtype).copy()
    return np.fromiter(values, dtype, len(values))


def _reader(description: Any) -> Callable[[Any], Any]:
    """How the value of a field becomes the Python one."""
    if description.enum_type:
        words = enum_words(description)
        kind = Status if description.name == "status" else str
        return lambda number: kind(words.get(number, "unspecified"))
    if description.message_type:
        readers = _readers(description.message_type).items()
        return lambda message: {name: read(getattr(message, name)) for name, read in readers}
    if isinstance(description.default_value, list):
        if description.type == description.TYPE_STRING:
            return tuple
        is_real = description.type == description.TYPE_DOUBLE
        return functools.partial(array_of, dtype=np.float64 if is_real else np.int32)
    return lambda value: value


@functools.cache
def _readers(descriptor: Any) -> dict[str, Callable[[Any], Any]]:
    return {description.name: _reader(description) for description in descriptor.fields}


def read_fields(message: Message, names: Iterable[str]) -> dict[str, Any]:
    readers = _readers(message.DESCRIPTOR)
    return {name: readers[name](getattr(message, name)) for name in names}


def _convert(kind: type[_EventType], message: Message) -> _EventType:
    return kind(**read_fields(message, kind.__match_args__))


class EventReader:
    """Turns the messages of one solve into events, and joins a result that comes in chunks."""

    def __init__(self) -> None:
        self._chunks: Message | None = None

    def read(self, message: Message) -> Event | None:
        """Returns None for a message that the caller does not see."""
        match message.WhichOneof("event"):
            case "queued":
                return _convert(Queued, message.queued)
            case "started":
                return _convert(Started, message.started)
            case "iteration":
                return _convert(Iteration, message.iteration)
            case "result_chunk":
                self._merge(message.result_chunk)
            case "result":
                whole = message.result if self._chunks is None else self._merge(message.result)
                for warning in whole.warnings:
                    warn(warning)
                return _convert(Result, whole)
        return None

    def _merge(self, part: Message) -> Message:
        if self._chunks is None:
            self._chunks = ResultMessage()
        self._chunks.MergeFrom(part)
        return self._chunks
