"""Programs that were written against the release."""

import os
import subprocess
import sys

import pytest

from support import BINARY


def output_of(*command, **options):
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False, **options
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


# The others talk to a scripted server, or to none.
@pytest.mark.parametrize("subject", ["solve", "resolver", "private_server", "cvxopt", "cvxpy"])
def test_the_released_python_client_passes_its_own_tests(release, subject):
    command = [sys.executable, "-m", "pytest", "--quiet", f"tests/python/test_{subject}.py"]
    environment = os.environ | {"CONEWIRE_BINARY": str(BINARY)}
    assert " passed" in output_of(*command, cwd=release, env=environment)


def test_the_released_cxx_consumer_builds_and_runs(release, server, tmp_path):
    output_of("cmake", "--install", BINARY.parent, "--prefix", tmp_path / "prefix")
    source = release / "tests/deploy/consumer"
    output_of("cmake", "-GNinja", "-S", source, "-B.", f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix")
    output_of("ninja")
    assert output_of("./local") == "x = 2\n"
    assert output_of("./remote", server["address"]) == "x = 2\n"
