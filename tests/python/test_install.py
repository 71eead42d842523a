"""The package as pip installs it, used away from the checkout and with no protoc."""

import shutil
import subprocess
import sys

import pytest

from support import BINARY, ROOT, python

PROGRAM = "import conewire; print(conewire.__file__, conewire.solve([[1]], [-2]).x.round(3))"


def pip(command, *arguments):
    offline = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    subprocess.run([sys.executable, "-m", "pip", command, *offline, *arguments], check=True)


@pytest.fixture
def sources(tmp_path):
    """A copy of what the build reads, with the checkout's uncommitted changes."""
    for folder in ("client/python", "proto/conewire"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / folder, tmp_path / "sources" / folder, ignore=ignored)
    return tmp_path / "sources"


def assert_installs_and_solves(requirement, sources):
    target = sources.with_name("installed")
    pip("install", "--target", target, requirement)
    shutil.rmtree(sources)
    assert (target / "conewire/py.typed").exists()
    with python("-c", PROGRAM, PYTHONPATH=str(target), PATH=str(BINARY.parent)) as process:
        assert process.communicate()[0] == f"{target}/conewire/__init__.py [2.]\n"


def test_from_a_wheel(sources, tmp_path):
    pip("wheel", "--wheel-dir", tmp_path, sources / "client/python")
    (wheel,) = tmp_path.glob("conewire-*-py3-none-any.whl")
    assert_installs_and_solves(wheel, sources)


def test_from_a_git_url(sources):
    git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for command in ("init --quiet", "add .", "commit --quiet --message=Sources"):
        subprocess.run([*git, *command.split()], cwd=sources, check=True)
    assert_installs_and_solves(f"git+{sources.as_uri()}#subdirectory=client/python", sources)
