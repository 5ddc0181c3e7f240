"""Regenerate the manual's parameter tables and its picture: `python -m docs.update`."""

from pathlib import Path

from pyomo_models.papers import MODELS
from pyomo_models.problems.describe import describe

DOCS = Path(__file__).parent
MARK = "<!-- What follows is written by `python -m docs.update`. -->\n"
_COLUMNS = ("name", "symbol", "unit", "range", "default", "meaning")


def model_page(model: str) -> tuple[Path, str]:
    """The page's path, and its text with a current table of parameters."""
    path = DOCS / "models" / f"{model}.md"
    rows = [_COLUMNS, ("---",) * len(_COLUMNS)]
    rows += [
        (f"`{d.name}`", *(getattr(d, column) for column in _COLUMNS[1:]))
        for d in describe(MODELS[model]).values()
    ]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    prose = path.read_text(encoding="utf-8").partition(MARK)[0]
    return path, f"{prose}{MARK}\n## Parameters\n\n{table}"


def main() -> None:
    from pyomo_models.bundled import example_problem
    from pyomo_models.plots import plot_stock

    for path, text in map(model_page, MODELS):
        path.write_text(text, encoding="utf-8")
    plot_stock(example_problem("general")).savefig(DOCS / "stock.png", dpi=100)


if __name__ == "__main__":
    main()
