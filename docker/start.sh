#!/bin/sh
# Run rtpitch with the cache that this image was built with. A volume outlives its image, and would hide it.
set -eu
built="$(dirname "$0")/cache"
if ! cmp -s "$built/build-id" "$NUMBA_CACHE_DIR/build-id"; then
    # If the folder cannot be written, rtpitch still runs, and compiles.
    { cp -R "$built/." "$NUMBA_CACHE_DIR" || rm -f "$NUMBA_CACHE_DIR/build-id"; } || true
fi
exec rtpitch "$@"
