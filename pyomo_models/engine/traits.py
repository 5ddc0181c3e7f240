"""What a kind declares about itself. This is known without importing its solver."""

from typing import NamedTuple

#: The keywords of `solve` that choose and limit a solver, and that change its model.
SOLVER_SETTINGS = ("solver", "solver_options", "time_limit", "executable", "prove", "gap", "hook")


class OutputColumns(NamedTuple):
    """Where the keys of a kind's policy go in a table. Those not named here follow in order."""

    #: The main decisions. They come first, and the terminal shows them.
    headline: tuple[str, ...] = ()
    #: These come next in a file.
    leading: tuple[str, ...] = ()
    #: The terminal shows these as well.
    terminal: tuple[str, ...] = ()
    #: Other kinds have these too, but the terminal shows them only if it shows this kind.
    added_to_terminal: tuple[str, ...] = ()
    #: A sensitivity study gives the change of these in percent.
    compared: tuple[str, ...] = ()


class Traits(NamedTuple):
    columns: OutputColumns
    #: The keywords of `solve` that apply. The kind is given the defaults of all the others.
    settings: tuple[str, ...]
    #: The share by which the checker's figures may differ from the model's.
    tolerance: float
    #: The title of the kind's picture in a report.
    picture: str = "Stock over time"
    #: The least work of one problem, in rows of a plain item. It sets the size of a batch's chunks.
    work: int = 1
    #: The work of a problem whose `method` is quick, if the kind has such a method.
    quick_work: int = 0
