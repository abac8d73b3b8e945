#!/bin/sh
# Install rtpitch from the checkout $1 into a new virtual environment $2.
set -eu
python -m venv "$2"
"$2/bin/pip" install --no-cache-dir --no-compile "$1[nats]"
"$2/bin/pip" uninstall --yes pip setuptools
cp "$1/docker/compile.py" "$1/docker/healthcheck.py" "$1/docker/start.sh" "$2"
# Image layers drop fractions of a second from file times, which would make numba's cache look stale.
find "$2" -name '*.py' -exec touch -d 2020-01-01 {} +
"$2/bin/python" -m compileall -q -x '/tests/' "$2/lib"
