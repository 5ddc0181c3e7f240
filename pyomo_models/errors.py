"""The errors that the package raises on purpose. Each message names a cause and a cure."""


class InputError(ValueError):
    """A problem, policy, file or option that cannot be used as given."""


class SolverError(InputError):
    """A solver that is missing, or that cannot do what was asked of it."""
