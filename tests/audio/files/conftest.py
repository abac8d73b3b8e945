import os
import threading

import pytest


@pytest.fixture
def pipe(tmp_path):
    """Makes a named pipe that delivers some bytes."""

    def make(data):
        path = tmp_path / "pipe"
        os.mkfifo(path)
        threading.Thread(target=path.write_bytes, args=[data], daemon=True).start()
        return path

    return make
