import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pypdf
import pytest

import pyomo_models as pm
from tests.cases import EOQ

ROOT = Path(__file__).parents[2]
FILES = [
    *(ROOT / "benchmarks" / "models").glob("*.toml"),
    *(ROOT / "data" / "models").glob("*.toml"),
]
NAMES = [r"\input{x} 5% & $a_b^c #~", "[1] *é -- <ß|ą> θ 牛奶 😀", 'a\n"b" `c`\\']
ODD = """
minimise = "-x^2/(-y*x) + 1/12*(θ if x < 1/3 and y != 1 else 2^-x)+abs(t1 - t_1)^(1/3)+größe"
[parameters]
"θ" = 1e-7
"größe" = { fuzzy = [1, 2, 3] }
t1 = 2
t_1 = "1/7"
[decisions]
x = { min = 0.1, max = 1 }
y = { min = 2, max = 4, whole = true }
[constraints]
"50% & $more" = "min(x, y) >= 0.2"
"""


def compiled(paths):
    """The text of a document that includes these files."""
    if not (shutil.which("pdflatex") or os.environ.get("REQUIRE_LATEX")):
        pytest.skip("LaTeX is not installed")
    body = "".join(f"\\input{{{path.as_posix()}}}\n\n" for path in paths)
    preamble = r"\documentclass{article}\usepackage{booktabs,amsmath,graphicx}"
    Path("main.tex").write_text(f"{preamble}\\begin{{document}}\n{body}\\end{{document}}\n")
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "main.tex"]
    ran = subprocess.run(words, capture_output=True, text=True, errors="replace")
    assert ran.returncode == 0, ran.stdout[-1500:]
    return " ".join(page.extract_text() for page in pypdf.PdfReader("main.pdf").pages)


def test_results_cases_and_a_study_compile_with_their_figures(command, saved):
    items = saved([EOQ | {"name": name} for name in [*NAMES, *map(str, range(50))]])
    command("solve", items, "--output", "many.tex")
    command("solve", "--model", "trade-credit", "--evidence", "--output", "one.tex")
    command("sensitivity", saved(EOQ), "--vary", "demand=5200", "--output", "study.tex")
    command("solve", "--model", "pricing", "--form", "published", "--output", "printed.tex")
    text = compiled(sorted(Path().glob("*.tex")))
    assert text.count("304.047") == 53 + 1
    for part in ("input{x}", "5% &", "(U+725B)", "608.094", "pay-after-stockout", "strict local"):
        assert part in text
    assert "errors included" in " ".join(text.split())


def test_the_equations_of_every_model_file_compile(command, saved):
    for path in [*FILES, saved(ODD, "odd.toml")]:
        assert command("export", "--model", path, "--format", "tex").status == 0
    assert "Maximise" in compiled(sorted(Path("models").glob("*.tex")))


def test_an_equation_reads_as_a_paper_would_print_it(command):
    command("solve", "--template", "model", "--output", "m.toml")
    ran = command("export", "--model", "m.toml", "--format", "tex")
    text = Path(ran.out.strip()).read_text()
    assert r"\frac{\mathrm{d}I(t)}{\mathrm{d}t} &= -" in text
    assert r"\int_{0}^{T} I(t) \,\mathrm{d}t" in text


@pytest.mark.parametrize("name", ["odd", "delayed-decay", "fuzzy"])
def test_the_exported_text_is_the_same_model(command, saved, name):
    path = (
        saved(ODD, "odd.toml") if name == "odd" else ROOT / "benchmarks" / "models" / f"{name}.toml"
    )
    ran = command("export", "--model", path, "--format", "text")
    again = pm.load_model(tomllib.loads(Path(ran.out.split()[0]).read_text(encoding="utf-8")))
    expected = pm.solve({"model": pm.load_model(path)}).objective
    assert pm.solve({"model": again}).objective == pytest.approx(expected, rel=1e-12)


def test_only_a_model_file_has_equations_to_export(command):
    ran = command("export", "--model", "pricing", "--format", "tex")
    assert (ran.status, "--template model:PAPER" in ran.err) == (1, True)
