"""The browser that the pages are tested in, and a name that would run if it were markup."""

import os
import shutil

import pytest

MARKUP = (
    """<img src=x onerror="document.title='run'"><script>document.body.remove()</script> $\\a{$"""
)
BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
needs_browser = pytest.mark.skipif(
    not BROWSER and "REQUIRE_BROWSER" not in os.environ, reason="needs Chromium or Chrome"
)
