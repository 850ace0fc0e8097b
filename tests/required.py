"""What a test does when this machine lacks something that it needs."""

import os

import pytest


def lacking(what):
    """Skip the test; or fail it in a run that promises to leave nothing out, as `.ci/run` does."""
    (pytest.fail if os.environ.get("IONODASK_TEST_ALL") else pytest.skip)(what)
