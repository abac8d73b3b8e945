"""An upgrade must not run the cached machine code of the release before."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rtpitch

CALLEE = "from rtpitch.compiler.jit import helper\n\n@helper\ndef value():\n    return {}\n"
CALLER = """
from rtpitch.callee import value
from rtpitch.compiler.jit import kernel

@kernel
def run():
    return value()
"""
SCRIPT = """
from rtpitch.caller import run
from rtpitch.compiler.cache import is_cached
print(is_cached(run), run())
"""


@pytest.fixture
def run_with(tmp_path):
    """Whether a new process found the kernel cached, and what that returned."""
    package = tmp_path / "rtpitch"
    compiler = Path(rtpitch.__file__).with_name("compiler")
    shutil.copytree(compiler, package / "compiler", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def run_with(value, first=""):
        (package / "callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-B", "-c", first + SCRIPT]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    return run_with


def test_a_cache_counts_only_for_its_own_source_processor_and_numba(run_with):
    assert [run_with(1), run_with(1), run_with(2)] == [["False", "1"], ["True", "1"], ["False", "2"]]
    assert run_with(2, "import os; os.environ['NUMBA_CPU_NAME'] = 'generic'") == ["False", "2"]
    assert run_with(2, "import numba; numba.__version__ += '.1'") == ["False", "2"]
