"""Compile every method and the masks while the image is built, so that containers start at once."""

import os
import uuid
from pathlib import Path

from rtpitch import methods
from rtpitch.protocol.options import MASKS
from rtpitch.server.process.warming import load

for name in (*methods.NAMES, MASKS):
    load(name)
Path(os.environ["NUMBA_CACHE_DIR"], "build-id").write_text(uuid.uuid4().hex)  # for start.sh
