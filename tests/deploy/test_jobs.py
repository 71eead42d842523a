"""What callers see of the Jobs service, with each store."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import callers
import grpc
import numpy as np
import pytest
from conftest import MIB, wait_until
from stores import LONG, await_job, numbered, refusal, start_long, verify

import conewire
from conewire import _schema


def ask(replica, method, request, token="ann", compression=None):
    """Returns the call, whose answers are serialized."""
    opened = callers.channel(replica.address)
    call = opened.unary_stream(_schema.JOBS_SERVICE + method)
    message = request if isinstance(request, bytes) else request.SerializeToString()
    answers = call(message, metadata=callers.bearer(token), compression=compression, timeout=60)
    answers.channel = opened
    return answers


def code_of(call):
    with pytest.raises(grpc.RpcError):
        list(call)
    return call.code().name


def test_a_job_has_the_iterations_and_the_result_of_a_solve(new_replica, store, jobs_of):
    replica = new_replica(store.flag)
    jobs, problem = jobs_of(replica), callers.clipping(200_000)
    job = jobs.submit(problem, threads=1)
    assert job.durable
    assert job.size["variables"] == 200_000
    live, afterwards, direct = [], [], []
    result = jobs.wait(job, on_iteration=live.append)
    np.testing.assert_array_equal(jobs.wait(job.id, on_iteration=afterwards.append).x, result.x)
    with conewire.Client(replica.address) as client:
        expected = client.solve(problem, threads=1, on_iteration=direct.append)
    for name in "xsyz":
        np.testing.assert_array_equal(getattr(result, name), getattr(expected, name))
    assert live == afterwards
    assert [each.gap for each in live] == [each.gap for each in direct]
    done = jobs.get(job)
    assert (done.state, done.status, done.runs, done.error) == ("done", "optimal", 1, None)
    assert done.last_iteration == live[-1]
    assert done.submit_time <= done.start_time <= done.finish_time < done.expire_time
    assert result.solve_id == job.id
    assert done.stored_bytes >= int(store.sql("SELECT sum(length(data)) FROM conewire_parts")[0])


def test_a_watch_resumes_on_another_replica(new_replica, store, jobs_of):
    jobs = jobs_of(new_replica(store.flag))
    job = jobs.submit(callers.max_cut(10))
    jobs.wait(job)
    other = new_replica(store.flag)

    def events(**position):
        answers = ask(other, "WatchJob", _schema.WatchJobRequest(id=job.id, **position))
        return [_schema.JobEvent.FromString(answer) for answer in answers]

    whole = events()
    kinds = [event.WhichOneof("event") for event in whole]
    assert kinds == ["job", "started", *["iteration"] * (len(kinds) - 3), "finished"]
    assert events(run=1, skip_events=3)[1:-1] == whole[4:-1] != []
    assert events(run=7, skip_events=3)[1:-1] == whole[1:-1]
    assert events(run=1, skip_events=-5)[1:-1] == whole[1:-1]
    assert len(events(omit_progress=True)) == 2


def test_bad_data_fails_the_submission_and_a_later_fault_the_job(new_replica, store, jobs_of):
    jobs = jobs_of(new_replica(store.flag, "--max-memory=20MiB"))
    with pytest.raises(conewire.InvalidArgumentError, match="q"):
        jobs.submit(conewire.Problem(None, [np.nan]))
    assert "--max-memory" in refusal(jobs.submit, callers.clipping(300_000))
    assert "request_id" in refusal(jobs.submit, numbered(1), request_id="x" * 257)
    assert jobs.list() == []
    job = jobs.submit(conewire.Problem([[1, 3], [3, 1]], [1, 1]))
    with pytest.raises(conewire.InvalidArgumentError, match="not convex"):
        jobs.wait(job)
    assert jobs.get(job).state == "failed"


@pytest.mark.parametrize("size", [2, 50_000])
def test_a_repeated_submission_is_one_job(new_replica, store, tokens, jobs_of, size):
    replicas = [new_replica(store.flag, tokens) for _ in range(2)]
    ann, problem = jobs_of(*replicas, token="ann"), callers.clipping(size)
    with ThreadPoolExecutor(6) as pool:
        (job,) = set(pool.map(lambda _: ann.submit(problem, request_id="a").id, range(6)))
    assert ann.wait(job).status == "optimal"
    (listed,) = ann.list()
    assert store.sql("SELECT bytes FROM conewire_store") == [str(listed.stored_bytes)]
    assert jobs_of(*replicas, token="bob").submit(problem, request_id="a").id != job
    ann.delete(job)
    assert ann.submit(problem, request_id="a").id != job


def test_a_callers_text_is_only_data(new_replica, store, tmp_path, jobs_of):
    text = "'); DROP TABLE conewire_jobs; -- $1 {now} \0 é"
    (tmp_path / "odd").write_bytes(b"o'\"$2;\xff odd\n")
    jobs = jobs_of(new_replica(store.flag, f"--token-file={tmp_path / 'odd'}"), token="odd")
    job = jobs.submit(conewire.Problem([[1]], [1], name=text), request_id=text)
    assert jobs.submit(numbered(1), request_id=text).id == job.id
    # The 200th byte is the first half of a character.
    cut = jobs.submit(conewire.Problem([[1]], [1], name="x" + "é" * 3_000_000))
    assert jobs.wait(cut).status == "optimal"
    assert [each.name for each in jobs.list()] == ["x" + "é" * 99, text]
    assert "NOT_FOUND" in refusal(jobs.get, text)


def test_a_caller_sees_its_own_jobs_and_an_operator_all(new_replica, store, tokens, jobs_of):
    replica = new_replica(store.flag, tokens)
    ann, bob, root = (jobs_of(replica, token=name) for name in ("ann", "bob", "root"))
    done, running = ann.submit(numbered(1)), start_long(ann)
    ann.wait(done)
    for method in ("GetJob", "WatchJob", "GetJobResult", "GetJobInput", "CancelJob", "DeleteJob"):
        for job in (done, running):
            assert code_of(ask(replica, method, _schema.JobId(id=job.id), "bob")) == "NOT_FOUND"
    for method in _schema.JobId.DESCRIPTOR.file.services_by_name["Jobs"].methods:
        assert code_of(ask(replica, method.name, b"", "wrong")) == "UNAUTHENTICATED"
    assert refusal(bob.get, done) == refusal(bob.get, "0" * 32)
    assert bob.list() == []
    assert "PERMISSION_DENIED" in refusal(bob.list_calls)
    assert [(job.id, job.caller) for job in root.list()] == [(running.id, "ann"), (done.id, "ann")]
    verify(root.wait(done), 1)
    assert root.cancel(running).state == "cancelled"
    assert "an operator cancelled" in refusal(ann.wait, running)


def test_jobs_stay_with_an_unnamed_token_when_its_line_moves(new_replica, store, tmp_path, jobs_of):
    def serving(lines):
        (tmp_path / "unnamed").write_text(lines)
        return new_replica(store.flag, f"--token-file={tmp_path / 'unnamed'}")

    job = jobs_of(serving("abc\nother\n"), token="abc").submit(numbered(1), request_id="a")
    # The SHA-256 of "abc" starts so.
    assert job.caller == "token-ba7816bf8f01"
    moved = serving("other\nabc\n")
    assert jobs_of(moved, token="other").list() == []
    assert jobs_of(moved, token="abc").submit(numbered(1), request_id="a").id == job.id
    verify(jobs_of(serving(f"{job.caller} next\n"), token="next").wait(job), 1)


def test_an_operator_lists_and_cancels_ordinary_calls(new_replica, tokens, jobs_of):
    replica = new_replica(tokens)
    root, bob = jobs_of(replica, token="root"), jobs_of(replica, token="bob")
    with conewire.Client(replica.address, token="ann") as ann, ThreadPoolExecutor() as pool:
        outcome = pool.submit(refusal, ann.solve, LONG, threads=1)
        (call,) = wait_until(
            lambda: [call for call in root.list_calls() if call.last_iteration], "it iterates"
        )
        assert (call.caller, call.state, call.rpc) == ("ann", "running", "SolveChunked")
        assert call.size["variables"] == len(LONG.q)
        assert call.age_seconds > 0
        assert call.memory_bytes > MIB
        assert "NOT_FOUND" in refusal(bob.cancel, call)
        assert root.cancel(call).state == "cancelled"
        assert "an operator cancelled" in outcome.result()
    assert root.list_calls() == []


def test_pages_have_every_job_once(new_replica, store, jobs_of):
    replica = new_replica(store.flag)
    jobs = jobs_of(replica)
    ids = [jobs.submit(numbered(number)).id for number in range(7)]
    pages, request = [], _schema.ListJobsRequest(page_size=3)
    while not pages or request.page_token:
        page = _schema.JobList.FromString(next(ask(replica, "ListJobs", request)))
        pages.append([job.id for job in page.jobs])
        request.page_token = page.next_page_token
        jobs.delete(page.jobs[-1].id)
    assert pages == [ids[:3:-1], ids[3:0:-1], ids[:1]]
    for bad in ({"page_token": "1-' OR ''='"}, {"page_size": -1}):
        request = _schema.ListJobsRequest(**bad)
        assert code_of(ask(replica, "ListJobs", request)) == "INVALID_ARGUMENT"


def test_cancelling_on_one_replica_frees_the_worker_of_another(new_replica, store, jobs_of):
    busy = new_replica(store.flag, "--workers=1")
    first = start_long(jobs_of(busy))
    queued, last = (jobs_of(busy).submit(numbered(number)) for number in (1, 2))
    wait_until(lambda: busy.metric("conewire_queued_jobs") == 2, "the queue's depth is shown")
    assert "DEADLINE_EXCEEDED" in refusal(jobs_of(busy).wait, queued, timeout=0.05)
    assert code_of(ask(busy, "GetJobResult", _schema.JobId(id=first.id))) == "FAILED_PRECONDITION"
    assert jobs_of(busy).cancel(queued).state == "cancelled"
    jobs = jobs_of(new_replica(store.flag, "--max-memory=1"))
    assert jobs.cancel(first).state == "cancelled"
    verify(jobs.wait(last), 2)
    assert jobs.cancel(last).state == "done"
    assert jobs.get(queued).runs == 0
    assert "CANCELLED" in refusal(jobs.wait, first)


def test_a_replica_takes_the_next_job_that_it_has_room_for(new_replica, store, jobs_of):
    jobs = jobs_of(new_replica(store.flag, "--workers=1"))
    start_long(jobs)
    large, small = jobs.submit(callers.clipping(50_000)), jobs.submit(numbered(3))
    new_replica(store.flag, f"--max-memory={large.memory_bytes - 1}")
    verify(jobs.wait(small), 3)
    assert jobs.get(large).runs == 0
    new_replica(store.flag)
    assert jobs.wait(large).status == "optimal"


def test_callers_take_turns_by_priority(new_replica, store, tokens, jobs_of):
    replica = new_replica(store.flag, tokens, "--workers=1")
    ann, bob, root = (jobs_of(replica, token=name) for name in ("ann", "bob", "root"))
    blocker = start_long(root)
    backlog = [ann.submit(numbered(number)) for number in range(8)]
    other, urgent = bob.submit(numbered(8)), ann.submit(numbered(9), priority="high")
    root.cancel(blocker)
    ann.wait(backlog[-1])
    order = [job.id for job in sorted(root.list(), key=lambda job: job.start_time)]
    assert [job for job in order if job not in (other.id, urgent.id)][1:] == [
        job.id for job in backlog
    ]
    assert order.index(urgent.id) < order.index(other.id) < order.index(backlog[2].id)


def test_limits_on_callers_hold_for_jobs(new_replica, store, tokens, jobs_of):
    replica = new_replica(store.flag, tokens, "--workers=2", "--max-workers-per-caller=1")
    ann, bob = jobs_of(replica, token="ann"), jobs_of(replica, token="bob")
    first, second = start_long(ann), ann.submit(numbered(1))
    verify(bob.wait(bob.submit(numbered(2))), 2)
    assert ann.get(second).runs == 0
    ann.cancel(first)
    verify(ann.wait(second), 1)


def test_a_small_job_passes_long_ones(new_replica, store, tokens, jobs_of):
    replica = new_replica(store.flag, tokens, "--threads=1")
    ann, bob = jobs_of(replica, token="ann"), jobs_of(replica, token="bob")
    long = start_long(ann)
    verify(bob.wait(bob.submit(numbered(2))), 2)
    assert ann.get(long).state == "running"


def test_stored_bytes_have_limits(new_replica, store, tokens, jobs_of):
    limits = ("--max-stored-bytes=3MiB", "--max-stored-bytes-per-caller=2MiB")
    replica = new_replica(store.flag, tokens, *limits)
    ann, bob, root = (jobs_of(replica, token=name) for name in ("ann", "bob", "root"))
    problem = callers.clipping(16_000)
    assert "the limit is 3MiB" in refusal(ann.submit, callers.clipping(64_000))
    first = ann.submit(problem, request_id="first")
    assert 1 * MIB < first.stored_bytes < 1.5 * MIB
    assert "(--max-stored-bytes-per-caller)" in refusal(ann.submit, problem)
    assert ann.submit(problem, request_id="first").id == first.id
    bob.submit(problem)
    assert "(--max-stored-bytes)" in refusal(root.submit, problem)
    assert ann.wait(first).status == "optimal"
    ann.delete(first)
    assert "NOT_FOUND" in refusal(ann.get, first)
    assert root.wait(root.submit(problem)).status == "optimal"


def test_results_expire_and_leave_nothing(new_replica, store, jobs_of):
    replica = new_replica(store.flag, "--job-retention=100ms")
    jobs = jobs_of(replica)
    running = start_long(jobs)
    finished = [jobs.submit(numbered(number)) for number in range(40)]
    wait_until(lambda: [job.id for job in jobs.list()] == [running.id], "the others expire")
    assert "NOT_FOUND" in refusal(jobs.wait, finished[0])
    await_job(jobs, running, state="running")
    jobs.delete(running)
    wait_until(lambda: store.sql("SELECT count(*) FROM conewire_jobs") == ["0"], "all are swept")
    assert store.sql("SELECT count(*) FROM conewire_parts") == ["0"]
    assert store.sql(
        "SELECT bytes FROM conewire_store UNION SELECT bytes FROM conewire_callers"
    ) == ["0"]
    wait_until(lambda: replica.metric("conewire_running_solves") == 0, "the worker is free")


def test_requests_are_small_and_readers_hold_nothing(new_replica, tokens, jobs_of):
    replica = new_replica(tokens)
    jobs = jobs_of(replica, token="ann")
    job = jobs.submit(conewire.Problem(None, np.zeros(4_000_000)))
    jobs.wait(job)
    for method in ("GetJob", "WatchJob", "ListJobs"):
        call = ask(replica, method, bytes(50 * MIB), compression=grpc.Compression.Gzip)
        assert code_of(call) == "RESOURCE_EXHAUSTED"
    # There are more of them than the server has threads for its store.
    unread = [ask(replica, "GetJobResult", _schema.JobId(id=job.id)) for _ in range(8)]
    assert all(next(call) for call in unread)
    verify(jobs.wait(jobs.submit(numbered(1))), 1)
    assert replica.metric("conewire_queued_bytes") < MIB


def test_a_revoked_token_ends_its_watch(new_replica, tokens, tmp_path, jobs_of):
    replica = new_replica(tokens)
    job = start_long(jobs_of(replica, token="ann"))
    watch = ask(replica, "WatchJob", _schema.WatchJobRequest(id=job.id))
    next(watch)
    (tmp_path / "job-tokens").write_text("bob bob\n")
    replica.process.send_signal(1)
    assert code_of(watch) == "UNAUTHENTICATED"


def test_a_timeout_ends_only_the_wait(new_replica, jobs_of):
    jobs = jobs_of(new_replica())
    verify(jobs.wait(jobs.submit(numbered(1)), timeout=np.inf), 1)
    job = start_long(jobs)
    assert "the wait timed out" in refusal(jobs.wait, job, timeout=0.05)
    assert jobs.get(job).state == "running"


def test_the_asyncio_client(new_replica):
    async def work(address):
        async with conewire.AsyncClient(address) as client:
            jobs = await asyncio.gather(*(client.jobs.submit(numbered(k)) for k in range(5)))
            for number, result in enumerate(await asyncio.gather(*map(client.jobs.wait, jobs))):
                verify(result, number)
            assert not (await client.jobs.get(jobs[0])).durable
            assert (await client.jobs.cancel(jobs[0])).state == "done"
            await client.jobs.delete(jobs[0])
            assert len(await client.jobs.list()) == 4
            with pytest.raises(conewire.InvalidArgumentError):
                await client.jobs.submit(conewire.Problem(None, [np.nan]))

    asyncio.run(work(new_replica().address))
