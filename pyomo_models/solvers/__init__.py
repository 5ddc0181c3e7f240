"""Solvers behind one small interface. They see Pyomo models and know nothing of inventory."""
