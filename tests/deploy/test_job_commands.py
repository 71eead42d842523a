"""The commands submit, wait, jobs and cancel."""

import json
import re
import shutil
import subprocess

import pytest
from conftest import BINARY, ROOT, wait_until
from stores import ENDS_LONG_JOBS, await_job, command, numbered, start_long

import conewire

EXAMPLES = sorted(path for path in (ROOT / "examples").iterdir() if path.is_file())


def without_times(text):
    text = re.sub(r"(?m)^(Queued|Time|Solved|Phases).*\n", "", text)
    return re.sub(r" *[\d.]+(e-?\d+)? ?(s|ms|us|µs)\b", " TIME", text)


def test_wait_has_the_outputs_of_solve_without_the_file(new_replica, store, tmp_path):
    server = f"--server={new_replica(store.flag).address}"
    outputs = ["--solution=solution.csv", "--result=result.json", "--report=report.html"]
    for example in EXAMPLES:
        shutil.copy(example, tmp_path)
        code = 1 if "infeasible" in example.name else 0
        settings = [example.name, "--polish", "--threads=1", server]
        solved = command("solve", *settings, "--quiet", *outputs, code=code, cwd=tmp_path)
        solution = (tmp_path / "solution.csv").read_text()
        submitted = command("submit", *settings, cwd=tmp_path)
        assert re.fullmatch(r"[0-9a-f]{32}\n", submitted.stdout)
        assert submitted.stderr == solved.stderr
        for name in (example.name, "solution.csv", "result.json", "report.html"):
            (tmp_path / name).unlink()
        job = submitted.stdout.strip()
        waited = command("wait", job, server, "--quiet", *outputs, code=code, cwd=tmp_path)
        assert without_times(waited.stdout) == without_times(solved.stdout)
        assert waited.stderr == solved.stderr
        assert (tmp_path / "solution.csv").read_text() == solution
        assert example.name in (tmp_path / "report.html").read_text()
        command("check", example, tmp_path / "result.json")
        printed = command("wait", job, server, "--json", code=code).stdout
        assert printed == (tmp_path / "result.json").read_text()


def test_how_a_file_was_read_travels_with_it(new_replica):
    server = f"--server={new_replica().address}"
    text = "Minimize\n cost: apples\nSubject To\n some: apples >= 1.5\nGeneral\n apples\nEnd\n"
    submitted = command("submit", "-", "--format=lp", "--relax-integers", server, input=text)
    assert "keeps this job in memory" in submitted.stderr
    waited = command("wait", submitted.stdout.strip(), server, "--solution=-")
    assert re.search(r'variable,"apples",1\.(5|49999)', waited.stdout)
    assert re.search(r"(?m)^ *0 ", waited.stderr)


def test_warnings_of_the_result_are_shown(new_replica, jobs_of):
    replica = new_replica()
    job = jobs_of(replica).submit(conewire.Problem([[1, 1], [1, 1 - 1e-9]], [-1, -1]))
    with pytest.warns(conewire.DataWarning):
        (warning,) = jobs_of(replica).wait(job).warnings
    assert warning in command("wait", job.id, f"--server={replica.address}").stderr


def test_jobs_and_cancel(new_replica, tokens, jobs_of):
    replica = new_replica(tokens)
    ann = [f"--server={replica.address}", "--token=ann"]
    assert json.loads(command("jobs", "--json", *ann).stdout)["jobs"] == []
    jobs = jobs_of(replica, token="ann")
    done = jobs.submit(conewire.Problem([[1]], [1], name="red\x1b[31m"))
    jobs.wait(done)
    running = start_long(jobs)
    header, first, second = command("jobs", *ann).stdout.splitlines()
    assert header.split()[:4] == ["ID", "KIND", "STATE", "CALLER"]
    assert first.split()[:4] == [running.id, "job", "running", "ann"]
    assert second.split()[2] == "optimal"
    assert second.endswith("red\\x1b[31m")
    assert "no such job" in command("cancel", running.id, ann[0], "--token=bob", code=2).stderr
    assert command("cancel", running.id, *ann).stdout == "cancelled\n"
    assert "was cancelled" in command("wait", running.id, *ann, code=3).stderr
    assert command("cancel", done.id, "--delete", *ann).stdout == "deleted\n"
    assert "no such job" in command("wait", done.id, *ann, code=2).stderr
    (listed,) = json.loads(command("jobs", "--json", *ann).stdout)["jobs"]
    assert (listed["id"], listed["state"]) == (running.id, "JOB_STATE_CANCELLED")
    assert "UNAUTHENTICATED" in command("jobs", ann[0], code=3).stderr


def test_bad_input_has_the_exit_code_of_solve(new_replica, tmp_path):
    server = f"--server={new_replica().address}"
    short = '{"q": [1, 1], "G": [[1]], "h": [1]}'
    assert command("submit", "-", server, input=short, code=2).stdout == ""
    saddle = '{"q": [1, 1], "P": [[1, 3], [3, 1]]}'
    job = command("submit", "-", server, "--request-id=a", input=saddle).stdout
    assert command("submit", "-", server, "--request-id=a", input=saddle).stdout == job
    assert "P" in command("wait", job.strip(), server, code=2).stderr
    unwritable = f"--result={tmp_path}/no/result.json"
    assert "result.json" in command("wait", job.strip(), server, unwritable, code=2).stderr


@pytest.mark.parametrize("place", ["host=127.0.0.1 dbname=jobs", "postgresql:jobs"])
def test_a_database_in_another_form_is_not_taken_for_a_file(place, tmp_path):
    refused = command("serve", "--listen=127.0.0.1:0", f"--store={place}", code=2, cwd=tmp_path)
    assert "start with postgresql://" in refused.stderr
    assert list(tmp_path.iterdir()) == []


def test_wait_rides_out_a_restart(new_replica, store, jobs_of, spawn, tmp_path):
    replica = new_replica(store.flag, "--job-lease=1s")
    jobs = jobs_of(replica)
    job, log = start_long(jobs), tmp_path / "wait.log"
    with log.open("w") as out:
        words = [BINARY, "wait", job.id, f"--server={replica.address}", "--attempts=2"]
        waiting = spawn(words, stdout=out, stderr=subprocess.STDOUT)
    wait_until(lambda: re.search(r"(?m)^ *0 ", log.read_text()), "an iteration is shown live")
    replica.process.kill()
    replica.process.wait()
    wait_until(lambda: "trying again" in log.read_text(), "it misses the server")
    command("jobs", f"--server={replica.address}", "--attempts=4", code=3)
    replica.flags = (store.flag, ENDS_LONG_JOBS)
    replica.start()
    assert waiting.wait(60) == 1
    assert "time limit" in log.read_text()
    await_job(jobs, job, runs=2, attempts=2)
    assert jobs.wait(jobs.submit(numbered(1))).status == "optimal"
