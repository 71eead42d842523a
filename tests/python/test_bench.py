"""The benchmark's checks and adapters, and each command at a tiny size."""

import csv
import dataclasses
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import conewire
from bench import families, runner, saved_runs, solvers, summary, verify
from bench.commands import threads
from bench.model import INFEASIBLE, NEARLY, OPTIMAL, UNBOUNDED, Answer, Conditions, Instance
from bench.runner import Run
from bench.solvers import csdp_adapter, sdp_program
from support import BINARY, HALF_PLANE, ROOT

CONDITIONS = Conditions(BINARY, threads=1, tolerance=1e-8, time_limit=60)
NONE = np.empty(0)


def answer(claim, x=(), z=()):
    return Answer(claim, 0, 0, np.array(x, dtype=float), NONE, np.array(z, dtype=float))


@pytest.mark.parametrize(
    ("given", "passes"),
    [
        (answer("stalled", [0.5, 1.5], [0.5]), True),
        (answer(OPTIMAL, [0.5, 1.5], [0.4]), False),
        (answer(OPTIMAL, [1, 2], [0]), False),
        (answer(OPTIMAL, [0, 1], [1]), False),
        (answer(OPTIMAL, [np.nan, 1.5], [0.5]), False),
        (answer(OPTIMAL), False),
        (answer(INFEASIBLE, z=[-1]), False),
        (answer(UNBOUNDED, x=[-1, 1]), False),
    ],
)
def test_only_a_proof_passes(given, passes):
    assert (verify.relative_error(Instance.of(HALF_PLANE), given) < 1e-6) == passes


@pytest.mark.parametrize(
    ("dims", "dual", "boundary"),
    [
        ({"q": [3]}, False, [5, 3, 4]),
        ({"r": [3]}, False, [4, 2, 4]),
        ({"s": [2]}, False, [1, 2 * np.sqrt(2), 4]),
        ({"ep": 1}, False, [1, 1, np.e]),
        ({"ep": 1}, True, [-1, 1, np.exp(-2)]),
        ({"p": [0.25]}, False, [16, 1, 2]),
        ({"p": [0.25]}, True, [4, 0.75, 2]),
    ],
)
def test_the_boundary_of_each_cone(dims, dual, boundary):
    instance = Instance.of(conewire.Problem(None, [0], np.zeros((3, 1)), np.zeros(3), dims=dims))
    inward = np.array([-1, 1, 1] if "ep" in dims else [1, 0, 0]) * 1e-3
    assert verify.outside_cone(instance, boundary + inward, dual) < 1e-12
    assert verify.outside_cone(instance, boundary - inward, dual) > 1e-5


def planted(dims, interior, equalities=0):
    """A problem that has the same interior point for its slacks and its multipliers."""
    random = np.random.default_rng(1)
    G, A = random.normal(size=(len(interior), 3)), random.normal(size=(equalities, 3))
    G[:3] = np.diag([2, -3, 0.5])
    problem = conewire.Problem(None, -G.T @ interior, G, interior, A, np.zeros(equalities), dims)
    return Instance.of(problem)


def installed(name):
    program = {"sdpa": "sdpa", "csdp": "csdp", "dsdp": "dsdp5"}.get(name)
    if program and not (shutil.which(program) and shutil.which("time")):
        pytest.skip(f"{name} or GNU time is not installed")
    return solvers.load([name])[0]


@pytest.mark.parametrize(
    "name",
    [
        *("conewire", "piqp", "qoco", "clarabel", "scs", "ecos", "cvxopt"),
        *("hipo", "ipx", "simplex", "sdpa", "csdp", "dsdp"),
    ],
)
def test_each_adapter_gives_answers_that_verify(name):
    solver = installed(name)
    instances = [
        planted({"l": 7}, np.ones(7), equalities=1),
        planted({"l": 3, "q": [2], "r": [3]}, [1, 1, 1, 1, 0, 1, 1, 0], equalities=1),
        planted({"l": 3, "s": [3, 2]}, [1, 1, 1, 1, 0, 0, 1, 0, 1, 1, 0, 1]),
        planted({"s": [3, 2]}, [1, 0, 0, 1, 0, 1, 1, 0, 1]),
        planted({"l": 3, "ep": 1}, [1, 1, 1, -1, 1, 1]),
        planted({"l": 3, "p": [0.3]}, [1, 1, 1, 1, 1, 0]),
        Instance.of(HALF_PLANE),
    ]
    accepted = list(filter(solver.accepts, instances))
    errors = [verify.relative_error(each, solver.solve(each, CONDITIONS)) for each in accepted]
    assert max(errors) < 1e-6


@pytest.mark.parametrize("name", ["conewire", "clarabel", "scs", "csdp", "dsdp"])
@pytest.mark.parametrize(("cost", "corner", "claim"), [(0, -1, INFEASIBLE), (-1, 1, UNBOUNDED)])
def test_adapters_tell_infeasible_from_unbounded(name, cost, corner, claim):
    """diag(x, -1 - x) is never semidefinite, and diag(x, 1) is for every large x."""
    G = [[-1], [0], [1 if claim == INFEASIBLE else 0]]
    instance = Instance.of(conewire.Problem(None, [cost], G, [0, 0, corner], dims={"s": [2]}))
    found = installed(name).solve(instance, CONDITIONS)
    assert found.claim.removeprefix(NEARLY) == claim
    assert verify.relative_error(instance, found) < 1e-6


def test_highs_runs_the_method_that_is_named():
    instance = families.flow(0.1)
    counts = {
        name: installed(name).solve(instance, CONDITIONS).iterations
        for name in ("hipo", "ipx", "simplex")
    }
    assert 0 < counts["hipo"] < 30 < counts["simplex"]
    assert 0 < counts["ipx"] < 30


@pytest.mark.skipif(not (shutil.which("csdp") and shutil.which("time")), reason="needs CSDP")
def test_csdps_starting_point_is_no_iteration(monkeypatch):
    runs = []

    def execute(*arguments):
        runs.append(sdp_program.execute(*arguments))
        return runs[-1]

    monkeypatch.setattr(csdp_adapter, "execute", execute)
    found = csdp_adapter.solve(families.maxcut(0.1), CONDITIONS)
    assert found.iterations == runs[0].log.count("Iter:") - 1 > 0


def test_every_peer_accepts_a_generated_family():
    instances = [family(0.01) for family in families.select(None)]
    assert all(any(map(solver.accepts, instances)) for solver in solvers.load(None))


def test_summary_figures():
    def runs(solver, *seconds):
        each = Run("", solver, "")
        return {
            str(n): dataclasses.replace(each, problem=str(n), solved=bool(time), seconds=time)
            for n, time in enumerate(seconds)
        }

    ours, theirs = runs("conewire", 0.999, 0.999, 0, 0.05), runs("peer", 0.499, 7.999, 1, 0)
    assert summary.speed_up(ours, theirs) == "2.00x on 2"
    lost = [(ratio, run.problem) for ratio, run in summary.losses(ours, theirs)]
    assert lost == [(np.inf, "2"), (pytest.approx(2), "0")]


@pytest.mark.parametrize(
    ("given", "outcome"),
    [
        (answer(OPTIMAL, [0.5, 1.5], [0.5]), "solved"),
        (answer(OPTIMAL, [0.5, 1.5], [0.50001]), "unsolved"),
        (answer(OPTIMAL, [0, 1], [1]), "wrong"),
        (answer(INFEASIBLE, z=[1]), "wrong"),
        (answer(NEARLY + OPTIMAL, [0, 1], [1]), "unsolved"),
        (answer("stalled", [0, 1], [1]), "unsolved"),
    ],
)
def test_only_a_full_claim_can_be_wrong(given, outcome):
    solver = solvers.Solver("scripted", lambda *_: given)
    assert runner.run(solver, Instance.of(HALF_PLANE), CONDITIONS).outcome == outcome


def bench(*arguments, fails=False):
    command = [ROOT / "bench/run", *arguments]
    command += ["--binary", BINARY] if arguments[0] != "report" else []
    environment = os.environ | {"PYTHON": sys.executable}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode != 0) == fails, done.stderr
    return done.stderr if fails else done.stdout


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "files").mkdir()
    (tmp_path / "files/tiny.json").write_text(
        '{"P": [[-1, 0], [0, -1]], "q": [1, 2], "G": [[1, 1], [1, 0]], "h": [2, 1e30],'
        ' "maximize": true}'
    )
    return tmp_path / "files"


def test_compare(folder, tmp_path):
    generated = "--families=portfolio,lasso,mpc,maxcut,birkhoff,flow,denoise"
    entrants = "--solvers=conewire,clarabel"
    files = "--save", tmp_path / "runs.csv", "--profile", tmp_path / "profile.svg"
    output = bench("compare", folder, generated, "--size=0.04", entrants, *files)
    assert re.search(r"`files` +\| clarabel +\| 1 of 1 +\| 0 .*x on 1", output)
    assert re.search(r"`generated` +\| clarabel +\| 7 of 7 +\| 0 .*x on 7", output)
    peaks = [record.run.peak_bytes for record in saved_runs.read(tmp_path / "runs.csv")]
    assert len(peaks) == 16
    assert min(peaks) > 0
    assert "<svg" in (tmp_path / "profile.svg").read_text()
    assert output.endswith(bench("report", tmp_path / "runs.csv"))


def test_a_peer_runs_once_under_the_same_conditions(folder, tmp_path):
    saved = tmp_path / "runs.csv"
    for limit in ("30", "30", "20"):
        flags = "--solvers=conewire,piqp", "--save", saved, "--time-limit", limit
        assert "x on 1" in bench("compare", folder, *flags)
    with saved.open() as file:
        made = [row["solver"] for row in csv.DictReader(file)]
    assert made == ["conewire", "piqp", "conewire", "conewire", "piqp"]


def test_report_merges_files_and_keeps_conditions_apart(tmp_path):
    def save(file, solver, problem, conditions="here", **outcome):
        record = saved_runs.Record(conditions, "lp", Run(problem, solver, OPTIMAL, **outcome))
        saved_runs.append(tmp_path / file, record)

    save("old", "conewire", "a", solved=True, seconds=100)
    save("old", "peer", "a", solved=True, seconds=0.999)
    save("old", "peer", "b", wrong=True)
    save("new", "conewire", "a", solved=True, seconds=1.999)
    save("new", "peer", "a", "elsewhere", solved=True, seconds=50)
    here, elsewhere = bench("report", tmp_path / "old", tmp_path / "new").split("elsewhere")
    assert re.search(r"peer +\| 1 of 2 +\| 1 +\| 0.50x on 1 +\| `a` 2.00x", here)
    assert "conewire" not in elsewhere


@pytest.mark.parametrize("text", [None, "problem,seconds\na,1\n"])
def test_a_file_of_something_else_is_named(tmp_path, text):
    if text:
        (tmp_path / "other.csv").write_text(text)
    with pytest.raises(SystemExit, match=r"cannot read the runs in .*other\.csv"):
        saved_runs.read(tmp_path / "other.csv")


def test_integer_variables_are_relaxed(tmp_path):
    (tmp_path / "mixed.lp").write_text("min\n x\nst\n 2 x >= 1\ngeneral\n x\nend\n")
    assert "1 of 1" in bench("compare", tmp_path, "--solvers=conewire")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("birkhoff --order=10", r"[\d.]+ times PIQP's speed"),
        ("threads --size=0.1", r"(?s)maxcut-8` .* [\d.]+x +\| yes .*Geometric mean .* \d+%"),
        ("growth --size=0.04 --families=mpc", r"mpc-2 to mpc-20 .*\([\d.]+x\)"),
        ("batch --members=20 --repeats=1", r"(?s)(\| 20 of 20 .*){8}"),
        ("gradient --size=0.03 --repeats=1", r"(?s)(x \d+ .*){12}Geometric means: [\d.]+x"),
        ("gradient --size=0.04 --families=mpc,maxcut", "Of 2 gradients"),
        ("resolve --size=0.1 --steps=3", r"(?s)(\| 3 of 3 .*){10}"),
        ("cvxpy-loop --steps=1", r"(?s)(a parameter changes .*built anew .*){3}"),
    ],
)
def test_the_other_commands(arguments, expected):
    assert re.search(expected, bench(*arguments.split()))


def test_polish(folder):
    assert "1 of 1 (100%)" in bench("polish", folder)


@pytest.mark.parametrize(
    ("flag", "expected"),
    [
        ("--repeats=0", "must be at least 1"),
        ("--threads=1", "must be at least 2"),
        ("--time-limit=1e-9", "every problem was left out"),
    ],
)
def test_threads_says_why_it_has_no_figure(flag, expected):
    assert expected in bench("threads", "--size=0.1", flag, fails=True)


def test_the_projection_follows_amdahls_law():
    assert threads.projected_gain(0.2) == pytest.approx(4)
    assert threads.projected_gain(0) == threads.PROJECTED_CORES
