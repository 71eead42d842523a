"""Finds problem files, and reads them through `conewire convert`."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench import families
from bench.model import Instance
from conewire._packing import parse_problem

TEXT_EXTENSIONS = {".mps", ".qps", ".sif", ".lp", ".dat-s", ".sdpa", ".cbf", ".json"}
EXTENSIONS = TEXT_EXTENSIONS | {".pb", ".binpb", ".bin"}


def problem_files(paths: list[Path]) -> list[Path]:
    files = []
    for path in paths:
        found = [path] if path.is_file() else sorted(filter(_is_problem, path.rglob("*")))
        if not found:
            raise SystemExit(f"{path} is neither a file nor a folder with problem files")
        files += found
    return files


def _unzipped(path: Path) -> Path:
    return path.with_suffix("") if path.suffix == ".gz" else path


def _is_problem(path: Path) -> bool:
    return path.is_file() and _unzipped(path).suffix.lower() in EXTENSIONS


def read(path: Path, binary: Path) -> Instance | None:
    """Returns None, having said why, for a file that conewire refuses."""
    with tempfile.TemporaryDirectory() as folder:
        message = Path(folder, "problem.pb")
        command: list[str | Path] = [binary, "convert", "--relax-integers", path, message]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            print(f"cannot read {path}: {done.stderr.strip()}", file=sys.stderr)
            return None
        problem = parse_problem(message.read_bytes())
    return replace(
        Instance.of(problem), name=_unzipped(path).stem, problem_set=path.absolute().parent.name
    )


def instances(options: Any, default_families: list[str] | None = None) -> Iterator[Instance]:
    """The problems that the command line names, one at a time to bound memory."""
    names: set[tuple[str, str]] = set()
    for path in problem_files(options.paths):
        if instance := read(path, options.binary):
            # Runs are kept by set and name, which two files may share.
            name = instance.problem_set, instance.name
            yield replace(instance, name=str(path)) if name in names else instance
            names.add(name)
    if options.families or not options.paths:
        for family in families.select(options.families or default_families):
            yield family(options.size)
