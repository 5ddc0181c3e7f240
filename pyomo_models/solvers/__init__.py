"""Solvers behind one interface. They see Pyomo models and know nothing of inventory.

`translation` turns a Pyomo model into CasADi functions or a sparse matrix. `numerics` holds our own
methods for many small NLPs at once. `backends` adapts IPOPT, Bonmin, SCIP, HiGHS and Pyomo's
SolverFactory. `selection` picks a back end by name, and every MILP goes through `milp`.
"""
