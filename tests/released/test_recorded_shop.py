"""A shop's printed text and written files, as commit 04af633 gave them."""

import gzip
import json
import re

import pytest

from tests.released.record_shop import CASES, RECORDED, outcome_of
from tests.released.replay import differences

THEN = json.loads(gzip.decompress(RECORDED.read_bytes()))


def without_scripts(outcome):
    """A page's own code is no part of what it says, and the browser's tests cover it."""
    for name in (name for name in outcome["written"] if name.endswith(".html")):
        page = "\n".join(outcome["written"][name])
        page = re.sub(r"(?s)<(script|style)>.*?</\1>|sha256-[^']+", "", page)
        outcome["written"][name] = page.splitlines()
    return outcome


@pytest.mark.parametrize("name", CASES)
def test_a_shops_command_has_the_same_outcome(name):
    now = json.loads(json.dumps(outcome_of(name, THEN["files"])))
    assert list(differences(without_scripts(now), without_scripts(THEN["outcomes"][name]))) == []
