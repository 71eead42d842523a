import re

import pytest

from support import PORTFOLIO, ROOT, conewire, refusal, solve

COMMANDS = ["solve", "check", "convert", "serve", "submit", "wait", "jobs", "cancel", "load"]


def test_overview_and_version():
    text = conewire("--help").stdout
    assert all(f"\n  conewire {command}" in text for command in COMMANDS)
    assert refusal() == text
    assert re.fullmatch(r"conewire \d+\.\d+\.\d+\n", conewire("--version").stdout)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_and_fits_a_wide_terminal(command):
    text = conewire(command, "--help").stdout
    assert f"Examples:\n  conewire {command}" in text
    assert max(map(len, text.splitlines())) <= 100
    assert conewire("help", command).stdout == text


@pytest.mark.parametrize("command", ["solve", "check", "convert"])
def test_manual_has_every_flag(command):
    flags = set(re.findall(r"(?m)^  (--[a-z-]+)", conewire(command, "--help").stdout))
    assert len(flags) >= 3
    assert flags <= set(re.findall(r"--[a-z-]+", (ROOT / "docs" / "cli.md").read_text()))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["slove"], "did you mean solve?"),
        (["solve", "a", "--time-limt=3"], "did you mean --time-limit?"),
        (["solve", "a", "-json"], "did you mean --json?"),
        (["solve", "a", "--no-presolv"], "did you mean --no-presolve?"),
        (["serve", "--worker=2"], "did you mean --workers?"),
        (["solve", "a", "--zebra"], "unknown flag --zebra\n"),
        (["solve", "a", "--time-limit"], "--time-limit needs a value"),
        (["solve", "a", "--time-limit=soon"], "--time-limit=soon: expected seconds"),
        (["solve", "a", "--method=simplex"], "one of automatic, homogeneous, path-following"),
        (["solve", "a", "--max-iterations=0"], "must be at least 1"),
        (["solve"], "solve needs FILE"),
        (["solve", "a", "b"], "unexpected argument 'b'"),
        (["solve", "--", "--json"], "cannot read --json"),
        (["check", "-", "-"], "only one of the files"),
    ],
)
def test_misuse_is_explained(words, said):
    assert said in refusal(*words)


def test_a_flag_beats_the_environment():
    assert solve(PORTFOLIO, CONEWIRE_MAX_ITERATIONS="1", code=1)["iterations"] == 1
    assert (
        solve(PORTFOLIO, "--max-iterations", "2", CONEWIRE_MAX_ITERATIONS="1", code=1)["iterations"]
        == 2
    )
    assert "CONEWIRE_THREADS=many" in refusal("solve", PORTFOLIO, CONEWIRE_THREADS="many")
