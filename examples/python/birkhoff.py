"""Projects a random matrix on the Birkhoff polytope, the set of doubly stochastic matrices.

Usage: python birkhoff.py [ORDER]

Order 1000 is a QP with a million variables. An interior point has no entry that is exactly zero;
polishing finds the few that are not.
"""

import sys

import numpy as np
from scipy import sparse

import conewire

order = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
target = np.random.default_rng(0).random((order, order))

# Minimize |X - target|^2 / 2 over X >= 0, where each row and column sums to one. One of these
# equalities follows from the others, and may stay.
identity = sparse.eye(order * order, format="csc")
ones, unit = np.ones((1, order)), sparse.eye(order)
sums = sparse.vstack([sparse.kron(unit, ones, "csr"), sparse.kron(ones, unit, "csr")])
data = identity, -target.ravel(), -identity, np.zeros(order * order), sums, np.ones(2 * order)

for polish in (False, True):
    result = conewire.solve(*data, polish=polish)
    print(
        f"polish={polish}: {result.status} in {result.solve_seconds:.2f} s, "
        f"{np.count_nonzero(result.x == 0)} of {result.x.size} entries are exactly zero, "
        f"sums are within {np.abs(sums @ result.x - 1).max():.0e} of one"
    )
