"""Turns each form of a call of `gradient` into requests, and their answers into its result."""

import abc
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from conewire._batch_result import BatchResult
from conewire._errors import Error, InvalidArgumentError
from conewire._events import OPTIMA, Result
from conewire._gradient import BatchGradient, Gradient
from conewire._gradient_call import GradientCall, Reals
from conewire._gradient_keywords import GradientOptions
from conewire._packing import MATRICES, VECTORS, as_reals, as_vector
from conewire._problem import Problem
from conewire._schema import Message
from conewire._stacks import pack_batch, pack_common
from conewire._warnings import GradientWarning, warn

_PARTS = (*MATRICES, *VECTORS)
# The solver's default. A point may miss a tolerance 100 times over, so this share of a result's own
# residual allows twice that residual.
_USUAL_TOLERANCE = 1e-8
_SHARE_OF_RESIDUAL = 0.02


def _given(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if value is not None}


def _with_tolerances_of(results: Sequence[Result], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A result of a rough solve is held to what it achieved, unless the caller says otherwise."""
    optima = [result.residuals for result in results if result.status in OPTIMA]
    achieved = {
        "feasibility_tolerance": max((max(r["primal"], r["dual"]) for r in optima), default=0),
        "absolute_gap_tolerance": max((r["gap"] for r in optima), default=0),
    }
    needed = {name: _SHARE_OF_RESIDUAL * size for name, size in achieved.items()}
    return {k: v for k, v in needed.items() if v > _USUAL_TOLERANCE} | _given(settings)


def _shaped_like(name: str, seed: Reals, part: Reals) -> Reals:
    # With s and z omitted, the solver has the better words.
    if seed.shape == part.shape or (part.size == 0 and name in "sz"):
        return seed
    raise InvalidArgumentError(
        f"the seed {name} has shape {seed.shape}, but the result's {name} has shape {part.shape}"
    )


def _warn_of_members(gradient: BatchGradient) -> None:
    # The same words each time, so that Python shows them once in a loop of training.
    if gradient.regularized.any():
        warn(
            "some gradients of the batch are regularized, because their solutions are not"
            " differentiable; its `regularized` and `warnings` say which and why",
            GradientWarning,
        )


class GradientPlan(abc.ABC):
    calls: list[GradientCall]

    @abc.abstractmethod
    def finish(self, answers: list[list[Message]]) -> Gradient | BatchGradient:
        """Takes the parts of each call's result."""


class _OneProblem(GradientPlan):
    def __init__(self, problem: Problem, result: Result, options: GradientOptions) -> None:
        if result.status not in OPTIMA:
            raise InvalidArgumentError(
                f"a gradient needs an optimum, but the result's status is {result.status}"
            )
        optimum = {name: as_vector(name, getattr(result, name)) for name in "xsyz"}
        seed = {
            name: _shaped_like(name, as_vector(name, values), optimum[name])
            for name, values in _given(options.seeds).items()
        }
        self._problem = problem
        problems = pack_common(
            dataclasses.replace(problem, start=None),
            _with_tolerances_of([result], options.settings),
        )
        self.calls = [GradientCall(problems, optimum, seed, options.omit_matrices)]

    def finish(self, answers: list[list[Message]]) -> Gradient:
        (call,), (parts,) = self.calls, answers
        one = call.read(parts)
        for message in one.warnings.get(0, ()):
            warn(message, GradientWarning)
        return Gradient(
            **_member(self._problem, call, one, 0),
            regularized=bool(one.regularized[0]),
            warnings=one.warnings.get(0, ()),
            solve_seconds=one.solve_seconds,
            queue_seconds=one.queue_seconds,
        )


def _member(problem: Problem, call: GradientCall, rows: BatchGradient, k: int) -> dict[str, Any]:
    """The parts of one member's gradient, in the forms of its problem's."""
    parts = {name: getattr(rows, name)[k] for name in VECTORS}
    for name in MATRICES:
        stack, own = getattr(rows, name), getattr(problem, name)
        parts[name] = None if stack is None else call.entries[name].like(own, stack[k])
    return parts


class _Stacked(GradientPlan):
    def __init__(self, problem: Problem, result: BatchResult, options: GradientOptions) -> None:
        if not _given(options.stacks):
            raise InvalidArgumentError("a result of solve_batch needs the stacks of that call too")
        problem = dataclasses.replace(problem, start=None)
        problems = pack_batch(problem, options.stacks, options.settings)
        if problems.scalars.batch.size != len(result):
            raise InvalidArgumentError(
                f"the stacks have {problems.scalars.batch.size} members,"
                f" but the result has {len(result)}"
            )
        optimum = {name: as_reals(name, getattr(result, name)) for name in "xsyz"}
        seed = {
            name: _shaped_like(name, as_reals(name, values), optimum[name])
            for name, values in _given(options.seeds).items()
        }
        self._problem, self._stacks = problem, options.stacks
        self.calls = [GradientCall(problems, optimum, seed, options.omit_matrices)]

    def _like_stack(self, name: str, rows: Reals | None) -> Any:
        own, stack = getattr(self._problem, name), self._stacks[name]
        entries = self.calls[0].entries[name]
        if rows is None or (own is None and stack is None):
            return None
        if isinstance(stack, Sequence) and any(map(sparse.issparse, stack)):
            members = (each if sparse.issparse(each) else sparse.coo_matrix(each) for each in stack)
            return [entries.like(each, row) for each, row in zip(members, rows, strict=True)]
        if sparse.issparse(own) and np.ndim(stack) != 3:
            return rows[:, entries.places_of(own)]
        return entries.as_dense(rows)

    def finish(self, answers: list[list[Message]]) -> BatchGradient:
        rows = self.calls[0].read(answers[0])
        _warn_of_members(rows)
        matrices = {name: self._like_stack(name, getattr(rows, name)) for name in MATRICES}
        return dataclasses.replace(rows, **matrices)


def _structure_of(problem: Problem) -> object:
    """Equal for problems that can be members of one batch."""
    parts = [getattr(problem, name) for name in _PARTS]
    forms = tuple(None if p is None else (np.shape(p), sparse.issparse(p)) for p in parts)
    dims = problem.dims and {key: np.ravel(value).tolist() for key, value in problem.dims.items()}
    return forms, repr(dims), problem.maximize


def _stacks_of(problems: Sequence[Problem]) -> dict[str, Any]:
    """Of the parts that are not one object, and of q in any case."""
    stacks = {}
    for name in _PARTS:
        parts = [getattr(problem, name) for problem in problems]
        if name != "q" and (all(part is parts[0] for part in parts) or 0 in np.shape(parts[0])):
            continue
        if name in VECTORS:
            parts = [as_vector(name, part) for part in parts]
        elif not sparse.issparse(parts[0]):
            parts = [np.atleast_2d(as_reals(name, part)) for part in parts]
        stacks[name] = parts
    return stacks


def _stack_of_points(name: str, vectors: Sequence[Any], members: Sequence[int]) -> Reals:
    rows = [as_vector(f"{name}[{k}]", vectors[k]) for k in members]
    for k, row in zip(members, rows, strict=True):
        if len(row) != len(rows[0]):
            raise InvalidArgumentError(
                f"{name}[{k}] has {len(row)} entries, but {name}[{members[0]}] has {len(rows[0])}"
                " for a problem of the same shape"
            )
    return np.stack(rows)


def _stacked_if_alike(parts: list[Any]) -> Any:
    if parts and all(part is None for part in parts):
        return None
    alike = all(isinstance(part, np.ndarray) and part.shape == parts[0].shape for part in parts)
    return np.array(parts) if alike else parts


class _Several(GradientPlan):
    """Problems of one structure share a call."""

    def __init__(
        self, problems: Sequence[Problem], results: Sequence[Result], options: GradientOptions
    ) -> None:
        seeds = _given(options.seeds)
        for name, values in (("results", results), *seeds.items()):
            if not isinstance(values, Sequence) and np.ndim(values) == 0:
                raise InvalidArgumentError(
                    f"the seed {name} must be an array or a list, with a vector for each problem"
                )
            if len(values) != len(problems):
                raise InvalidArgumentError(
                    f"{name} has {len(values)} members, but there are {len(problems)} problems"
                )
        groups: dict[object, list[int]] = {}
        for k, problem in enumerate(problems):
            groups.setdefault(_structure_of(problem), []).append(k)
        self._problems, self._groups = problems, list(groups.values())
        points = {name: [getattr(result, name) for result in results] for name in "xsyz"}
        self.calls = []
        for members in self._groups:
            batch = pack_batch(
                dataclasses.replace(problems[members[0]], start=None),
                _stacks_of([problems[k] for k in members]),
                _with_tolerances_of([results[k] for k in members], options.settings),
            )
            optimum = {name: _stack_of_points(name, points[name], members) for name in points}
            seed = {
                name: _shaped_like(name, _stack_of_points(name, values, members), optimum[name])
                for name, values in seeds.items()
            }
            self.calls.append(GradientCall(batch, optimum, seed, options.omit_matrices))

    def finish(self, answers: list[list[Message]]) -> BatchGradient:
        batches = [call.read(parts) for call, parts in zip(self.calls, answers, strict=True)]
        members: list[Any] = [None] * len(self._problems)
        regularized = np.zeros(len(members), bool)
        errors: dict[int, Error] = {}
        warnings: dict[int, tuple[str, ...]] = {}
        for call, numbers, rows in zip(self.calls, self._groups, batches, strict=True):
            for place, k in enumerate(numbers):
                members[k] = _member(self._problems[k], call, rows, place)
            regularized[numbers] = rows.regularized
            errors |= {numbers[place]: error for place, error in rows.errors.items()}
            warnings |= {numbers[place]: texts for place, texts in rows.warnings.items()}
        gradient = BatchGradient(
            **{name: _stacked_if_alike([member[name] for member in members]) for name in _PARTS},
            regularized=regularized,
            errors=dict(sorted(errors.items())),
            warnings=dict(sorted(warnings.items())),
            solve_seconds=sum(rows.solve_seconds for rows in batches),
            queue_seconds=sum(rows.queue_seconds for rows in batches),
        )
        _warn_of_members(gradient)
        return gradient


def plan_gradient(problem: Any, result: Any, options: GradientOptions) -> GradientPlan:
    if not _given(options.seeds):
        raise InvalidArgumentError("a gradient needs a seed: at least one of x, s, y and z")
    if isinstance(problem, Problem) and isinstance(result, BatchResult):
        return _Stacked(problem, result, options)
    if stacks := _given(options.stacks):
        raise InvalidArgumentError(
            f"the stack {next(iter(stacks))} is only for one Problem and a result of solve_batch"
        )
    if isinstance(problem, Problem) and isinstance(result, Result):
        return _OneProblem(problem, result, options)
    for kind, items in ((Problem, problem), (Result, result)):
        if not (isinstance(items, Sequence) and all(isinstance(item, kind) for item in items)):
            raise InvalidArgumentError(
                "a gradient takes a Problem with its Result or BatchResult,"
                " or a sequence of problems with a sequence of their results"
            )
    return _Several(problem, result, options)
