import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "layers.py"
TREE = {
    "solver/low/CMakeLists.txt": "conewire_folder(library)\n",
    "solver/low/low.h": "#include <vector>\n",
    "solver/middle/CMakeLists.txt": "conewire_folder(library USES solver/low)\n",
    "solver/high/CMakeLists.txt": "conewire_folder(library USES\n  solver/middle)\n",
    "solver/high/high.cc": '#include "solver/low/low.h"\n',
}


def check(root, changes):
    for name, text in (TREE | changes).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    done = subprocess.run(
        [sys.executable, SCRIPT, root], capture_output=True, text=True, check=False
    )
    return done.returncode, done.stdout


def test_a_folder_may_include_what_it_uses_through_another(tmp_path):
    assert check(tmp_path, {}) == (0, "")


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("low/low.h", '#include "solver/high/high.h"', "solver/low does not use solver/high"),
        ("low/low.h", "#include <solver/high/high.h>", "solver/low does not use solver/high"),
        ("low/low.h", '#include "../high/high.cc"', "by its path from the project's root"),
        ("low/low.h", '#include "grpcpp/grpcpp.h"', "the solver knows nothing of the wire"),
        ("low/CMakeLists.txt", "conewire_folder(library USES solver/high)", "use each other"),
        ("low/CMakeLists.txt", "conewire_folder(library USES solver/gone)", "is no target"),
        ("new/new.cc", "", "does not call conewire_folder"),
    ],
)
def test_refuses(tmp_path, name, text, fault):
    code, output = check(tmp_path, {f"solver/{name}": text})
    assert code == 1
    assert fault in output
