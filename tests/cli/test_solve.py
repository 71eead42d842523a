import gzip
import json
import math
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest
from pytest import approx

from support import (
    BINARY,
    EXAMPLES,
    INFEASIBLE,
    OPTIMA,
    PATIENCE_SECONDS,
    PORTFOLIO,
    ROBUST_LP,
    UNBOUNDED,
    conewire,
    refusal,
    solution,
    solve,
    write,
)


def expect_entries(found, expected):
    """At a gap of 1e-8, a point on a curved boundary is known to about four digits."""
    assert list(found) == list(expected)
    for name, value_and_dual in expected.items():
        assert found[name][:2] == approx(value_and_dual, rel=1e-3, abs=1e-3), name


def shares(text):
    return {name: float(share) for share, name in re.findall(r"(?m)^ +([\d.]+)%  (.*)$", text)}


def test_every_example_has_a_known_answer():
    assert {path.name for path in EXAMPLES.glob("*.*")} == {*OPTIMA, INFEASIBLE.name}


@pytest.mark.parametrize("name", OPTIMA)
def test_example(name):
    done = conewire("solve", EXAMPLES / name, "--json")
    result = json.loads(done.stdout)
    assert result["status"] == "STATUS_OPTIMAL"
    assert result["primalObjective"] == approx(OPTIMA[name], rel=1e-6)
    assert done.stderr == ""


def test_prints_each_iteration_and_a_summary():
    text = conewire("solve", PORTFOLIO, "--result=result.json").stdout
    count = json.loads(Path("result.json").read_text())["iterations"]
    assert re.findall(r"(?m)^ +(\d+)  ", text) == [str(k) for k in range(count + 1)]
    assert "4 variables, 1 equality, 5 cone rows" in text
    assert re.search(r"(?m)^Status +optimal$", text)
    assert float(re.search(r"(?m)^Objective +(.*)$", text)[1]) == approx(43.1)
    assert conewire("solve", PORTFOLIO, "--quiet").stdout.startswith("Status")


def test_marks_where_the_solver_starts_again():
    # The least -y with y^2 <= x has neither an optimum nor a ray, so no first attempt succeeds.
    parabola = {"q": [0, -1], "G": [[-1, 0], [0, 0], [0, -1]], "h": [0, 0.5, 0], "dims": {"r": [3]}}
    text = conewire("solve", write("parabola.json", parabola), code=1).stdout
    assert "starting again: " in text
    assert "-0.00000000e" not in text


def test_solution_has_the_files_names_and_shadow_prices():
    expected = {
        "bonds": (0.5, 0),
        "stocks": (0.3, 0),
        "gold": (0.2, 0),
        "startups": (0, 30),
        "budget": (1, -10),
        "return": (4.81, 20),
    }
    expect_entries(solution(PORTFOLIO), expected)


def test_duals_of_a_maximum_are_gains():
    expected = {
        "chairs": (30, 3),
        "tables": (40, 4),
        "norm": (50, -5),
        "hours": (135, 10),
        "wood": (260, 0),
    }
    expect_entries(solution(ROBUST_LP), expected)


@pytest.mark.parametrize(("row", "sign"), [("L", 1), ("G", -1)])
def test_quadratic_constraint_has_one_value_and_one_dual(row, sign):
    # The least -x with x^2 + 2 x <= 8 is at x = 2, where the left side has the slope 6.
    text = (
        f"ROWS\n N cost\n {row} disc\nCOLUMNS\n x cost -1 disc {2 * sign}\n"
        f"RHS\n rhs disc {8 * sign}\nQCMATRIX disc\n x x {sign}\nENDATA\n"
    )
    expect_entries(solution("-", stdin=text), {"x": (2, 0), "disc": (8 * sign, -sign / 6)})


def test_matrix_entries_come_without_the_wires_scaling():
    found = solution(EXAMPLES / "max_cut.dat-s")
    # The best vectors of a ring of five are 144 degrees apart.
    assert found["block1(2,1)"][:2] == approx((0.25, math.cos(0.8 * math.pi)), abs=1e-3)
    assert found["block1(3,3)"][1] == approx(1)


def test_power_cone_of_many_members():
    # The greatest geometric mean with weights 1, 2, 5, of three numbers that add up to 8.
    text = (
        "VER\n3\nPOWCONES\n1 3\n3\n1\n2\n5\nOBJSENSE\nMAX\nVAR\n4 1\n@0:POW 4\nCON\n1 1\nL= 1\n"
        "OBJACOORD\n1\n3 1\nACOORD\n3\n0 0 1\n0 1 1\n0 2 1\nBCOORD\n1\n0 -8\n"
    )
    found = solution("-", stdin=text)
    values = [found[f"x{k}"][0] for k in range(4)]
    assert values == approx([1, 2, 5, (2**2 * 5**5) ** (1 / 8)], rel=1e-3)


def test_solution_as_gzipped_json():
    conewire("solve", PORTFOLIO, "--solution=answer.json.gz")
    answer = json.loads(gzip.decompress(Path("answer.json.gz").read_bytes()))
    assert (answer["status"], answer["objective"]) == ("STATUS_OPTIMAL", approx(43.1))
    assert answer["variables"][1]["name"] == "stocks"
    assert answer["constraints"][1] == {
        "name": "return",
        "value": approx(4.81),
        "dual": approx(20, rel=1e-4),
    }


def test_polishing_names_the_active_set():
    found = solution(PORTFOLIO, "--polish")
    assert found["startups"] == (0, approx(30), "lower")
    assert [name for name, entry in found.items() if entry[2]] == ["startups", "return"]
    summary = conewire("solve", PORTFOLIO, "--polish").stdout
    assert "2 active inequalities\n  return\n  lower bound of startups\n" in summary


def test_names_stay_text_in_csv_and_on_the_terminal():
    text = PORTFOLIO.read_text().replace("bonds", '=SUM(1,"2")').replace("gold", "złoto")
    assert list(solution("-", stdin=text))[:3] == ['\'=SUM(1,"2")', "stocks", "złoto"]
    text = INFEASIBLE.read_text().replace("north_oven", "\x1b[2Joven")
    assert "\\x1b[2Joven" in shares(conewire("solve", "-", stdin=text, code=1).stdout)


def test_infeasible_problem_names_the_conflict():
    done = conewire("solve", INFEASIBLE, code=1)
    assert re.search(r"(?m)^Status +primal infeasible$", done.stdout)
    assert set(list(shares(done.stdout))[:3]) == {"north_oven", "airport_order", "bridge_order"}
    assert sum(shares(done.stdout).values()) == approx(100, abs=1)
    assert solve(INFEASIBLE, code=1)["primalObjective"] == "Infinity"


def test_unbounded_problem_names_the_ray():
    done = conewire("solve", "-", stdin=UNBOUNDED, code=1)
    assert re.search(r"(?m)^Status +dual infeasible$", done.stdout)
    assert set(shares(done.stdout)) == {"open", "tied"}


def test_limits_give_the_best_point_and_advice():
    result = solve(ROBUST_LP, "--max-iterations=2", code=1)
    assert (result["status"], result["iterations"]) == ("STATUS_ITERATION_LIMIT", 2)
    assert len(result["x"]) == 3
    assert "Raise --time-limit" in conewire("solve", ROBUST_LP, "--time-limit=1ns", code=1).stdout


@pytest.mark.parametrize(
    ("flag", "shown"),
    [
        ("--method=homogeneous", "homogeneous embedding"),
        ("--method=path-following", "path following"),
        ("--linear-solver=sparse-ldl", "sparse LDL"),
        ("--linear-solver=dense-cholesky", "dense Cholesky"),
        ("--linear-solver=dense-qr", "dense QR"),
        ("--dualize", "Dualized"),
    ],
)
def test_settings_reach_the_solver(flag, shown):
    assert shown in conewire("solve", ROBUST_LP, flag).stdout


def test_starts_from_a_saved_result():
    conewire("solve", PORTFOLIO, "--result=last.json")
    again = conewire("solve", PORTFOLIO, "--start=last.json", "--result=last.json")
    assert "from a guess" in again.stdout
    assert "last.json: " in refusal("solve", ROBUST_LP, "--start=last.json")


def test_reads_gzipped_utf16_with_no_extension():
    Path("model").write_bytes(
        gzip.compress(PORTFOLIO.read_text().replace("\n", "\r\n").encode("utf-16"))
    )
    assert solve("model")["primalObjective"] == approx(43.1)


def test_bad_input_names_the_file_and_the_cause():
    write("comma.qps", PORTFOLIO.read_text().replace("8.1", "8,1"))
    assert "comma.qps: line 10: '8,1' is not a number" in refusal("solve", "comma.qps", "--json")
    Path("cut.qps.gz").write_bytes(gzip.compress(PORTFOLIO.read_bytes())[:-20])
    assert re.search(r"cut.qps.gz: line \d+: .* truncated", refusal("solve", "cut.qps.gz"))
    assert "absent.mps: No such file" in refusal("solve", "absent.mps")
    write("shape.json", {"q": [1], "G": [[1], [2]], "h": [1]})
    assert "shape.json: G has 2 rows" in refusal("solve", "shape.json", "--json")
    write("saddle.json", {"q": [0, 0], "P": [[1, 3], [3, 1]]})
    assert re.search("saddle.json: .*convex", refusal("solve", "saddle.json", "--json"))


def test_integers_are_relaxed_only_on_request():
    write("whole.mps", "ROWS\n N c\nCOLUMNS\n x c -1\nBOUNDS\n UI b x 2.5\nENDATA\n")
    assert "--relax-integers" in refusal("solve", "whole.mps")
    done = conewire("solve", "whole.mps", "--relax-integers", "--json")
    assert json.loads(done.stdout)["x"] == approx([2.5])
    assert "warning: whole.mps: line 6" in done.stderr


def test_outputs_are_checked_before_the_solve():
    write("model.qps", PORTFOLIO.read_text())
    assert "already an input" in refusal("solve", "model.qps", "--solution=./model.qps")
    assert Path("model.qps").read_text() == PORTFOLIO.read_text()
    assert "cannot write no/page.html" in refusal("solve", "model.qps", "--report=no/page.html")
    assert "only one output" in refusal("solve", "model.qps", "--json", "--solution=-")


def test_a_failed_write_is_an_error_and_spares_the_other_files():
    done = conewire("solve", PORTFOLIO, "--result=/dev/full", "--solution=answer.csv", code=2)
    assert "No space left" in done.stderr
    assert "stocks" in Path("answer.csv").read_text()


def test_interrupt_ends_the_program():
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([BINARY, "solve", "-"], **pipes) as process:
        # More than a pipe holds, so the program is reading by the time that this returns.
        process.stdin.write(b"\n" * 2**21)
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE_SECONDS) == -signal.SIGINT
        assert b"cancelled" in process.stderr.read()


def test_solves_on_a_server_with_a_token(serve):
    token = "0123456789abcdef0123456789abcdef"
    address = serve(f"--token-file={write('tokens', f'tests {token}')}")
    result = solve(PORTFOLIO, f"--server={address}", "--token-file=tokens")
    assert result["primalObjective"] == approx(43.1)
    assert solve(PORTFOLIO, CONEWIRE_SERVER=address, CONEWIRE_TOKEN=token)["x"] == result["x"]
    assert "UNAUTHENTICATED" in refusal("solve", PORTFOLIO, CONEWIRE_SERVER=address, code=3)


def test_a_server_that_is_out_of_reach_or_will_not_serve(serve):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        message = refusal("solve", PORTFOLIO, f"--server={address}", "--attempts=1", code=3)
    assert f"server {address}: UNAVAILABLE" in message
    small = serve("--max-dimension=2")
    assert "RESOURCE_EXHAUSTED" in refusal("solve", PORTFOLIO, f"--server={small}", code=3)


def test_solves_over_mutual_tls(serve):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj"
    subprocess.run([*command.split(), "/CN=unit.test"], capture_output=True, check=True)
    identity = ["--tls-cert=cert.pem", "--tls-key=key.pem"]
    server = f"--server={serve(*identity, '--tls-client-ca=cert.pem')}"
    trust = ["--tls-ca=cert.pem", "--tls-server-name=unit.test"]
    assert solve(PORTFOLIO, server, *trust, *identity)["primalObjective"] == approx(43.1)
    assert "UNAVAILABLE" in refusal("solve", PORTFOLIO, server, *trust, "--attempts=1", code=3)
    assert "check the --tls flags" in refusal("solve", PORTFOLIO, server, "--attempts=1", code=3)


def test_decomposes_on_request():
    done = conewire("solve", EXAMPLES / "max_cut.dat-s", "--decompose")
    assert re.search(r"Decomposed into \d cliques", done.stdout)
    assert "4.52254" in done.stdout


def test_reads_a_sparse_h():
    problem = {"q": [1], "G": {"rows": 2, "cols": 1, "dense": {"values": [1, -1]}}}
    write("sparse.json", problem | {"sparse_h": {"size": 2, "indices": [1], "values": [-3]}})
    assert solve("sparse.json", code=1)["status"] == "STATUS_PRIMAL_INFEASIBLE"
    write("sparse.json", problem | {"sparse_h": {"size": 2, "indices": [1], "values": [3]}})
    assert solve("sparse.json")["x"] == approx([-3])
    write("huge.json", problem | {"sparse_h": {"size": 2**31 - 1}})
    assert "sparse_h.size is 2147483647" in refusal("solve", "huge.json")
