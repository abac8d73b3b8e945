"""The built package works outside the checkout.

It goes into an environment of its own, which borrows only the dependencies, so no network is needed.
"""

import re
import site
import subprocess
import sys
import venv
import zipfile
from pathlib import Path
from urllib.parse import urljoin

import pytest

from benchmarks.load.servers import ROOT, Server, get
from tests.recordings import frames_in, write_tone

# The first test to run compiles the kernels afresh.
pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built by way of the source distribution, which tests that too."""
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def command(wheel, tmp_path_factory):
    home = tmp_path_factory.mktemp("environment")
    venv.create(home, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", home / "bin" / "python"]
    subprocess.run([*pip, "install", "--no-index", "--no-deps", wheel], check=True, cwd=home)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    isolated = ["env", "-u", "PYTHONPATH", "-u", "NUMBA_CACHE_DIR"]
    where = [*isolated, home / "bin" / "python", "-c", "import rtpitch; print(rtpitch.__file__)"]
    assert Path(subprocess.check_output(where, cwd=home, text=True)).is_relative_to(packages)
    return [*isolated, home / "bin" / "rtpitch"]


def test_the_wheel_holds_the_package_and_its_licence_only(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert {name.split("/")[0] for name in names if ".dist-info/" not in name} == {"rtpitch"}
    assert any(name.endswith("/LICENSE") for name in names)
    assert not [name for name in names if "node_modules" in name or "__pycache__" in name]


def test_it_tracks_a_file_and_compiles_only_the_first_time(command, tmp_path):
    track = [*command, "track", write_tone(tmp_path / "a.wav")]
    first, second = (subprocess.run(track, cwd=tmp_path, capture_output=True, text=True) for _ in range(2))
    assert "compiling" in first.stderr
    assert (first.returncode, second.returncode, second.stderr) == (0, 0, "")
    assert frames_in(second.stdout)[50]["pitches"][0]["hz"] == pytest.approx(220, abs=0.5)


def test_it_serves_the_page_and_all_that_the_page_loads(command):
    with Server([*command, "serve", "--source", "none", "--port", 0]) as server:
        server.wait_until_ready()
        waiting, seen = [f"{server.http}/"], set()
        while waiting:
            seen.add(url := waiting.pop())
            status, text = get(url)
            assert status == 200, url
            links = re.findall(r'(?:src=|href=|from )"([\w./-]+\.(?:js|css|svg))"', text)
            waiting += {urljoin(url, link) for link in links} - seen
        assert f"{server.http}/rtpitch.js" in seen
