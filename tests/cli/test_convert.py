import json
from pathlib import Path

import pytest
from pytest import approx

from support import (
    EXAMPLES,
    INFEASIBLE,
    OPTIMA,
    PORTFOLIO,
    ROBUST_LP,
    conewire,
    refusal,
    solution,
    solve,
    write,
)

EXTENSIONS = ["json", "pb.gz", "mps", "lp", "cbf", "dat-s"]
CANNOT_HOLD = {
    "birkhoff.json": {"cbf", "dat-s"},
    "depot.lp": {"dat-s"},
    "geometric_program.json": {"lp", "dat-s"},
    "logistic_regression.cbf": {"lp", "dat-s"},
    "max_cut.dat-s": {"mps", "lp"},
    "portfolio.qps": {"cbf", "dat-s"},
    "robust_lp.mps": {"dat-s"},
}


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("name", OPTIMA)
def test_keeps_the_optimum_or_refuses(name, extension):
    out = Path(f"out.{extension}")
    if extension in CANNOT_HOLD[name]:
        assert "cannot hold" in refusal("convert", EXAMPLES / name, out)
        assert not list(Path().iterdir())
    else:
        conewire("convert", EXAMPLES / name, out)
        assert solve(out)["primalObjective"] == approx(OPTIMA[name], rel=1e-6)


def test_a_linear_program_goes_through_every_format_in_turn():
    last = INFEASIBLE
    for extension in EXTENSIONS:
        conewire("convert", last, last := f"out.{extension}")
    assert solve(last, code=1)["status"] == "STATUS_PRIMAL_INFEASIBLE"


def test_json_is_exact():
    text = conewire("convert", EXAMPLES / "max_cut.dat-s", "-", "--to=json").stdout
    assert json.loads(text)["dims"] == {"s": [5]}
    conewire("convert", "-", "out.pb", stdin=text)
    assert conewire("convert", "out.pb", "-", "--to=json").stdout == text


def test_mps_keeps_the_names():
    conewire("convert", ROBUST_LP, "out.mps")
    assert list(solution("out.mps")) == ["chairs", "tables", "norm", "hours", "wood"]


def test_mps_keeps_the_order_of_rows():
    rows = "ROWS\n N objective\n G floor\n L band\n E sum\n"
    rest = "COLUMNS\n x floor 1 band 2 sum 3\nRANGES\n range band 4\nENDATA\n"
    assert rows in conewire("convert", "-", "-", "--to=mps", stdin=rows + rest).stdout


def test_a_refusal_leaves_the_old_file():
    write("old.cbf", "precious")
    assert "quadratic objective" in refusal("convert", PORTFOLIO, "old.cbf")
    assert "is the input" in refusal("convert", "old.cbf", "old.cbf")
    write("shape.json", {"q": [1], "G": [[1, 2]], "h": [1]})
    assert "shape.json: G has 2 columns" in refusal("convert", "shape.json", "old.cbf")
    assert Path("old.cbf").read_text() == "precious"
    assert "--to" in refusal("convert", PORTFOLIO, "out.nl")
