"""Regenerate the manual's tables and its pictures: `python -m docs.update`."""

import importlib
import re
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from pyomo_models import messages
from pyomo_models.messages import WarningType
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


def warnings_page() -> tuple[Path, str]:
    """The page's path, and its text with a table for each module of warnings."""
    path = DOCS / "warnings.md"
    text = path.read_text(encoding="utf-8").partition(MARK)[0] + MARK
    for topic, declared in declared_warnings().items():
        text += f"\n## {topic}\n\n| Code | Severity | Wording |\n| --- | --- | --- |\n"
        for code, template, severity, _ in declared:
            wording = re.sub(r"\{(\w+)[^}]*\}", lambda field: f"*{field[1]}*", template)
            text += f"| `{code}` | {severity} | {wording} |\n"
    return path, text


def declared_warnings() -> dict[str, list[WarningType]]:
    """Return the warnings by their topic, which is the first line of their module."""
    found = {}
    for path in sorted(Path(messages.__file__).parent.glob("*_warnings.py")):
        module = importlib.import_module(f"{messages.__name__}.{path.stem}")
        topic = (module.__doc__ or "").partition(".")[0]
        found[topic] = [own for own in vars(module).values() if isinstance(own, WarningType)]
    return found


def photograph_the_morning(browser: str) -> None:
    """Save the top of the made-up shop's morning page, with the promoted item open."""
    from playwright.sync_api import sync_playwright

    from runners import report, solve

    with tempfile.TemporaryDirectory() as folder, chdir(folder), sync_playwright() as playwright:
        solve.main(["--template", "shop"])
        files = ["items.csv", "--history", "sales.csv", "--stock", "stock.csv"]
        files += ["--events", "events.csv", "--suppliers", "suppliers.csv"]
        report.main([*files, "--by", "store", "--model", "stochastic"])
        page = playwright.chromium.launch(executable_path=browser).new_page()
        page.set_viewport_size({"width": 1200, "height": 1060})
        page.goto(Path(folder, "report.html").as_uri())
        page.click("tr[data-item='1'] button")
        page.focus("tr[data-item='1'] input")
        page.evaluate("scrollTo(0, 0)")
        page.screenshot(path=DOCS / "morning.png")


def main() -> None:
    from pyomo_models.bundled import example_problem
    from pyomo_models.plots import plot_stock

    for path, text in [*map(model_page, MODELS), warnings_page()]:
        path.write_text(text, encoding="utf-8")
    plot_stock(example_problem("general")).savefig(DOCS / "stock.png", dpi=100)
    if browser := shutil.which("chromium"):
        photograph_the_morning(browser)


if __name__ == "__main__":
    main()
