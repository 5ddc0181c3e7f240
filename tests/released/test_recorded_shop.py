"""A shop's printed text and written files, as commit 04af633 gave them."""

import gzip
import json

import pytest

from tests.released.record_shop import CASES, RECORDED, outcome_of
from tests.released.replay import differences

THEN = json.loads(gzip.decompress(RECORDED.read_bytes()))


@pytest.mark.parametrize("name", CASES)
def test_a_shops_command_has_the_same_outcome(name):
    now = json.loads(json.dumps(outcome_of(name, THEN["files"])))
    assert list(differences(now, THEN["outcomes"][name])) == []
