import json
import os
import re
import shlex
import subprocess
import sys

import pytest

from docs.update import DOCS, model_page, warnings_page
from pyomo_models.registry import MODELS

ROOT = DOCS.parent
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
#: A block of TOML whose first line names a file is there to be saved as that.
SAVED_FILE = re.compile(r"(?s)```toml\n(# (\S+\.toml)\n.*?)```")
#: All commands share one process, as starting Python for each would take most of their time. It
#: reads a folder and a command from each line, and answers with the exit status.
RUN_IN_TURN = """
import json, os, runpy, sys
requests, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
os.dup2(2, 1)
for folder, sys.argv in map(json.loads, requests):
    os.chdir(folder)
    try:
        runpy.run_module(sys.argv[0], run_name="__main__")
    except SystemExit as stop:
        print(stop.code or 0, file=answers, flush=True)
"""
#: Where the project was just installed from its wheel, the commands get no help from the checkout.
ENVIRONMENT = os.environ | ({} if "USE_INSTALLED" in os.environ else {"PYTHONPATH": str(ROOT)})


def commands(page):
    return re.findall(r"(?m)^python -m runners\.(?:.*\\\n)*.*", page.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def status_of(tmp_path_factory):
    """Runs a line of the manual in a folder. Only a pipe needs a shell."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "env": ENVIRONMENT}
    script = [sys.executable, "-c", RUN_IN_TURN]
    with subprocess.Popen(script, cwd=tmp_path_factory.mktemp("empty"), **pipes) as python:

        def run(line, folder):
            if " | " in line:
                shell = ["bash", "-ec", line.replace("python -m", f'"{sys.executable}" -m')]
                return subprocess.run(shell, cwd=folder, env=ENVIRONMENT).returncode
            words = shlex.split(line.replace("\\\n", ""))[2:]
            print(json.dumps([str(folder), words]), file=python.stdin, flush=True)
            return int(python.stdout.readline())

        yield run


@pytest.mark.parametrize("model", MODELS)
def test_the_parameter_tables_are_current(model):
    path, text = model_page(model)
    assert path.read_text(encoding="utf-8") == text, "run python -m docs.update"


def test_the_list_of_warnings_is_current():
    path, text = warnings_page()
    assert path.read_text(encoding="utf-8") == text, "run python -m docs.update"


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_the_commands_run_in_order(page, tmp_path, status_of):
    for text, name in re.findall(SAVED_FILE, page.read_text(encoding="utf-8")):
        (tmp_path / name).write_text(text, encoding="utf-8")
    for line in commands(page):
        assert status_of(line, tmp_path) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file
        assert target.exists(), file
        if anchor:
            headings = re.findall("(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
