"""The errors that the package raises on purpose. Each message names a cause and a cure."""

from collections.abc import Iterable


class InputError(ValueError):
    """A problem, policy, file or option that cannot be used as given."""

    def __init__(self, *args: object, cure: str = "", about: Iterable[str] = ()) -> None:
        """`about` names the parameters at fault, so that a reader of files can find their cells."""
        #: The message without any `cure`, for a caller that has a cure of its own.
        self.reason = " ".join(map(str, args))
        super().__init__(*([f"{self.reason}; {cure}"] if cure else args))
        self.about = tuple(about)


class SolverError(InputError):
    """A solver that is missing, or that cannot do what was asked of it."""
