"""From Pyomo models to the forms that solvers take: CasADi functions, or a sparse matrix."""
