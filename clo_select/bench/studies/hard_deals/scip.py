"""Gives a selection to SCIP, which runs in a Python of its own and is no dependency.

SCIP gets every rule as rows, and the objective's tangent at the optimum of the LP relaxation, which it is not
charged for. Its pool is measured on the true objective. Its bound is on the tangent alone.
"""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from clo_select.errors import InputError
from clo_solvers.direct.descent import linearise
from clo_solvers.direct.method import relax
from clo_solvers.linear.system import System
from clo_solvers.problem import Problem
from clo_solvers.search import Clock, Search

_SCRIPT = """
import json, sys
from pyscipopt import Model
model = Model()
model.hideOutput()
model.readProblem(sys.argv[1])
model.setParams({"timing/clocktype": 1, "limits/time": float(sys.argv[2]), "limits/absgap": float(sys.argv[3])})
model.optimize()
ones = [int(v.name[1:]) for v in model.getVars() if model.getVal(v) > 0.5] if model.getNSols() else None
print(json.dumps([ones, model.getPrimalbound(), model.getDualbound(), model.getSolvingTime()]))
"""


@dataclass(frozen=True)
class ScipOutcome:
    value: float | None
    """None if it found no valid pool."""
    gap: float | None
    cpu_seconds: float


def solve_with_scip(python: str, problem: Problem, gap: float, seconds: float) -> ScipOutcome:
    weights = relax(Search(problem, Clock()), gap, None).weights
    assert weights is not None
    value, gradient = linearise(problem, vector := problem.vector(weights))
    system = System(problem.rules.with_domain_as_limit(), with_covers=False)
    scale = problem.objective.scale(value)
    cost = system.cost(problem.scores(gradient) / scale, float(gradient @ vector) / scale)
    origin = 0 * system.lower
    program = system.restricted(origin, np.arange(len(cost)), np.ones(len(system.bound), bool), cost)
    size = float(system.sizes[0])
    with tempfile.TemporaryDirectory(prefix="clo-select-") as folder:
        program.load(system.whole, Clock()).writeModel(path := str(Path(folder, "pool.mps")))
        try:
            command = [python, "-I", "-c", _SCRIPT, path, str(seconds), str(gap * size)]
            answer = subprocess.run(command, capture_output=True, check=True, text=True).stdout
        except (OSError, subprocess.CalledProcessError):
            raise InputError(
                f'"{python}" cannot run SCIP. Name a Python that has pyscipopt installed.'
            ) from None
    ones, best, bound, cpu_seconds = json.loads(answer)
    if ones is None or not problem.rules.accept(chosen := np.isin(np.arange(problem.size), ones)):
        return ScipOutcome(None, None, cpu_seconds)
    found = problem.pool_value(chosen)
    return ScipOutcome(found, (best - bound) / size * scale / problem.objective.scale(found), cpu_seconds)
