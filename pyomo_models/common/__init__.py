"""Types and Pyomo helpers that every other package uses."""
