"""What each call of the Jobs service sends and makes of the answers. It serves both clients."""

import enum
import itertools
import math
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from conewire import _errors
from conewire._encoding import Payload, chain
from conewire._errors import Backoff, Error
from conewire._events import EventReader, Iteration, IterationCallback, Result, Status, read_fields
from conewire._schema import (
    JobChunk,
    JobEvent,
    JobId,
    JobList,
    JobMessage,
    ListJobsRequest,
    Message,
    WatchJobRequest,
)

_LARGEST_PAGE = 1000
# Some 30 years. gRPC takes a deadline that overflows its clock for one that has passed.
_LONGEST_CALL_SECONDS = 1e9


class JobState(enum.StrEnum):
    """Where a job stands. DONE has a result, with any status."""

    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"
    # Stands for a state that a later version of the server has added.
    UNSPECIFIED = "unspecified"


@dataclass(frozen=True)
class Job:
    """A job as it was when the server answered. jobs.proto describes the fields."""

    id: str
    state: JobState
    name: str
    caller: str
    # Set once it is done, and once it has failed or was cancelled.
    status: Status | None
    error: Error | None = field(compare=False)
    last_iteration: Iteration | None = field(repr=False)
    rpc: str = field(repr=False)
    size: dict[str, int] = field(repr=False)
    durable: bool = field(repr=False)
    submit_time: float = field(repr=False)
    start_time: float = field(repr=False)
    finish_time: float = field(repr=False)
    expire_time: float = field(repr=False)
    age_seconds: float = field(repr=False)
    runs: int = field(repr=False)
    attempts: int = field(repr=False)
    memory_bytes: int = field(repr=False)
    stored_bytes: int = field(repr=False)


def _job(message: Message) -> Job:
    fields = read_fields(message, set(Job.__match_args__) - {"error"})
    last, code = fields["last_iteration"], message.error_code
    fields |= {
        "state": JobState(fields["state"]),
        "status": fields["status"] if message.status else None,
        "error": _errors.from_number(code, message.error_message) if code else None,
        "last_iteration": Iteration(**last) if message.HasField("last_iteration") else None,
    }
    return Job(**fields)


class Dialogue:
    """Calls that follow each other until `done`. A call that breaks is started again."""

    def __init__(self, method: str, timeout: float | None = None) -> None:
        self.method = method
        self.done = False
        self.outcome: Any = None
        self._deadline = None if timeout is None else time.monotonic() + timeout

    def requests(self) -> Iterator[bytes]:
        """Starts a call of `method`."""
        raise NotImplementedError

    def read(self, answer: bytes) -> bool:
        """Returns whether the call has had its last answer."""
        raise NotImplementedError

    def backoff_after_answer(self, backoff: Backoff) -> Backoff:
        return backoff

    def seconds_left(self) -> float | None:
        if self._deadline is None:
            return None
        return min(max(0, self._deadline - time.monotonic()), _LONGEST_CALL_SECONDS)

    def pause_after(self, error: Error, backoff: Backoff) -> float:
        """Raises the error if there is no further attempt."""
        left = self.seconds_left()
        if left is not None and error.code == "DEADLINE_EXCEEDED":
            raise Error(f"{error.code}: the wait timed out, and the job goes on", error.code)
        return min(backoff.wait_after(error), math.inf if left is None else left)

    def _finish(self, outcome: Any) -> bool:
        self.outcome, self.done = outcome, True
        return True


class Submission(Dialogue):
    def __init__(self, request: Payload, request_id: str | None) -> None:
        super().__init__("SubmitJob")
        self._request = request
        # With one, a call that is repeated makes no second job.
        self._request_id = JobChunk(request_id=request_id or uuid.uuid4().hex).SerializeToString()

    def requests(self) -> Iterator[bytes]:
        parts = self._request.parts_within(JobChunk, "part")
        return chain(JobChunk, itertools.chain([next(parts) + self._request_id], parts))

    def read(self, answer: bytes) -> bool:
        event = JobEvent.FromString(answer)
        if event.HasField("refused"):
            raise Refusal(_errors.from_refusal(event.refused))
        return event.HasField("job") and self._finish(_job(event.job))


class Refusal(Exception):
    """Carries an error that came as an event, and may pass."""

    def __init__(self, error: Error) -> None:
        self.error = error


class AboutJob(Dialogue):
    def __init__(self, method: str, job: Job | str) -> None:
        super().__init__(method)
        self._request = JobId(id=_id_of(job)).SerializeToString()

    def requests(self) -> Iterator[bytes]:
        return iter([self._request])

    def read(self, answer: bytes) -> bool:
        return self._finish(_job(JobMessage.FromString(answer)))


class Listing(Dialogue):
    def __init__(self, method: str) -> None:
        super().__init__(method)
        self.outcome = []
        self._request = ListJobsRequest(page_size=_LARGEST_PAGE if method == "ListJobs" else 0)

    def requests(self) -> Iterator[bytes]:
        return iter([self._request.SerializeToString()])

    def read(self, answer: bytes) -> bool:
        page = JobList.FromString(answer)
        self.outcome.extend(map(_job, page.jobs))
        self._request.page_token = page.next_page_token
        self.done = not page.next_page_token
        return True


class Waiting(Dialogue):
    """Watches the job until it has finished, and then fetches its result."""

    def __init__(
        self, job: Job | str, on_iteration: IterationCallback | None, timeout: float | None
    ) -> None:
        super().__init__("WatchJob", timeout)
        self._position = WatchJobRequest(id=_id_of(job), omit_progress=on_iteration is None)
        self._on_iteration = on_iteration
        self._reader = EventReader()

    def requests(self) -> Iterator[bytes]:
        self._reader = EventReader()
        request = self._position if self.method == "WatchJob" else JobId(id=self._position.id)
        return iter([request.SerializeToString()])

    def read(self, answer: bytes) -> bool:
        message = JobEvent.FromString(answer)
        if message.HasField("finished"):
            if error := _job(message.finished).error:
                raise error
            self.method = "GetJobResult"
            return True
        if message.HasField("job") and message.job.runs != self._position.run:
            self._position.run, self._position.skip_events = message.job.runs, 0
        event = self._reader.read(message)
        if isinstance(event, Result):
            return self._finish(event)
        if event:
            self._position.skip_events += 1
        if self._on_iteration and isinstance(event, Iteration):
            self._on_iteration(event)
        return False

    def backoff_after_answer(self, backoff: Backoff) -> Backoff:
        return backoff.endless()


def _id_of(job: Job | str) -> str:
    return job.id if isinstance(job, Job) else job
