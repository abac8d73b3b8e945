"""Any query gives options or a refusal."""

from urllib.parse import urlencode

from hypothesis import given, settings
from hypothesis import strategies as st

from rtpitch import ParameterError, TrackerConfig
from rtpitch.protocol.messages import Refusal
from rtpitch.protocol.options import ListenOptions, TrackOptions, parse_query

NAMES = st.sampled_from([*TrackOptions.model_fields, "token", ""]) | st.text(max_size=300)
LIKELY = ["true", "0", "1", "2", "440", "16000", "wav", "voice", "wu", "nan", "-inf", "1e999", "9" * 5000]
VALUES = st.sampled_from(LIKELY) | st.text() | st.floats().map(str) | st.binary()
PAIRS = st.lists(st.tuples(NAMES, VALUES), max_size=4).map(urlencode)
QUERIES = PAIRS | PAIRS.map("sample_rate=16000&{}".format) | st.text()


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(QUERIES, st.sampled_from([ListenOptions, TrackOptions]))
def test_any_query_gives_options_or_one_short_line(query, kind):
    try:
        options = kind.parse(parse_query(query))
        if kind is TrackOptions:
            TrackerConfig(**options.tracker_options({}))
    except (Refusal, ParameterError) as refusal:
        assert str(refusal).isprintable() and len(str(refusal)) < 2000
    else:
        assert 380 <= options.a4_hz <= 500
        assert kind is ListenOptions or options.encoding == "wav" or options.sample_rate >= 8000
