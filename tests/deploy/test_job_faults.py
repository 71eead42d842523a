"""Jobs on replicas that die, freeze and drain, and in stores that stall, crash and fill up."""

import collections
import contextlib
import resource
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import callers
import numpy as np
import pytest
from conftest import MIB, wait_until
from stores import (
    ENDS_LONG_JOBS,
    SqliteStore,
    await_job,
    command,
    numbered,
    refusal,
    start_long,
    verify,
)

STORED = Path(__file__).parent / "stored"
SHORT_LEASE = "--job-lease=1s"


def solve_tiny(replica):
    with callers.channel(replica.address) as opened:
        assert callers.solve_tiny(opened).x[0] == pytest.approx(1)


def kill(replica):
    replica.process.kill()
    replica.process.wait()


def stop(replica):
    replica.process.terminate()
    assert replica.process.wait(60) == 0


def test_a_drain_hands_back_without_counting_an_attempt(new_replica, store, jobs_of):
    flags = (store.flag, "--workers=1", "--max-job-attempts=1", "--shutdown-grace=0")
    replica = new_replica(*flags)
    jobs = jobs_of(replica)
    running, queued = start_long(jobs), jobs.submit(numbered(4))
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(jobs.wait, running, timeout=120)
        stop(replica)
        assert store.sql("SELECT state || attempts FROM conewire_jobs") == ["queued0"] * 2
        replica.flags = (*flags, ENDS_LONG_JOBS)
        replica.start()
        assert waiting.result().status == "time_limit"
    await_job(jobs, running, runs=2, attempts=1)
    await_job(jobs, queued, state="done", runs=1)


def test_a_job_that_keeps_killing_replicas_fails(new_replica, store, jobs_of):
    replica = new_replica(store.flag, SHORT_LEASE, "--max-job-attempts=2", "--workers=2")
    jobs = jobs_of(replica)
    both = [start_long(jobs), start_long(jobs)]
    kill(replica)
    replica.start()
    # In their last attempts they run apart, so the one does not take the other with it.
    apart = [("queued", 1), ("running", 2)]
    wait_until(lambda: sorted((job.state, job.runs) for job in jobs.list()) == apart, "one runs")
    time.sleep(0.6)
    bystander, killer = sorted(map(jobs.get, both), key=lambda job: job.runs)
    assert bystander.runs == 1
    kill(replica)
    replica.flags = (store.flag, ENDS_LONG_JOBS, "--max-job-attempts=2")
    replica.start()
    assert "died or stopped answering in each of 2 attempts" in refusal(jobs.wait, killer)
    assert jobs.wait(bystander).status == "time_limit"
    wait_until(lambda: killer.id in str(replica.events("job_lost")), "the loss is logged")


def test_a_replica_that_was_frozen_changes_nothing(new_replica, store, jobs_of):
    frozen = new_replica(store.flag, SHORT_LEASE, "--shutdown-grace=0", "--workers=1")
    job = start_long(jobs_of(frozen))
    jobs = jobs_of(new_replica(store.flag))
    # A process that froze while it wrote would keep the lock of an SQLite file.
    with store.stalled():
        frozen.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: "(stopped)" in status_of(frozen), "it has stopped")
    await_job(jobs, job, state="running", runs=2)
    frozen.process.send_signal(signal.SIGCONT)
    wait_until(lambda: frozen.events("solve"), "it gives up its run")
    stop(frozen)
    now = jobs.get(job)
    assert (now.state, now.runs, now.attempts) == ("running", 2, 2)


def status_of(replica):
    return Path(f"/proc/{replica.process.pid}/status").read_text()


def test_a_result_waits_for_a_store_that_is_down(new_replica, store, jobs_of):
    replica = new_replica(store.flag, SHORT_LEASE)
    jobs = jobs_of(replica)
    job = jobs.submit(callers.max_cut(1500), threads=1, time_limit_seconds=1.5)
    wait_until(
        lambda: replica.metric("conewire_running_solves") or replica.events("solve"), "it runs"
    )
    with store.down():
        said = refusal(jobs_of(replica, retry_seconds=0).submit, numbered(1))
        assert "UNAVAILABLE: the job store is not available" in said
        wait_until(lambda: replica.metric("conewire_running_solves") == 0, "the worker is free")
        wait_until(lambda: replica.metric("conewire_store_up") == 0, "the outage is shown")
        solve_tiny(replica)
    assert jobs.wait(job).status == "time_limit"
    assert jobs.get(job).runs == 1
    assert replica.events("store_down")


def test_a_stalled_database_holds_up_nothing_else(new_replica, postgres, tokens, jobs_of):
    replica = new_replica(postgres.flag, tokens, "--workers=1", "--shutdown-grace=0")
    ann, root = jobs_of(replica, token="ann", retry_seconds=0), jobs_of(replica, token="root")
    job = start_long(ann)
    with ThreadPoolExecutor(40) as pool, postgres.stalled():
        stuck = [pool.submit(refusal, ann.submit, numbered(1)) for _ in range(20)]
        stuck += [pool.submit(refusal, ann.get, job) for _ in range(20)]
        assert root.list_calls() == []
        assert replica.metric("conewire_running_solves") <= 1
        for outcome in stuck:
            assert "the job store is not available" in outcome.result()
        stop(replica)


def test_ordinary_solves_go_on_beside_a_stalled_store(new_replica, store, jobs_of):
    replica = new_replica(store.flag)
    jobs = jobs_of(replica)
    with ThreadPoolExecutor(30) as pool:
        with store.stalled():
            submissions = [pool.submit(jobs.submit, numbered(number)) for number in range(30)]
            wait_until(lambda: replica.metric("conewire_queued_bytes") > 0, "they wait")
            for _ in range(20):
                solve_tiny(replica)
            assert not any(submission.done() for submission in submissions)
        for number, submission in enumerate(submissions):
            verify(jobs.wait(submission.result()), number)
    assert len(jobs.list()) == 30


def test_a_file_that_cannot_grow(new_replica, tmp_path, jobs_of):
    replica = new_replica(f"--store={tmp_path}/jobs.db")
    jobs = jobs_of(replica, retry_seconds=0)
    kept = jobs.submit(numbered(5))
    jobs.wait(kept)
    unlimited = resource.RLIM_INFINITY
    resource.prlimit(replica.process.pid, resource.RLIMIT_FSIZE, (2 * MIB, unlimited))
    assert "disk" in refusal(jobs.submit, callers.clipping(100_000))
    solve_tiny(replica)
    verify(jobs.wait(kept), 5)
    assert len(jobs.list()) == 1
    resource.prlimit(replica.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    assert jobs.wait(jobs.submit(callers.clipping(100_000))).status == "optimal"
    assert (tmp_path / "jobs.db").stat().st_mode & 0o077 == 0


def test_a_server_starts_before_its_database_and_logs_no_password(new_replica, postgres, jobs_of):
    with postgres.down():
        replica = new_replica(postgres.flag.replace("@", ":hunter2@"))
        solve_tiny(replica)
        assert "hunter2" not in refusal(jobs_of(replica, retry_seconds=0).list)
        wait_until(lambda: replica.events("store_down"), "the outage is logged")
    jobs = jobs_of(replica)
    verify(jobs.wait(jobs.submit(numbered(2))), 2)
    assert "hunter2" not in replica.log.read_text()


@pytest.mark.parametrize(
    "place",
    [
        "postgresql://me:hunter2%zz@127.0.0.1:1/jobs",
        "postgresql://me:a@hunter2@127.0.0.1:1/jobs",
        "postgresql://me:hunter2/a@127.0.0.1:1/jobs",
        "postgre://me:hunter2@127.0.0.1:1/jobs",
        "host=127.0.0.1 password=hunter2",
        "no/such/folder/jobs.db",
        "notes.txt",
    ],
)
def test_a_bad_store_is_refused_at_the_start(place, tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("This is no database.\n" * 50)
    said = command("serve", "--listen=127.0.0.1:0", f"--store={place}", code=2, cwd=tmp_path).stderr
    assert "--store" in said
    assert "hunter2" not in said
    assert list(tmp_path.iterdir()) == [notes]
    assert notes.read_text() == "This is no database.\n" * 50


def test_replicas_start_at_once_and_refuse_a_later_schema(new_replica, store, jobs_of):
    with ThreadPoolExecutor() as pool:
        hosts = [f"127.0.0.{number}:0" for number in range(1, 5)]
        replicas = list(pool.map(lambda host: new_replica(store.flag, address=host), hosts))
    for replica in replicas:
        assert jobs_of(replica, retry_seconds=0).list() == []
    assert store.sql("SELECT version FROM conewire_store") == ["1"]
    store.sql("UPDATE conewire_store SET version = 2")
    assert "version 2" in command("serve", "--listen=127.0.0.1:0", store.flag, code=2).stderr


def test_a_store_of_version_1_opens_whole(new_replica, store, jobs_of):
    if isinstance(store, SqliteStore):
        shutil.copy(STORED / "jobs-1.db", store.path)
    else:
        store.sql((STORED / "jobs-1.sql").read_text())
    replica = new_replica(store.flag)
    jobs = jobs_of(replica)
    stored = {job.name: job for job in jobs.list()}
    assert set(stored) == {"", "saddle", "job 1", "job 2", "job 3"}
    depot = command("wait", stored[""].id, f"--server={replica.address}", "--solution=-")
    assert depot.stdout == (STORED / "depot.csv").read_text()
    assert stored["saddle"].error.code == "INVALID_ARGUMENT"
    assert stored["job 1"].state == "cancelled"
    # One was queued, and one was running when its server was killed.
    verify(jobs.wait(stored["job 2"]), 2)
    verify(jobs.wait(stored["job 3"]), 3)
    assert jobs.get(stored["job 3"]).runs == 2
    assert jobs.submit(numbered(9), request_id="second").id == stored["job 2"].id


def test_a_thousand_jobs_through_every_fault(new_replica, postgres, tokens, jobs_of):
    # A job may be on each replica that fails, and on a loaded machine miss a renewal too.
    flags = (postgres.flag, tokens, "--job-lease=2s", "--max-job-attempts=10")
    flags += ("--workers=2", "--max-workers-per-caller=1")
    long, ends_long_jobs = callers.max_cut(2000), "--max-solve-time=2"
    killed = new_replica(*flags, address="127.0.0.1:0")
    long_jobs = [start_long(jobs_of(killed, token="bob"), long)]
    frozen = new_replica(*flags, address="127.0.0.2:0")
    long_jobs += [start_long(jobs_of(frozen, token="bob"), long)]
    sound = new_replica(*flags, ends_long_jobs, address="127.0.0.3:0")
    ann = jobs_of(killed, frozen, sound, token="ann")
    bob = jobs_of(sound, token="bob")
    logged = []

    def reach(count):
        wait_until(lambda: sum(each.done() for each in submissions) >= count, f"{count} are in")

    def submit(number):
        # Spreads the jobs over the faults.
        wait_until(lambda: number < allowed, "its turn has come")
        return ann.submit(numbered(number))

    allowed = 150
    with ThreadPoolExecutor(16) as pool, contextlib.ExitStack() as at_the_end:
        at_the_end.callback(pool.shutdown, wait=False, cancel_futures=True)
        at_the_end.callback(frozen.process.send_signal, signal.SIGCONT)
        submissions = [pool.submit(submit, number) for number in range(1000)]
        reach(100)
        kill(killed)
        logged += killed.events("solve")
        killed.flags = (*flags, ends_long_jobs)
        killed.start()

        allowed = 500
        reach(250)
        frozen.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: bob.get(long_jobs[1]).runs > 1, "the frozen replica's job runs again")
        frozen.process.send_signal(signal.SIGCONT)

        allowed = 1000
        reach(700)
        with postgres.down():
            time.sleep(0.5)
        ids = [submission.result().id for submission in submissions]
        results = list(pool.map(ann.wait, ids))

    for number, result in enumerate(results):
        verify(result, number)
    assert sorted(job.id for job in ann.list()) == sorted(ids)
    for job in long_jobs:
        result = bob.wait(job)
        assert result.status in ("time_limit", "optimal")
        assert np.isfinite(result.x).all()
        assert bob.get(job).runs > 1
    with_results = "SELECT DISTINCT job, run FROM conewire_parts WHERE kind = 2"
    assert postgres.sql(f"SELECT count(*) FROM ({with_results}) AS runs") == ["1002"]
    logged += [line for replica in (killed, frozen, sound) for line in replica.events("solve")]
    delivered = collections.Counter(line["solve_id"] for line in logged if line["code"] == "OK")
    assert set(delivered.values()) == {1}
