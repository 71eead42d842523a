import asyncio
import dataclasses
import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import conewire
from support import HALF_PLANE, ROOT, clipping, output_of

PARTS = "PqGhAb"
DIMS = {"l": 3, "q": [4], "r": [3], "s": [3], "ep": 1, "p": [0.3]}
# Splitting converges in x, and not just in the objective.
EXACT = {
    "method": "splitting",
    "max_iterations": 2000,
    **dict.fromkeys(
        ("feasibility_tolerance", "absolute_gap_tolerance", "relative_gap_tolerance"), 1e-12
    ),
}


@pytest.fixture
def client(backend):
    with conewire.Client() as client:
        yield client


def of_every_cone(seed):
    """Strictly convex, with more variables than constraints."""
    random, n = np.random.default_rng(seed), 28
    root = random.normal(size=(n, n))
    G, A = (random.normal(size=(m, n)) * (random.random((m, n)) < 0.7) for m in (22, 2))
    q, h, b = (random.normal(size=size) for size in (n, 22, 2))
    return conewire.Problem(root @ root.T / n + np.eye(n), 3 * q, G, h, A, b, DIMS)


def dense(part):
    return part.toarray() if sparse.issparse(part) else part


def assert_same(found, wanted, parts=PARTS):
    for name in parts:
        assert_allclose(dense(getattr(found, name)), dense(getattr(wanted, name)), atol=1e-4)


def member(gradients, k):
    parts = {name: getattr(gradients, name) for name in PARTS}
    return conewire.Problem(**{n: None if p is None else p[k] for n, p in parts.items()})


def alone(client, problem, **seed):
    return client.gradient(problem, client.solve(problem), **seed)


def test_a_known_gradient(client):
    # x0 = (q1 - q0 + h) / 2, at x = (0.5, 1.5) and z = 0.5.
    gradient = alone(client, HALF_PLANE, x=[1, 0])
    assert_allclose(gradient.q, [-0.5, 0.5], atol=1e-7)
    assert_allclose(gradient.h, [0.5], atol=1e-7)
    assert_allclose(gradient.G, [[-0.5, -0.5]], atol=1e-7)
    assert_allclose(gradient.P, [[-0.25, -0.25], [-0.25, 0.75]], atol=1e-7)
    assert (gradient.A, gradient.b.shape, gradient.regularized) == (None, (0,), False)


@pytest.mark.parametrize("variable", "xsyz")
def test_each_seed_and_part_against_differences(client, variable):
    problem, random = of_every_cone(1), np.random.default_rng(2)
    result = client.solve(problem, **EXACT)
    seed = random.normal(size=len(getattr(result, variable)))
    gradient = client.gradient(problem, result, **{variable: seed})
    for name in PARTS:
        # Zeros of a dense matrix change too.
        change = random.normal(size=getattr(problem, name).shape)
        change = change + change.T if name == "P" else change
        moved = (
            dataclasses.replace(problem, **{name: getattr(problem, name) + step * change})
            for step in (1e-5, -1e-5)
        )
        up, down = (seed @ getattr(client.solve(each, **EXACT), variable) for each in moved)
        wanted = (up - down) / 2e-5
        assert np.sum(getattr(gradient, name) * change) == pytest.approx(wanted, 1e-4, 1e-4)


@pytest.mark.parametrize("form", [sparse.csc_matrix, sparse.csr_array, sparse.coo_array])
def test_a_sparse_matrix_gets_its_own_form_and_entries(client, form):
    plain, seed = of_every_cone(3), np.arange(28.0)
    wanted = alone(client, plain, x=seed)
    G, A = form(plain.G), sparse.lil_matrix(plain.A)
    stored = G.tocoo()
    gradient = alone(client, dataclasses.replace(plain, P=form(np.triu(plain.P)), G=G, A=A), x=seed)
    assert type(gradient.G) is type(G)
    assert_allclose(gradient.G.data, wanted.G[stored.row, stored.col], atol=1e-4)
    assert_allclose(gradient.A.toarray(), wanted.A * (plain.A != 0), atol=1e-4)
    assert_allclose(gradient.P.toarray(), np.triu(wanted.P) + np.triu(wanted.P, 1), atol=1e-4)


def test_stored_zeros_repeats_and_a_dense_triangle(client):
    G = sparse.coo_matrix(([0.25, 1, 0, 0.75], ([0, 0, 1, 0], [1, 0, 0, 1])), (2, 2))
    problem = conewire.Problem([[1, 0], [1e-9, 1]], [-1, -2], G, sparse.csc_matrix([2, 5]))
    gradient = alone(client, problem, x=[1, 0])
    assert (gradient.G.nnz, G.nnz) == (3, 4)
    assert_allclose(gradient.G.toarray(), [[-0.5, -0.5], [0, 0]], atol=1e-6)
    assert_allclose(gradient.P, [[-0.25, 0], [-0.5, 0.75]], atol=1e-6)
    assert_allclose(gradient.h, [0.5, 0], atol=1e-6)


def test_a_maximum_with_a_start_and_a_row_that_is_no_constraint(client):
    problem = conewire.Problem(
        -np.eye(2), [1, 2], [[1, 0], [1, 1]], [np.inf, 2], maximize=True, start={"x": [0, 0]}
    )
    result = client.solve(problem)
    gradient = client.gradient(problem, result, x=[1, 0], s=result.s, omit_matrices=True)
    assert_allclose(gradient.q, [0.5, -0.5], atol=1e-6)
    assert_allclose(gradient.h, [0, 0.5], atol=1e-6)
    assert gradient.P is gradient.G is None


def test_a_gradient_in_several_chunks(client):
    target = np.resize([1.0, -1.0, 2.0], 90_000)
    gradient = alone(client, clipping(target), x=target)
    assert_allclose(gradient.q, -np.maximum(target, 0), atol=1e-6)
    assert_allclose(gradient.G.diagonal(), 0, atol=1e-5)


def test_a_kink_says_so(client):
    with pytest.warns(conewire.GradientWarning, match="row 1 of G") as caught:
        gradient = alone(client, clipping(np.array([1.0, 0.0])), x=[1, 1])
    assert caught[0].filename == __file__
    assert gradient.regularized
    assert gradient.warnings == (str(caught[0].message),)
    assert gradient.q[0] == pytest.approx(-1)


def test_a_rough_result_needs_no_tolerances(client):
    rough = client.solve(HALF_PLANE, feasibility_tolerance=1e-2, absolute_gap_tolerance=1e-2)
    assert rough.residuals["gap"] > 1e-5
    assert_allclose(client.gradient(HALF_PLANE, rough, x=[1, 0]).q, [-0.5, 0.5], atol=1e-6)


def test_errors_name_their_cause(client):
    result = client.solve(HALF_PLANE)
    infeasible = conewire.Problem(None, [1], [[1], [-1]], [0, -1])
    other = dataclasses.replace(HALF_PLANE, h=[2.01])
    batch = client.solve_batch(HALF_PLANE, q=np.ones((3, 2)))
    bare = client.solve(HALF_PLANE, omit_cone_vectors=True)
    for problem, given, keywords, cause in [
        (infeasible, client.solve(infeasible), {"x": [1]}, "status is primal_infeasible"),
        (other, result, {"x": [1, 0]}, "not an optimum of this problem"),
        (infeasible, result, {"x": [1, 0]}, "optimum.x has 2 values"),
        (HALF_PLANE, result, {}, "needs a seed"),
        (HALF_PLANE, result, {"x": [1]}, r"seed x has shape \(1,\)"),
        (HALF_PLANE, result, {"z": [np.nan]}, "seed.z has an entry that is not finite"),
        (HALF_PLANE, bare, {"z": [1]}, "omit_cone_vectors"),
        (HALF_PLANE, result, {"x": [1, 0], "q": [[1, 1]]}, "only for one Problem and a result of"),
        (HALF_PLANE, result, {"x": [1, 0], "thread": 1}, "did you mean 'threads'"),
        (HALF_PLANE, batch, {"x": batch.x}, "needs the stacks"),
        (HALF_PLANE, batch, {"x": batch.x, "q": np.ones((2, 2))}, "stacks have 2 members"),
        (HALF_PLANE, batch, {"x": batch.x.T, "q": np.ones((3, 2))}, r"shape \(2, 3\)"),
        ([HALF_PLANE], [result] * 2, {"x": [[1, 0]]}, "results has 2 members"),
        ([HALF_PLANE], result, {"x": [[1, 0]]}, "a sequence of their results"),
    ]:
        with pytest.raises(conewire.InvalidArgumentError, match=cause):
            client.gradient(problem, given, **keywords)
    with pytest.raises(conewire.Error, match="time limit") as caught:
        client.gradient(HALF_PLANE, result, x=[1, 0], time_limit_seconds=1e-9)
    assert caught.value.code == "DEADLINE_EXCEEDED"


def test_a_batch_has_the_gradients_of_its_members(client):
    problems = [of_every_cone(seed) for seed in range(4, 8)]
    stacks = {name: np.array([getattr(each, name) for each in problems]) for name in PARTS}
    random = np.random.default_rng(0)
    seeds = {"x": random.normal(size=(4, 28)), "z": random.normal(size=(4, 22))}
    result = client.solve_batch(problems[0], **stacks, **EXACT)
    results = client.solve_many(problems, **EXACT)
    stacked = client.gradient(problems[0], result, **seeds, **stacks)
    several = client.gradient(problems, results, **seeds)
    assert stacked.G.shape == several.G.shape == (4, 22, 28)
    for k, problem in enumerate(problems):
        wanted = client.gradient(problem, results[k], x=seeds["x"][k], z=seeds["z"][k])
        assert_same(member(stacked, k), wanted)
        assert_same(member(several, k), wanted)


def test_a_stack_of_matrices_gets_its_own_form(client):
    G = sparse.csr_matrix([[1.0, 1.0], [0.0, -1.0]])
    problem = conewire.Problem(np.eye(2), [-1, -2], G, [2, 1])
    wanted = np.array([[-0.5, -0.5], [0, 0]])

    def gradient_in_g(**stacks):
        result = client.solve_batch(problem, **stacks)
        return client.gradient(problem, result, x=[[1, 0], [2, 0]], **stacks).G

    rows = [[-0.5, -0.5, 0], [-1, -1, 0]]
    assert_allclose(gradient_in_g(h=[[2, 1]] * 2), rows, atol=1e-6)
    assert_allclose(gradient_in_g(G=[G.data] * 2), rows, atol=1e-6)
    assert_allclose(gradient_in_g(G=[G.toarray()] * 2), [wanted, 2 * wanted], atol=1e-6)
    first, second = gradient_in_g(G=[G, sparse.coo_matrix([[1, 1], [0, 0]])])
    assert (first.format, first.nnz, second.format, second.nnz) == ("csr", 3, "coo", 2)
    assert_allclose(second.toarray(), 2 * wanted, atol=1e-6)


def test_members_fail_and_are_regularized_alone(client):
    problem = conewire.Problem(np.eye(1), [0], [[1], [-1]], [0, 0])
    h = [[2, 2], [-1, -1], [0, 1], [np.nan, 1], [-1, 2]]
    result = client.solve_batch(problem, h=h)
    with pytest.warns(conewire.GradientWarning, match="some gradients of the batch"):
        gradient = client.gradient(problem, result, x=np.ones((5, 1)), h=h)
    assert list(gradient.errors) == [1, 3]
    assert "not an optimum" in str(gradient.errors[1])
    assert isinstance(gradient.errors[3], conewire.InvalidArgumentError)
    assert (gradient.regularized.tolist(), list(gradient.warnings)) == ([0, 0, 1, 0, 0], [2])
    assert_allclose(gradient.h[[0, 1, 4]], [[0, 0], [np.nan] * 2, [1, 0]], atol=1e-6)
    assert np.isnan(gradient.G[3]).all()


def test_problems_of_different_structures(client):
    problems = [clipping(np.array([1.0, -1, 2])), HALF_PLANE, clipping(np.array([-1.0, 1, 2]))]
    seeds = [np.ones(len(each.q)) for each in problems]
    gradients = client.gradient(problems, client.solve_many(problems), x=seeds)
    assert (len(gradients), gradients.A, gradients.errors) == (3, None, {})
    for k, problem in enumerate(problems):
        assert_same(member(gradients, k), alone(client, problem, x=seeds[k]), "PqGh")
    assert len(client.gradient([], [], x=[])) == 0


def test_the_async_client(backend):
    async def differentiate():
        async with conewire.AsyncClient() as client:
            result = await client.solve(HALF_PLANE)
            one = await client.gradient(HALF_PLANE, result, x=[1, 0])
            return one, await client.gradient([HALF_PLANE] * 2, [result] * 2, x=np.eye(2))

    one, both = asyncio.run(differentiate())
    assert_allclose(one.q, [-0.5, 0.5], atol=1e-6)
    assert_allclose(both.q, [[-0.5, 0.5], [0.5, -0.5]], atol=1e-6)


def test_random_programs_are_not_called_degenerate(client):
    random = np.random.default_rng(0)
    G, Q = random.normal(size=(40, 20)), random.normal(size=(2000, 20))
    problem = conewire.Problem(np.eye(20), Q[0], G, random.uniform(0.1, 2, 40))
    result = client.solve_batch(problem, q=Q)
    with warnings.catch_warnings(action="error"):
        gradient = client.gradient(problem, result, x=Q, q=Q, omit_matrices=True)
    # x is homogeneous in q and h together.
    wanted = (Q * result.x).sum(axis=1)
    assert_allclose((gradient.q * Q).sum(axis=1) + gradient.h @ problem.h, wanted, atol=1e-3)


def test_the_example_learns_the_true_limits():
    output = output_of(ROOT / "examples/python/learn_limits.py")
    learnt, true = (np.array(each.split(), float) for each in re.findall(r"\[(.*?)\]", output))
    assert_allclose(learnt, true, atol=2e-3)


def test_the_manual_runs():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/gradients.md").read_text(), re.DOTALL)
    program = "".join(block for block in blocks if "torch" not in block)
    assert output_of("-c", program).splitlines() == re.findall(r"\)  # (.*)", program)


def test_a_seed_for_several_problems_must_have_members(client):
    problem = conewire.Problem(np.eye(1), [1])
    results = [client.solve(problem)]
    for seed in (1, np.array(1), iter([[1]])):
        with pytest.raises(conewire.InvalidArgumentError, match="a vector for each problem"):
            client.gradient([problem], results, x=seed)


@pytest.mark.usefixtures("local")
def test_nonnegative_least_squares_of_random_data_is_never_regularized():
    """The solver leaves a small x with a larger multiplier, which is no kink."""
    random, n = np.random.default_rng(0), 40
    squares, bounds = np.diag([0.0] * n + [2.0] * 2 * n), -np.eye(n, 3 * n)
    with conewire.Client() as client:
        for _ in range(100):
            fit = np.hstack([random.normal(size=(2 * n, n)), -np.eye(2 * n)])
            data = random.normal(size=2 * n)
            problem = conewire.Problem(squares, np.zeros(3 * n), bounds, np.zeros(n), fit, data)
            assert not client.gradient(problem, client.solve(problem), x=np.ones(3 * n)).warnings


def test_a_misspelt_keyword_is_refused_and_progress_is_not(client):
    problem = conewire.Problem(np.eye(2), [-1, -2], [[1, 1]], [2])
    results = [client.solve(problem)]
    gradient = client.gradient([problem], results, x=[[1, 0]], progress=False)
    np.testing.assert_allclose(gradient.h, [[0.5]], atol=1e-6)
    with pytest.raises(conewire.InvalidArgumentError, match="omit_matrix"):
        client.gradient([problem], results, x=[[1, 0]], omit_matrix=True)
