"""The Pyomo model of one lot's replenishment cycle, as parts that each add to a block.

Time t runs from the delivery. Rented stock sells until t_r, own stock until t_s, and a shortage
lasts until the next delivery at T. docs/models/general.md states the equations.
"""
