"""Checks for scripts/lint that each folder includes only the folders that it says it uses.

A folder says so in its CMakeLists.txt, as `conewire_folder(LIBRARY USES FOLDER...)`.
"""

import argparse
import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

PRODUCT_FOLDERS = ("client", "include", "proto", "server", "solver")
# Installed headers have no target, and may include nothing that is not installed.
PUBLIC_FOLDERS = {
    "include/conewire/solver": [],
    "include/conewire/client": ["include/conewire/solver", "proto/conewire/v1"],
    "proto/conewire/v1": [],
}
WIRE_LIBRARIES = ("google/protobuf/", "grpc/", "grpcpp/")
WIRE_FREE_FOLDERS = ("include/conewire/solver", "solver")


def declared_uses(root: Path) -> dict[str, list[str]]:
    uses = dict(PUBLIC_FOLDERS)
    for top in PRODUCT_FOLDERS:
        for file in (root / top).rglob("CMakeLists.txt"):
            call = re.search(r"^conewire_folder\((.*?)\)", file.read_text(), re.M | re.S)
            if call:
                uses[file.parent.relative_to(root).as_posix()] = call[1].split()[2:]
    return uses


def reachable(uses: dict[str, list[str]]) -> dict[str, set[str]]:
    """What each folder may include. Raises CycleError if the uses do not run one way."""
    found: dict[str, set[str]] = {}
    for folder in graphlib.TopologicalSorter(uses).static_order():
        found[folder] = {folder}.union(*(found[used] for used in uses.get(folder, [])))
    return found


def folder_of(header: str) -> str | None:
    """The project's folder that an included header lies in, or None for a library's."""
    folder = header.rpartition("/")[0]
    if folder.startswith("conewire/"):
        return ("proto/" if header.endswith(".pb.h") else "include/") + folder
    return folder if header.split("/")[0] in PRODUCT_FOLDERS else None


def faults_in(file: Path, root: Path, allowed: dict[str, set[str]]) -> Iterator[str]:
    name = file.relative_to(root)
    own = name.parent.as_posix()
    if own not in allowed:
        yield f"{name}: {own}/CMakeLists.txt does not call conewire_folder"
        return
    for quote, header in re.findall(r'^\s*#\s*include (["<])(.+?)[">]', file.read_text(), re.M):
        folder = folder_of(header)
        if quote == '"' and (file.parent / header).is_file():
            yield f"{name}: name {header} by its path from the project's root"
        elif folder is not None and folder not in allowed[own]:
            yield f"{name}: includes {header}, but {own} does not use {folder}"
        elif header.startswith(WIRE_LIBRARIES) and own.startswith(WIRE_FREE_FOLDERS):
            yield f"{name}: includes {header}, but the solver knows nothing of the wire"


def faults(root: Path) -> Iterator[str]:
    uses = declared_uses(root)
    for folder, used in uses.items():
        yield from (f"{folder} uses {u}, which is no target" for u in used if u not in uses)
    try:
        allowed = reachable(uses)
    except graphlib.CycleError as cycle:
        yield "these folders use each other: " + " <- ".join(cycle.args[1])
        return
    for top in PRODUCT_FOLDERS:
        for file in sorted((root / top).rglob("*")):
            if file.suffix in (".cc", ".h"):
                yield from faults_in(file, root, allowed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, nargs="?", default=Path(__file__).parent.parent)
    found = list(faults(parser.parse_args().root))
    for fault in found:
        print(fault)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
