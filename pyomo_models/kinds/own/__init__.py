"""An analyst's own model, from a model file.

`regions.py` finds the smooth regions of its equations, `model.py` builds the Pyomo model of each,
and `check.py` integrates the file's equations anew.
"""

from pyomo_models.engine.traits import SOLVER_SETTINGS, OutputColumns, Traits

TRAITS = Traits(OutputColumns(), (*SOLVER_SETTINGS, "evidence"), tolerance=1e-7, work=10)
