import dataclasses
import sys

import numpy as np
import pytest
from scipy import sparse

import conewire
from conewire import _encoding, _schema
from conewire._packing import pack_request, parse_problem
from support import HALF_PLANE


def encoded(problem, **settings):
    parts = pack_request(problem, settings, progress=False).parts()
    return _schema.SolveRequest.FromString(b"".join(parts))


def round_trip(problem):
    return parse_problem(encoded(problem).problem.SerializeToString())


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        np.asfortranarray,
        np.ndarray.tolist,
        lambda m: m.astype(">f4"),
        lambda m: m.astype(int),
        sparse.csc_matrix,
        sparse.csr_array,
        sparse.coo_array,
        sparse.dia_matrix,
        lambda m: sparse.lil_matrix(m, dtype=np.int8),
    ],
)
def test_every_form_of_matrix_arrives_with_its_values(form):
    matrix = np.array([[1.0, 0, 2], [0, -3, 0]])
    sent = round_trip(conewire.Problem(None, np.ones((3, 1)), form(matrix), np.ones((1, 2))))
    np.testing.assert_array_equal(sparse.csc_matrix(sent.G).toarray(), matrix)
    assert (sent.q.shape, sent.h.shape, sent.P, sent.dims) == ((3,), (2,), None, None)


@pytest.mark.parametrize("largest", [0, 127, 128, 2**14, 2**21 - 1, 2**28, 2**31 - 1])
def test_integers_of_every_width(largest):
    sizes = [largest, 0, -1 if largest > 2**28 else 1, largest // 2]
    request = encoded(conewire.Problem(None, [], dims={"q": sizes}))
    assert list(request.problem.dims.second_order) == sizes


def test_dims_and_scalars():
    dims = {"l": 1, "q": [2, 3], "r": [4], "s": [5], "ep": 6, "p": [0.25]}
    problem = conewire.Problem(None, [1], dims=dims, objective_offset=7, maximize=True, name="é")
    sent = round_trip(problem)
    assert (sent.dims, sent.objective_offset, sent.maximize, sent.name) == (dims, 7, True, "é")


def test_a_million_nonzeros_take_no_python_loop():
    count = 1_000_000
    matrix = sparse.csc_matrix((np.arange(count, dtype=float), (np.arange(count),) * 2))
    problem = conewire.Problem(None, np.ones(count), matrix, np.ones(count))
    lines = 0

    def count_lines(*_):
        nonlocal lines
        lines += 1
        return count_lines

    previous = sys.gettrace()
    sys.settrace(count_lines)
    try:
        parts = list(pack_request(problem, {}, progress=False).parts())
    finally:
        sys.settrace(previous)
    assert lines < count / 50
    assert max(map(len, parts)) < 1.01 * _encoding.PART_BYTES
    assert (matrix != round_trip(problem).G).nnz == 0


def test_settings_and_start():
    problem = dataclasses.replace(HALF_PLANE, start={"x": [3, 4]})
    request = encoded(
        problem, max_iterations=np.int64(5), presolve=False, threads=None, linear_solver="dense_qr"
    )
    expected = {"max_iterations": 5, "presolve": False, "linear_solver": "LINEAR_SOLVER_DENSE_QR"}
    assert request.settings == _schema.message_class("Settings")(**expected)
    assert list(request.start.x) == [3, 4]
    assert encoded(problem, priority="high").priority == 3


@pytest.mark.parametrize(
    ("changes", "settings", "words"),
    [
        ({"q": np.ones((2, 2))}, {}, r"q has shape \(2, 2\)"),
        ({"h": ["a"]}, {}, "h is not an array of numbers"),
        ({"G": [[1, 2], [3]]}, {}, "G is not an array of numbers"),
        ({"G": np.ones((1, 1, 2))}, {}, "G has shape"),
        ({"P": sparse.eye(2) * 1j}, {}, "P is complex"),
        ({"A": sparse.coo_matrix((2**31, 2))}, {}, "A has more than"),
        ({"dims": {"z": 1}}, {}, "'z' is not a key of dims"),
        ({"dims": {"q": [2.5]}}, {}, "whole numbers"),
        ({"dims": {"q": [2**32 + 1]}}, {}, "whole numbers"),
        ({"dims": {"l": [1, 2]}}, {}, "one number"),
        ({"start": {"w": [1]}}, {}, "'w' is not a key of start"),
        ({}, {"max_iteration": 1}, "did you mean 'max_iterations'"),
        ({}, {"method": "simplex"}, "there are homogeneous, path_following"),
        ({}, {"threads": "two"}, "threads cannot be 'two'"),
    ],
)
def test_what_cannot_be_sent_is_named(changes, settings, words):
    with pytest.raises(conewire.InvalidArgumentError, match=words):
        encoded(dataclasses.replace(HALF_PLANE, **changes), **settings)


@pytest.mark.parametrize(
    "kind", [conewire.Queued, conewire.Started, conewire.Iteration, conewire.Result]
)
def test_events_have_every_field_of_the_contract(kind):
    message = _schema.message_class(kind.__name__)
    assert set(kind.__annotations__) == set(message.DESCRIPTOR.fields_by_name)


def test_settings_and_statuses_are_those_of_the_contract():
    settings = _schema.message_class("Settings").DESCRIPTOR.fields_by_name
    assert set(conewire.Settings.__annotations__) == {*settings, "priority", "omit_cone_vectors"}
    statuses = _schema.enum_words(_schema.ResultMessage.DESCRIPTOR.fields_by_name["status"])
    assert set(conewire.Status) == set(statuses.values())


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, lambda h: sparse.csr_matrix(h).T])
def test_a_long_and_empty_h_is_sent_sparse(form):
    h = np.zeros(1 << 23)
    h[[3, -1]] = 2, 5
    sent = encoded(conewire.Problem(None, [1], h=form(h))).problem
    assert (len(sent.h), sent.sparse_h.size) == (0, len(h))
    assert (list(sent.sparse_h.indices), list(sent.sparse_h.values)) == ([3, len(h) - 1], [2, 5])
    assert list(encoded(conewire.Problem(None, [1], h=form(h[:4]))).problem.h) == [0, 0, 0, 2]
