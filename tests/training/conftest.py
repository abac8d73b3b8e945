import sys

import pytest


@pytest.fixture(autouse=True)
def denormals_restored():
    """The training commands flush denormal numbers for their whole process, which Hypothesis refuses."""
    yield
    if "torch" in sys.modules:
        sys.modules["torch"].set_flush_denormal(False)
