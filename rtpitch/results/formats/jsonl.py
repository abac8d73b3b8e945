"""JSON lines: a header, then one frame a line. It is the format that loads back."""

import json

from rtpitch import __version__
from rtpitch.results.arrays import Provenance

# Raised only when an old reader would misread a new file. Added fields and line types do not raise it.
FORMAT_VERSION = 1


def header(provenance: Provenance) -> str:
    fields = {
        "type": "header",
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "source": provenance.source,
        "sample_rate": provenance.sample_rate,
        "audio_channel": provenance.channel,
        "settings": provenance.settings,
    }
    return json.dumps(fields, separators=(",", ":"))
