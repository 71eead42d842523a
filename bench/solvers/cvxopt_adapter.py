"""CVXOPT's conelp and coneqp."""

from functools import partial
from typing import Any

import cvxopt
import cvxopt.misc  # The first solve would import it, on the clock.
import numpy as np
from scipy import sparse

from bench.meter import Meter
from bench.model import Answer, Conditions, Instance
from bench.solvers.forms import unrotate
from conewire.cvxopt._storage import Storage


def _sparse(matrix: sparse.spmatrix) -> Any:
    entries = sparse.coo_matrix(matrix)
    places = entries.row.tolist(), entries.col.tolist()
    return cvxopt.spmatrix(entries.data.tolist(), *places, size=entries.shape, tc="d")


def solve(instance: Instance, conditions: Conditions) -> Answer:
    plain, rotation = unrotate(instance)
    cones = {key: plain.dims[key] for key in "lqs"}
    unpacking = Storage(cones).unpacking
    p = plain.with_rows(unpacking)
    q, h, b = (cvxopt.matrix(vector.tolist(), (len(vector), 1), "d") for vector in (p.q, p.h, p.b))
    method = partial(cvxopt.solvers.coneqp, _sparse(p.P)) if p.P.nnz else cvxopt.solvers.conelp
    G, A = _sparse(p.G), _sparse(p.A)
    options = dict.fromkeys(("feastol", "abstol", "reltol"), conditions.tolerance)
    with Meter(instance) as meter:
        found = method(q, G, h, cones, A, b, options=options | {"show_progress": False})
    x, y, z, s = (np.ravel([] if found[name] is None else found[name]) for name in "xyzs")
    answer = Answer(found["status"], meter.seconds, found["iterations"], x, y, z, s)
    answer.peak_bytes = meter.peak_bytes
    return answer.undo_rows(unpacking @ rotation)
