"""The rules of docs/architecture.md, held by reading the source."""

import ast
import graphlib
import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
#: A module may import only from its own layer and from those before it.
LAYERS = [
    *("errors", "messages", "result", "common", "problems", "drivers", "sales"),
    *("equations", "checker"),
    *(
        "solvers",
        "solvers.translation",
        "solvers.numerics",
        "solvers.intervals",
        "solvers.backends",
    ),
    *("solvers.milp", "solvers.selection", "solvers.plugin"),
    *("drawing", "engine", "nonlinear", "cycle"),
    *("kinds", "kinds.item", "kinds.chain", "kinds.horizon", "kinds.schedule", "kinds.group"),
    *("kinds.stochastic", "kinds.own"),
    *(
        "papers",
        "registry",
        "bundled",
        "api",
        "formats",
        "inputs",
        "forecasting",
        "batch",
        "planning",
    ),
    *("outputs", "frames", "backtesting", "study", "", "plots", "report", "runners"),
]


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


PATHS = [*(ROOT / "pyomo_models").rglob("*.py"), *(ROOT / "runners").rglob("*.py")]
TREES = {module_name(path): ast.parse(path.read_text(encoding="utf-8")) for path in PATHS}


def imports(tree):
    """Every module that is imported, also inside a function or only for type checking."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "write the import in full"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in TREES else node.module


def layer(module):
    name = module.removeprefix("pyomo_models").removeprefix(".")
    fitting = [own for own in LAYERS if name == own or name.startswith(f"{own}.")]
    return max(fitting, key=len)


OWN_IMPORTS = {module: set(imports(tree)) & TREES.keys() for module, tree in TREES.items()}


def test_every_package_has_its_own_place_in_the_order():
    packages = {module_name(path) for path in PATHS if path.name == "__init__.py"}
    inner = {"pyomo_models.inputs.dated", "pyomo_models.inputs.dated.stock", "runners.support"}
    inner |= {
        "pyomo_models.inputs.dated.tills",
        "pyomo_models.inputs.dated.drivers",
        "pyomo_models.forecasting.effects",
        "pyomo_models.inputs.schema",
        "pyomo_models.inputs.supply",
        "pyomo_models.inputs.dialects",
    }
    inner |= {
        f"pyomo_models.kinds.stochastic.{name}"
        for name in ("exact", "simulated", "backtest", "delivery")
    }
    assert {layer(package) for package in packages - inner} <= set(LAYERS)
    assert len({layer(package) for package in packages - inner}) == len(packages - inner)


def test_no_import_points_upward():
    upward = [
        (module, imported)
        for module, own in OWN_IMPORTS.items()
        for imported in own
        if LAYERS.index(layer(imported)) > LAYERS.index(layer(module))
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(OWN_IMPORTS).static_order())) == len(TREES)


def test_what_is_above_the_registry_names_no_kind():
    above = LAYERS[LAYERS.index("registry") + 1 :]
    reaching = [
        (module, imported)
        for module, own in OWN_IMPORTS.items()
        if layer(module) in above and module != "pyomo_models"
        for imported in own
        if layer(imported).startswith(("kinds", "papers"))
    ]
    assert reaching == []


@pytest.mark.parametrize(
    ("package", "unknown"),
    [
        ("solvers", ("problems", "checker")),
        ("formats", ("solvers", "engine", "registry")),
        ("forecasting", ("inputs", "formats", "engine", "kinds", "registry")),
        ("inputs", ("forecasting",)),
        ("engine", ("forecasting", "sales")),
        ("kinds.schedule", ("nonlinear", "cycle")),
        ("kinds.stochastic", ("nonlinear", "cycle", "kinds.schedule")),
    ],
)
def test_a_package_knows_nothing_of(package, unknown):
    modules = [module for module in TREES if layer(module).startswith(package)]
    layers = {layer(imported) for module in modules for imported in OWN_IMPORTS[module]}
    assert modules and [name for name in layers if name.startswith(unknown)] == []


@pytest.mark.parametrize("package", ["outputs", "report"])
def test_writers_parse_no_problem(package):
    parsing = {"parse", "validate", "validated", "model_validate", "read_files"}
    used = {
        (module, getattr(node, "id", None) or getattr(node, "attr", None))
        for module, tree in TREES.items()
        if layer(module) == package
        for node in ast.walk(tree)
    }
    assert used and [(module, name) for module, name in used if name in parsing] == []


def test_no_check_shares_a_formula_with_a_model():
    is_check = re.compile(r"pyomo_models\.(checker\.|kinds\.\w+\.(check\w*|evaluation)$)")
    formulas = re.compile(
        r"pyomo\b|casadi|pyomo_models\.(solvers|engine|nonlinear|cycle|common\.modelling)"
        r"|pyomo_models\.kinds\.\w+\.(?!problem|check|evaluation|compiling)"
    )
    checks = list(filter(is_check.match, TREES))
    shared = [(check, name) for check in checks for name in imports(TREES[check])]
    assert checks and [pair for pair in shared if formulas.match(pair[1])] == []


def test_no_two_public_classes_share_a_name():
    # Each paper calls its two forms Published and Corrected.
    trees = [tree for module, tree in TREES.items() if layer(module) != "papers"]
    classes = (node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    counts = Counter(node.name for node in classes if not node.name.startswith("_"))
    assert [name for name, count in counts.items() if count > 1] == []


def test_any_never_stands_for_a_problem_a_kind_a_plan_or_a_policy():
    untyped = re.compile(r"\b(problems?|kind|plan|policy|given|blueprint): (\w+\[)?Any\b|Kind\[Any")
    assert [path.name for path in PATHS if untyped.search(path.read_text(encoding="utf-8"))] == []
