"""One lot's replenishment cycle, as parts that each add to a Pyomo block.

Time t runs from the delivery. A cycle is a list of phases: rented stock sells until t_r, own stock
until t_s, and a shortage lasts until T.
"""
