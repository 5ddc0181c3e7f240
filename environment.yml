name: perishable-inventory-models
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - ipopt  # the executable behind --solver pyomo:ipopt
  - pip
  - pip:
      - .[scip]
