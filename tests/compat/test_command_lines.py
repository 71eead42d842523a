"""The released flags, variables, exit codes and metrics."""

import json
import re
import socket
from pathlib import Path
from urllib.request import urlopen

import pytest
from pytest import approx

from support import conewire, refusal, solve

STORED = Path(__file__).parent / "stored"
FLAGS = [line.split() for line in (STORED / "flags.txt").read_text().splitlines()]
FORMATS = ["mps", "qps", "sdpa", "dat-s", "cbf", "json", "binary", "pb", "binpb", "bin"]
SECONDS = ["90", "2.5", "500ms", "1h30m"]
# By the flag, or else by the word that the help has for its value. Any other takes free text.
VALUES = {
    "--method": ["automatic", "homogeneous", "path-following", "PATH_FOLLOWING"],
    "--linear-solver": ["automatic", "sparse-ldl", "dense-cholesky", "dense-qr"],
    "--priority": ["low", "normal", "high"],
    "--baseline": ["health", "library"],
    "--generate": ["lp", "qp:20", "socp", "sdp"],
    "FORMAT": FORMATS,
    "N": ["3"],
    "X": ["1e-6"],
    "R": ["2.5"],
    "SHARE": ["0.5"],
    "SIZE": ["4096", "64MiB", "1.5GB", "2g"],
    "SECONDS": SECONDS,
    "DURATION": SECONDS,
}


def spellings(flag):
    name, _, word = flag.partition("=")
    for spelled in (name, "--" + name[2:].replace("-", "_")):
        if not word:
            yield from (spelled, f"--no-{spelled[2:]}", f"{spelled}=false", f"{spelled}=1")
            continue
        for value in VALUES.get(name) or VALUES.get(word, ["text", "-", ""]):
            yield from (f"{spelled}={value}", spelled, value)


@pytest.mark.parametrize("command", ["solve", "check", "convert", "serve", "load"])
def test_every_spelling_of_every_flag_is_taken(command):
    words = [word for owner, flag in FLAGS if owner == command for word in spellings(flag)]
    assert len(words) > 20
    # The first fault ends the command, so this one shows that there was none before it.
    assert "unknown flag --the-end" in refusal(command, *words, "--the-end")


def test_every_variable_that_can_be_wrong_is_read():
    for command, flag in FLAGS:
        name, _, word = flag.partition("=")
        if name != "--generate" and (not word or name in VALUES or word in VALUES):
            variable = "CONEWIRE_" + name[2:].upper().replace("-", "_")
            assert f"{variable}=?" in refusal(command, **{variable: "?"})


def test_the_manuals_command_lines(release, server):
    portfolio = release / "examples/portfolio.qps"
    conewire("solve", portfolio, "--solution=s.csv", "--report=r.html", "--result", "r.json")
    assert Path("s.csv").read_text().startswith("kind,name,value,dual,active\n")
    assert "<html" in Path("r.html").read_text()
    conewire("check", portfolio, "-", stdin=Path("r.json").read_text())
    conewire("convert", portfolio, "model.json.gz")
    remote = ["--server", server["address"], "--time-limit=60", "--start=r.json"]
    assert solve("model.json.gz", *remote)["primalObjective"] == approx(43.1)
    text = conewire("convert", release / "examples/max_cut.dat-s", "-", "--to=cbf").stdout
    assert solve("-", stdin=text)["primalObjective"] == approx(4.5225425)
    load = ["load", "--generate=qp:5", "--calls=4", "--concurrency=2", "--json"]
    report = json.loads(conewire(*load, CONEWIRE_SERVER=server["address"]).stdout)
    assert (report["verified"], report["statuses"]) == (4, {"STATUS_OPTIMAL": 4})
    assert set(report["latencySeconds"]) >= {"mean", "p50", "p99", "max"}


def test_exit_codes(release):
    portfolio = release / "examples/portfolio.qps"
    conewire("solve", release / "examples/infeasible.mps", code=1)
    conewire("solve", portfolio, "--max-iterations=1", "--result=early.json", code=1)
    conewire("check", portfolio, "early.json", code=1)
    conewire("solve", "missing.mps", code=2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        conewire("solve", portfolio, "--attempts=1", CONEWIRE_SERVER=address, code=3)
        # An empty value undoes the variable, and leaves the next word alone.
        conewire("solve", "--server=", portfolio, CONEWIRE_SERVER=address)


def test_metrics_keep_their_names_and_types(release, server):
    solve(release / "examples/portfolio.qps", "--server", server["address"])
    with urlopen(f"http://{server['http_address']}/metrics") as page:
        types = re.findall(r"(?m)^# TYPE (.+)", page.read().decode())
    assert set(types) >= set((STORED / "metrics.txt").read_text().splitlines())
