"""Runs clang-tidy for scripts/lint, skipping the files that have passed as they are now."""

import argparse
import functools
import hashlib
import json
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
INCLUDE_ROOTS = (ROOT, ROOT / "include", BUILD / "proto")
# What every result depends on, besides the file, its headers and its flags.
COMMON_INPUTS = (".clang-tidy", "scripts/lint-requirements.txt", "scripts/tidy.py")


@functools.cache
def direct_includes(file: Path) -> list[Path]:
    names = re.findall(r'^\s*#\s*include "(.+?)"', file.read_text(), re.MULTILINE)
    candidates = (folder / name for name in names for folder in INCLUDE_ROOTS)
    return [path for path in candidates if path.is_file()]


def with_includes(file: Path) -> set[Path]:
    """The file, and the project's headers that it includes, directly or not."""
    found, pending = {file}, [file]
    while pending:
        new = set(direct_includes(pending.pop())) - found
        found |= new
        pending += new
    return found


def compile_flags() -> dict[Path, list[str]]:
    """Each source's flags, less those that only matter to GCC or to code generation."""
    flags = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        words = words[1 : words.index("-o")]
        flags[Path(entry["file"])] = [word for word in words if not word.startswith(("-W", "-O"))]
    return flags


def unity_files(known: Iterable[Path]) -> dict[Path, Path]:
    """For each source of a unity build, the generated file that includes it."""
    units = (file for file in known if file.parent.name == "Unity")
    return {source: unit for unit in units for source in direct_includes(unit)}


def sources_for(files: list[Path], known: list[Path]) -> list[Path]:
    """The sources among the files, and for each header a source that includes it."""
    sources = [file for file in files if file.suffix == ".cc"]
    for header in (file for file in files if file.suffix == ".h"):
        if not any(header in with_includes(source) for source in sources):
            users = [source for source in known if header in with_includes(source)]
            own = header.with_suffix(".cc")
            sources += [own] if own in users else users[:1]
    return sources


def fingerprint(source: Path, flags: list[str]) -> str:
    digest = hashlib.sha256(" ".join(flags).replace(str(ROOT), "").encode())
    for file in sorted(with_includes(source) | {ROOT / name for name in COMMON_INPUTS}):
        digest.update(f"\0{file}\0{file.read_text()}".replace(str(ROOT), "").encode())
    return digest.hexdigest()


def check(source: Path, flags: list[str], cache: Path) -> bool:
    stamp = cache / fingerprint(source, flags)
    if stamp.exists():
        return True
    command = ["clang-tidy", "--quiet", str(source), "--", *flags, "-w"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode != 0:
        print(run.stdout or run.stderr, end="", flush=True)
        return False
    stamp.touch()
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, required=True)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)

    flags = compile_flags()
    units = unity_files(flags)
    own_sources = [source for source in (*flags, *units) if not source.is_relative_to(BUILD)]
    wanted = sources_for([file.resolve() for file in arguments.files], own_sources)
    sources = sorted({units.get(source, source) for source in wanted})
    # The fuzzers and the users of the installed headers are no part of this build.
    default_flags = flags[units[ROOT / "proto/convert.cc"]]

    def check_source(source: Path) -> bool:
        return check(source, flags.get(source, default_flags), arguments.cache)

    with ThreadPoolExecutor(arguments.jobs) as pool:
        passed = list(pool.map(check_source, sources))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
