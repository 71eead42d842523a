"""The keywords of `gradient`, which both clients take."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

from numpy.typing import ArrayLike

from conewire._problem import Settings
from conewire._stacks import MatrixStack


class GradientKeywords(Settings, total=False):
    """The settings, the seeds, and whether to leave P, G and A out of the gradient."""

    x: ArrayLike | None
    s: ArrayLike | None
    y: ArrayLike | None
    z: ArrayLike | None
    omit_matrices: bool


class BatchGradientKeywords(GradientKeywords, total=False):
    """A batch also has the keywords of solve_batch."""

    P: MatrixStack | None
    q: ArrayLike | None
    G: MatrixStack | None
    h: ArrayLike | None
    A: MatrixStack | None
    b: ArrayLike | None
    progress: bool | None


@dataclasses.dataclass(frozen=True)
class GradientOptions:
    """The keywords of a call, by kind. Seeds and stacks that were left out are None."""

    seeds: Mapping[str, Any]
    stacks: Mapping[str, Any]
    omit_matrices: bool
    progress: bool | None
    # All other keywords. Packing them refuses one that is unknown.
    settings: Mapping[str, Any]

    @classmethod
    def of(cls, keywords: BatchGradientKeywords) -> Self:
        rest: dict[str, Any] = dict(keywords)
        seeds = {name: rest.pop(name, None) for name in "xsyz"}
        stacks = {name: rest.pop(name, None) for name in "PqGhAb"}
        omit_matrices, progress = rest.pop("omit_matrices", False), rest.pop("progress", None)
        return cls(seeds, stacks, omit_matrices, progress, settings=rest)
