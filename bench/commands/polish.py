"""How many problems have absolute residuals and gap within 1e-9 when polished."""

import contextlib
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import conewire
from bench import report, sources, verify
from bench.model import Conditions
from bench.solvers import conewire_adapter

BOUND = 1e-9


def main(options: Namespace) -> None:
    conditions = Conditions.of(options)
    report.print_conditions(conditions)
    service = conewire_adapter.service(conditions.binary)
    settings = conewire_adapter.settings(conditions)
    settings["polish"] = True

    def shortfall(path: Path) -> list[str] | None:
        """The table's row for a problem that misses the bound."""
        instance = sources.read(path, conditions.binary)
        if instance is None:
            return [path.name, "unreadable", *"----"]
        try:
            result = service.client.solve(instance.problem(), **settings)
        except conewire.Error as error:
            return [instance.name, error.code, *"----"]
        errors = verify.absolute_errors(instance, service.answer(result))
        if all(error <= BOUND for error in errors):
            return None
        polished = "yes" if result.polished else "no"
        return [instance.name, result.status, polished, *(f"{error:.0e}" for error in errors)]

    files = sources.problem_files(options.paths)
    # Closing the client first ends the solves in flight, so that Ctrl-C acts at once.
    with ThreadPoolExecutor(options.jobs) as pool, contextlib.closing(service.client):
        misses = [row for row in pool.map(shortfall, files) if row]
    if misses:
        report.print_table(["Short of it", "Status", "Polished", "Primal", "Dual", "Gap"], misses)
    count = len(files) - len(misses)
    print(f"{count} of {len(files)} ({count / len(files):.0%}) are within {BOUND:g}.")
