"""The image's entry point, with folders in place of the image and its volume."""

import os
import shutil
import subprocess

from benchmarks.load.servers import ROOT


def test_a_new_image_brings_its_cache_and_a_restart_keeps_what_was_compiled_since(tmp_path):
    built, volume = tmp_path / "cache", tmp_path / "volume"
    built.mkdir(), volume.mkdir()
    shutil.copy(ROOT / "docker/start.sh", tmp_path)
    (tmp_path / "rtpitch").symlink_to(shutil.which("cat"))
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "NUMBA_CACHE_DIR": str(volume)}

    def kernel_at_start():
        return subprocess.check_output(["sh", tmp_path / "start.sh", volume / "kernel"], env=env, text=True)

    for build in ("first", "second"):
        (built / "build-id").write_text(build)
        (built / "kernel").write_text(build)
        assert kernel_at_start() == build
        (volume / "kernel").write_text("for this processor")
        assert kernel_at_start() == "for this processor"
