"""Regenerate the manual's parameter tables and its picture: `python -m docs.update`."""

from pathlib import Path

from pyomo_models.registry import MODELS
from runners.support.reference import parameters_table

DOCS = Path(__file__).parent
MARK = "<!-- What follows is written by `python -m docs.update`. -->\n"


def model_page(model: str) -> tuple[Path, str]:
    """The page's path, and its text with a current table of parameters."""
    path = DOCS / "models" / f"{model}.md"
    columns, parameters, _ = parameters_table(model)
    rows = [columns, ["---"] * len(columns)]
    rows += [[f"`{name}`", *rest] for name, *rest in parameters]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    prose = path.read_text(encoding="utf-8").partition(MARK)[0]
    return path, f"{prose}{MARK}\n## Parameters\n\n{table}"


def main() -> None:
    from pyomo_models.inputs.bundled import example_problem
    from pyomo_models.plots import plot_stock

    for path, text in map(model_page, MODELS):
        path.write_text(text, encoding="utf-8")
    plot_stock(example_problem("general")).savefig(DOCS / "stock.png", dpi=100)


if __name__ == "__main__":
    main()
