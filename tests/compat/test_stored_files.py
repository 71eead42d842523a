"""The problem, result and solution files that the release wrote."""

import csv
import json
from pathlib import Path

import pytest
from pytest import approx

from support import conewire, solve

STORED = Path(__file__).parent / "stored"
CLAIMS = ["OPTIMAL", "PRIMAL_INFEASIBLE", "DUAL_INFEASIBLE"]


def each_file_in(folder):
    files = sorted((STORED / folder).iterdir())
    return pytest.mark.parametrize("file", files, ids=[file.name for file in files])


def subject(file):
    return file.name.split(".")[0]


def problem_of(file):
    (problem,) = (STORED / "problems").glob(f"{subject(file)}.*")
    return problem


def load(file):
    return json.loads(file.read_text())


def test_they_cover_each_claim_and_each_cone():
    statuses = {load(file)["status"] for file in (STORED / "results").iterdir()}
    assert statuses == {f"STATUS_{nearly}{claim}" for nearly in ("", "NEARLY_") for claim in CLAIMS}
    cones = {cone for file in (STORED / "messages").iterdir() for cone in load(file)["dims"]}
    assert cones == {"l", "q", "r", "s", "ep", "p"}


@each_file_in("problems")
def test_a_problem_reads_as_it_did(file):
    message = json.loads(conewire("convert", file, "-", "--to=json").stdout)
    assert message == load(STORED / "messages" / f"{subject(file)}.json")


@each_file_in("results")
def test_a_result_is_still_verified(file):
    conewire("check", problem_of(file), file)


@each_file_in("results")
def test_todays_result_agrees_and_has_every_field(file):
    stored = load(file)
    status = stored["status"].replace("NEARLY_", "")
    optimal = status == "STATUS_OPTIMAL"
    flags = [f"--start={file}"] if optimal else []
    result = solve(problem_of(file), *flags, code=0 if optimal else 1)
    assert result["status"] == status
    assert set(result) >= set(stored)
    if optimal:
        assert result["primalObjective"] == approx(stored["primalObjective"], rel=1e-6)


def entries_of(file):
    if file.suffix == ".json":
        return load(file)["variables"] + load(file)["constraints"]
    rows = csv.DictReader(file.read_text().splitlines())
    return [row | {"value": float(row["value"]), "dual": float(row["dual"])} for row in rows]


@each_file_in("solutions")
def test_a_solution_file_keeps_its_form(file):
    polish = ["--polish"] if subject(file) == "portfolio" else []
    conewire("solve", problem_of(file), *polish, f"--solution={file.name}")
    assert entries_of(Path(file.name)) == [approx(entry, abs=1e-3) for entry in entries_of(file)]
    if file.suffix == ".json":
        assert set(load(Path(file.name))) >= set(load(file))
