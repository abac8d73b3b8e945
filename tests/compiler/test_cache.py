"""An upgrade must not run the cached machine code of the release before."""

import shutil
import subprocess
import sys
from pathlib import Path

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


def test_a_change_in_another_file_refreshes_the_cache(tmp_path):
    package = tmp_path / "rtpitch"
    shutil.copytree(Path(rtpitch.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "caller.py").write_text(CALLER)

    def run_with(value):
        (package / "callee.py").write_text(CALLEE.format(value))
        return subprocess.check_output([sys.executable, "-B", "-c", SCRIPT], cwd=tmp_path, text=True).split()

    assert [run_with(1), run_with(1), run_with(2)] == [["False", "1"], ["True", "1"], ["False", "2"]]
