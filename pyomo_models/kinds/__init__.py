"""One package for each kind of problem. The code above them reaches them through `registry`.

Each package has the same skeleton. `__init__.py` declares its traits, `problem.py` its parameters,
and `model.py` its Pyomo model. `search.py` finds a plan, `check.py` verifies it independently, and
`kind.py` ties these together.
"""
