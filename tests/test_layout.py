"""Imports point one way, as docs/architecture.md says."""

import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rtpitch"
LAYERS = [
    "compiler",
    "dsp",
    "decode",
    "methods",
    "tracker",
    "audio",
    "casa",
    "results",
    "protocol",
    "server",
    "client",
    "cli",
]


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_none_above_it(layer):
    paths = [*PACKAGE.glob(f"{layer}/**/*.py"), *PACKAGE.glob(f"{layer}.py")]
    imported = {
        name for path in paths for name in re.findall(r"from rtpitch(?:\.| import )(\w+)", path.read_text())
    }
    assert imported
    assert not imported & set(LAYERS[LAYERS.index(layer) + 1 :])
