"""What every layer uses: array types and Pyomo helpers."""
