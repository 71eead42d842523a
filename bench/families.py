"""Generated problems. Each is seeded, and has variables in proportion to its size."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

import conewire
from bench.model import Instance, packed_places

MPC_STATES = 20
MPC_INPUTS = 8


def portfolio(size: float) -> Instance:
    """Long-only mean-variance weights under a model of 40 factors."""
    assets, factors = max(round(2000 * size), 2), 40
    random = np.random.default_rng(1)
    loadings = random.normal(size=(factors, assets)) * (random.random((factors, assets)) < 0.5)
    specific_risk = random.uniform(0.1, 1.0, assets) * np.sqrt(factors)
    problem = conewire.Problem(
        P=sparse.diags(2 * np.concatenate([specific_risk, np.ones(factors)])),
        q=np.concatenate([-random.normal(size=assets), np.zeros(factors)]),
        G=-sparse.eye(assets, assets + factors),
        h=np.zeros(assets),
        A=sparse.bmat([[loadings, -sparse.eye(factors)], [np.ones((1, assets)), None]]),
        b=np.append(np.zeros(factors), 1.0),
        name=f"portfolio-{assets}",
    )
    return Instance.of(problem)


def lasso(size: float) -> Instance:
    """Sparse regression, in the weights, their magnitudes and the residuals."""
    features = max(round(400 * size), 2)
    samples, per_sample = 4 * features, 10
    random = np.random.default_rng(2)
    rows = np.repeat(np.arange(samples), per_sample)
    places = rows, random.integers(features, size=len(rows))
    data = sparse.csc_matrix((random.normal(size=len(rows)), places), (samples, features))
    truth = random.normal(size=features) * (random.random(features) < 0.3)
    targets = data @ truth + 0.1 * random.normal(size=samples)
    penalty = 0.1 * np.abs(data.T @ targets).max()
    unit, blank = sparse.eye(features), sparse.csc_matrix((features, samples))
    problem = conewire.Problem(
        P=sparse.diags(np.repeat([0.0, 1.0], [2 * features, samples])),
        q=np.repeat([0.0, penalty, 0.0], [features, features, samples]),
        G=sparse.bmat([[unit, -unit, blank], [-unit, -unit, blank]]),
        h=np.zeros(2 * features),
        A=sparse.hstack([data, blank.T, -sparse.eye(samples)]),
        b=targets,
        name=f"lasso-{features}",
    )
    return Instance.of(problem)


def mpc(size: float) -> Instance:
    """Steers a linear system to rest with bounded inputs. b begins with the first state."""
    horizon = max(round(50 * size), 1)
    random = np.random.default_rng(3)
    dynamics = np.eye(MPC_STATES) + 0.05 * random.normal(size=(MPC_STATES, MPC_STATES))
    dynamics *= 0.99 / np.abs(np.linalg.eigvals(dynamics)).max()
    control = random.normal(size=(MPC_STATES, MPC_INPUTS))
    states, inputs = (horizon + 1) * MPC_STATES, horizon * MPC_INPUTS
    transition = sparse.eye(states) - sparse.kron(sparse.eye(horizon + 1, k=-1), dynamics)
    actuation = -sparse.kron(sparse.eye(horizon + 1, horizon, k=-1), control)
    limits = np.repeat([20.0, 0.1], [states, inputs])
    unit = sparse.eye(states + inputs)
    problem = conewire.Problem(
        P=sparse.diags(np.repeat([1.0, 0.1], [states, inputs])),
        q=np.zeros(states + inputs),
        G=sparse.vstack([unit, -unit]),
        h=np.tile(limits, 2),
        A=sparse.hstack([transition, actuation]),
        b=np.concatenate([random.uniform(-2, 2, MPC_STATES), np.zeros(states - MPC_STATES)]),
        name=f"mpc-{horizon}",
    )
    return Instance.of(problem)


def maxcut(size: float) -> Instance:
    """The semidefinite bound on a random graph's largest cut: diag(x) dominates L / 4."""
    nodes = max(round(80 * size), 2)
    random = np.random.default_rng(4)
    edges = np.triu(random.random((nodes, nodes)) < 6 / nodes, 1).astype(float)
    edges += edges.T
    laplacian = np.diag(edges.sum(axis=0)) - edges
    rows, columns, weights = packed_places(nodes)
    diagonal = np.flatnonzero(rows == columns), np.arange(nodes)
    problem = conewire.Problem(
        P=None,
        q=np.ones(nodes),
        G=sparse.csc_matrix((-np.ones(nodes), diagonal), (len(rows), nodes)),
        h=-laplacian[rows, columns] * weights / 4,
        dims={"s": [nodes]},
        name=f"maxcut-{nodes}",
    )
    return Instance.of(problem)


def birkhoff_of_order(order: int) -> Instance:
    """The doubly stochastic matrix nearest to a random one. One equality is redundant."""
    unit, ones = sparse.eye(order), np.ones((1, order))
    problem = conewire.Problem(
        P=sparse.eye(order**2),
        q=-np.random.default_rng(5).random(order**2),
        G=-sparse.eye(order**2),
        h=np.zeros(order**2),
        A=sparse.vstack([sparse.kron(unit, ones, "csr"), sparse.kron(ones, unit, "csr")]),
        b=np.ones(2 * order),
        name=f"birkhoff-{order}",
    )
    return Instance.of(problem)


def birkhoff(size: float) -> Instance:
    return birkhoff_of_order(max(round(150 * size**0.5), 2))


def _grid_differences(side: int) -> sparse.csr_matrix:
    """Row 2i is grid point i + 1 less point i, and row 2i + 1 the same downwards; 0 at an edge."""
    step = sparse.eye(side - 1, side, k=1) - sparse.eye(side - 1, side)
    step, unit = sparse.vstack([step, sparse.csr_matrix((1, side))]), sparse.eye(side)
    across, down = sparse.kron(unit, step, "csr"), sparse.kron(step, unit, "csr")
    return sparse.csr_matrix(sparse.kron(across, [[1], [0]]) + sparse.kron(down, [[0], [1]]))


def flow(size: float) -> Instance:
    """The cheapest flow through a square grid with an arc of limited capacity each way."""
    side = max(round(40 * size**0.5), 2)
    random = np.random.default_rng(7)
    differences = _grid_differences(side)
    edges = differences[np.flatnonzero(abs(differences).sum(axis=1))].T
    # The balance of the first node follows from the others.
    balance = sparse.hstack([edges, -edges], "csr")[1:]
    arcs = balance.shape[1]
    capacities = random.uniform(1, 2, arcs)
    problem = conewire.Problem(
        P=None,
        q=random.uniform(1, 10, arcs),
        G=sparse.vstack([-sparse.eye(arcs), sparse.eye(arcs)]),
        h=np.append(np.zeros(arcs), capacities),
        A=balance,
        b=balance @ (capacities * random.random(arcs)),
        name=f"flow-{side}",
    )
    return Instance.of(problem)


def denoise(size: float) -> Instance:
    """The image of least total variation within a given distance of a noisy disc."""
    side, noise = max(round(25 * size**0.5), 2), 0.1
    pixels, axis = side**2, np.linspace(-1, 1, side)
    disc = np.hypot(*np.meshgrid(axis, axis)).ravel() < 0.5
    image = disc + np.random.default_rng(8).normal(scale=noise, size=pixels)
    # The variables are the pixels, and then a bound on the length of each one's gradient.
    unit = sparse.eye(pixels)
    gradients = sparse.kron(unit, np.eye(3, 2, k=-1)) @ _grid_differences(side)
    distance = sparse.eye(pixels + 1, pixels, k=-1)
    problem = conewire.Problem(
        P=None,
        q=np.repeat([0.0, 1.0], pixels),
        G=-sparse.bmat([[gradients, sparse.kron(unit, np.eye(3, 1))], [distance, None]]),
        h=np.concatenate([np.zeros(3 * pixels), [noise * side], -image]),
        dims={"q": [3] * pixels + [pixels + 1]},
        name=f"denoise-{side}",
    )
    return Instance.of(problem)


FAMILIES: dict[str, Callable[[float], Instance]] = {
    family.__name__: family for family in (portfolio, lasso, mpc, maxcut, birkhoff, flow, denoise)
}


def select(names: list[str] | None) -> list[Callable[[float], Instance]]:
    """The named families, or all of them."""
    for name in names or []:
        if name not in FAMILIES:
            raise SystemExit(f"{name} is no family; there are {', '.join(FAMILIES)}")
    return [FAMILIES[name] for name in names or FAMILIES]
