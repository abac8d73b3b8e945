from rtpitch.server.net.spool import Spool


def test_bytes_come_back_in_order_in_whole_messages_from_less_memory():
    spool, taken = Spool(), []
    messages = [b'{"type":"frame","index":%d,"pitches":[]}\n' % index for index in range(50_000)]
    for number, message in enumerate(messages):
        spool.add(message)
        if number in (10, 20_000):
            taken.append(spool.take())
    assert spool.size < sum(map(len, messages)) / 5
    while spool.size:
        taken.append(spool.take())
    assert b"".join(taken) == b"".join(messages)
    assert all(chunk.endswith(b"\n") for chunk in taken)
