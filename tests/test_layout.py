"""The rules of docs/architecture.md, held by the imports."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pyomo_models"
KINDS = sorted(path.name for path in (PACKAGE / "kinds").iterdir() if (path / "kind.py").exists())
#: Each layer may import only itself and these, besides `common`, `errors` and `result`.
ALLOWED = {
    "common": (),
    "solvers": (),
    "problems": (),
    "cycle": ("problems",),
    "checker": ("problems", "cycle.lot"),
    "engine": ("problems", "solvers", "checker"),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def own_imports(path):
    return [name.partition(".")[2] for name in imports(path) if name.startswith("pyomo_models.")]


def test_no_loose_modules():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "api", "errors", "result"}


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_point_backwards(layer):
    allowed = tuple(f"{name}." for name in (layer, "common", "errors", "result", *ALLOWED[layer]))
    found = [name for path in (PACKAGE / layer).rglob("*.py") for name in own_imports(path)]
    assert [name for name in found if not name.startswith(allowed)] == []


def test_only_the_registry_and_the_papers_reach_into_a_kind():
    inside = (PACKAGE / "kinds", PACKAGE / "papers")
    paths = [*PACKAGE.rglob("*.py"), *(ROOT / "runners").rglob("*.py")]
    outside = [path for path in paths if not any(map(path.is_relative_to, inside))]
    pattern = re.compile(rf"kinds\.({'|'.join(KINDS)})\.|papers\.")
    assert len(KINDS) >= 2
    assert [path.name for path in outside if any(map(pattern.match, own_imports(path)))] == []


def test_no_check_shares_a_formula_with_a_model():
    checks = [*(PACKAGE / "checker").glob("*.py"), *(PACKAGE / "kinds").glob("*/check.py")]
    checks += (PACKAGE / "kinds").glob("*/evaluation.py")
    formulas = r"pyomo\.|casadi|pyomo_models\.(solvers|engine|cycle\.(?!lot)|common\.modelling)"
    formulas += r"|pyomo_models\.kinds\.\w+\.(?!problem|check|evaluation)"
    assert [(p.name, n) for p in checks for n in imports(p) if re.match(formulas, n)] == []
