"""`from conewire.cvxopt import solvers` stands in for `from cvxopt import solvers`."""

from conewire.cvxopt import solvers

__all__ = ["solvers"]
