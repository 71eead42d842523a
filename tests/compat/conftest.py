import json
import os
import subprocess

import pytest

from support import BINARY, ROOT, wait_until

RELEASE = "cd2721c494eebbc2f5ed38510e69fcc03914bcb3"


@pytest.fixture(autouse=True)
def _as_a_new_user(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in list(filter(lambda name: name.startswith("CONEWIRE_"), os.environ)):
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """The released commit's files."""
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False
    )
    assert archive.returncode == 0, f"this suite needs the commit {RELEASE}: {archive.stderr}"
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The log line with which today's server says where it listens."""
    log = tmp_path_factory.mktemp("server") / "log"
    flags = ["--listen=127.0.0.1:0", "--http-listen", "127.0.0.1:0", "--max_memory=2GiB"]
    with (
        log.open("w") as output,
        subprocess.Popen([BINARY, "serve", *flags], stderr=output, env={}) as process,
    ):

        def listening():
            assert process.poll() is None, log.read_text()
            events = map(json.loads, log.read_text().split("\n")[:-1])
            return next((event for event in events if event["event"] == "listening"), None)

        try:
            yield wait_until(listening)
        finally:
            process.kill()
