"""The shortcut and the library's parser between them read any stream of frames, however it is cut."""

import itertools
from unittest.mock import Mock

from hypothesis import given, settings
from hypothesis import strategies as st
from websockets.frames import Frame, Opcode

from benchmarks.load.clients import HANDSHAKE
from rtpitch.server.net.connection import Connection
from rtpitch.server.settings import Settings

PAYLOADS = st.builds(bytes.__mul__, st.sampled_from([b"\x82\xfe", b"ab"]), st.sampled_from([0, 62, 63, 480]))
MESSAGES = st.lists(st.lists(PAYLOADS, min_size=1, max_size=2), max_size=6)


def wire(fragments):
    ping = Frame(Opcode.PING, b"").serialize(mask=True)
    opcodes = [Opcode.BINARY, Opcode.CONT]
    frames = [Frame(opcodes[n], data, fin=n == len(fragments) - 1) for n, data in enumerate(fragments)]
    return ping.join(frame.serialize(mask=True) for frame in frames)


def received(reads, **limits):
    session = Mock(closed=False, unread_bytes_allowed=0)
    router = Mock(**{"respond.return_value": None, "open_session.return_value": session})
    connection = Connection(router, Settings(**limits))
    connection.connection_made(Mock(**{"get_extra_info.side_effect": {"socket": Mock()}.get}))
    for data in filter(None, reads):
        connection.get_buffer(-1)[: len(data)] = data
        connection.buffer_updated(len(data))
    return [call.args[0] for call in session.on_audio.call_args_list], session.fail.call_args


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(MESSAGES, st.data())
def test_messages_arrive_whole_and_in_order(messages, data):
    parts = [HANDSHAKE.format("/").encode(), *map(wire, messages)]
    stream, ends = b"".join(parts), list(itertools.accumulate(map(len, parts)))
    near_ends = st.builds(int.__add__, st.sampled_from(ends), st.sampled_from([0, 0, 0, -1, 1, 8, 100]))
    cuts = [0, *sorted(data.draw(st.lists(near_ends, max_size=8))), None]
    reads = [stream[start:end] for start, end in itertools.pairwise(cuts)]
    assert received(reads) == ([b"".join(fragments) for fragments in messages], None)


def test_the_limit_on_a_message_holds_for_small_ones_too():
    audio, failure = received([HANDSHAKE.format("/").encode(), wire([bytes(501)])], max_message_bytes=500)
    assert (audio, failure.args[0].error.code) == ([], "message_too_large")
