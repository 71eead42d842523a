"""HiGHS's interior-point method for LPs, without crossover."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from bench.meter import Meter
from bench.model import OPTIMAL, Answer, Conditions, Instance
from bench.solvers.forms import Bounds

_highs: Any = highspy  # Its annotations are incomplete.
_TOLERANCES = (
    "primal_feasibility_tolerance",
    "dual_feasibility_tolerance",
    "ipm_optimality_tolerance",
)


def _model(p: Instance, bounds: Bounds) -> Any:
    matrix = sparse.vstack([p.A, bounds.G], format="csc")
    model = _highs.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = p.q, bounds.lower, bounds.upper
    model.row_lower_ = np.append(p.b, np.full(len(bounds.h), -np.inf))
    model.row_upper_ = np.append(p.b, bounds.h)
    entries = model.a_matrix_
    entries.start_, entries.index_, entries.value_ = matrix.indptr, matrix.indices, matrix.data
    return model


def solve(instance: Instance, conditions: Conditions) -> Answer:
    bounds = Bounds(instance)
    model = _model(instance, bounds)
    solver = _highs.Highs()
    options = {"output_flag": False, "solver": "ipm", "run_crossover": "off"}
    options |= {"threads": conditions.threads} | dict.fromkeys(_TOLERANCES, conditions.tolerance)
    for name, value in options.items():
        solver.setOptionValue(name, value)
    with Meter(instance) as meter:
        solver.passModel(model)
        solver.run()
    status = solver.modelStatusToString(solver.getModelStatus())
    found = solver.getSolution()
    y, of_rows = np.split(-np.array(found.row_dual), [len(instance.b)])
    reduced_costs = np.array(found.col_dual)
    return Answer(
        claim=OPTIMAL if status == "Optimal" else status,
        seconds=meter.seconds,
        iterations=solver.getInfo().ipm_iteration_count,
        x=np.array(found.col_value),
        y=y,
        z=bounds.multipliers(of_rows, reduced_costs.clip(min=0), (-reduced_costs).clip(min=0)),
        peak_bytes=meter.peak_bytes,
    )
