import os

import pytest

import conewire
from support import BINARY, RealServer, ScriptedServer


@pytest.fixture(scope="session", autouse=True)
def _clean_environment():
    """Solves with no address go to a private server from the binary under test."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("CONEWIRE_")]:
            patch.delenv(name)
        patch.setenv("PATH", str(BINARY.parent), prepend=os.pathsep)
        yield


@pytest.fixture
def client():
    with conewire.Client() as opened:
        yield opened


@pytest.fixture
def serve(tmp_path):
    """Starts real servers with the given flags."""
    servers = []

    def start(*flags):
        servers.append(RealServer(tmp_path, *flags))
        return servers[-1]

    yield start
    for server in servers:
        server.stop()


@pytest.fixture
def scripted():
    server = ScriptedServer()
    yield server
    server.stop()
