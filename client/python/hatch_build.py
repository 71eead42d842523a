"""Compiles the wire contract into the package while it is built."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SCHEMA = "conewire/solver.binpb"


class SchemaHook(BuildHookInterface):  # type: ignore[misc,type-arg,unused-ignore]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        root = Path(self.root)
        # An editable install reads the checkout's proto file, and an sdist has the compiled one.
        if version == "editable" or (root / SCHEMA).exists():
            return
        compiled = Path(self._scratch.name, "solver.binpb")
        protoc = [sys.executable, "-m", "grpc_tools.protoc", f"--descriptor_set_out={compiled}"]
        files = ["conewire/v1/solver.proto", "conewire/v1/jobs.proto"]
        subprocess.run([*protoc, "-I.", *files], cwd=root / "../../proto", check=True)
        build_data["force_include"][str(compiled)] = SCHEMA

    def finalize(self, *_: Any) -> None:
        self._scratch.cleanup()
