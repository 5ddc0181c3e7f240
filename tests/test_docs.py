import json
import os
import re
import shlex
import subprocess
import sys

import pytest

from docs.update import DOCS, model_page
from pyomo_models.registry import MODELS

ROOT = DOCS.parent
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
#: A block of TOML whose first line names a file is there to be saved as that.
SAVED_FILE = re.compile(r"(?s)```toml\n(# (\S+\.toml)\n.*?)```")
#: A page's commands share one process, as starting Python for each would take most of their time.
RUN_IN_TURN = """
import json, runpy, sys
for sys.argv in json.loads(sys.argv[1]):
    try:
        runpy.run_module(sys.argv[0], run_name="__main__")
    except SystemExit as stop:
        assert not stop.code, sys.argv
"""


def commands(page):
    return re.findall(r"(?m)^python -m runners\.(?:.*\\\n)*.*", page.read_text(encoding="utf-8"))


def script_of(lines):
    """Only a pipe needs a shell."""
    if any(" | " in line for line in lines):
        return ["bash", "-ec", "\n".join(lines).replace("python -m", f'"{sys.executable}" -m')]
    calls = [shlex.split(line.replace("\\\n", ""))[2:] for line in lines]
    return [sys.executable, "-c", RUN_IN_TURN, json.dumps(calls)]


@pytest.mark.parametrize("model", MODELS)
def test_the_parameter_tables_are_current(model):
    path, text = model_page(model)
    assert path.read_text(encoding="utf-8") == text, "run python -m docs.update"


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_the_commands_run_in_order(page, tmp_path):
    for text, name in re.findall(SAVED_FILE, page.read_text(encoding="utf-8")):
        (tmp_path / name).write_text(text, encoding="utf-8")
    # Where the project was just installed from its wheel, the commands get no help from the
    # checkout.
    environment = os.environ | ({} if "USE_INSTALLED" in os.environ else {"PYTHONPATH": str(ROOT)})
    script = script_of(commands(page))
    ran = subprocess.run(script, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file
        assert target.exists(), file
        if anchor:
            headings = re.findall("(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
