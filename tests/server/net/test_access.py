"""Origin, Host, the token and TLS."""

import ssl
import subprocess

import pytest
from websockets.datastructures import Headers
from websockets.exceptions import InvalidStatus

from benchmarks.load.servers import get, serve
from rtpitch.protocol.messages import Refusal
from rtpitch.server.net.access import Access
from rtpitch.server.settings import Settings
from tests.server.clients import END, covered, listener, pcm, pusher, read, read_all, refusal
from tests.support import require


@pytest.mark.parametrize(
    ("host", "origin", "allowed"),
    [
        ("127.0.0.1:8765", None, True),
        ("localhost:8765", "http://localhost:8765", True),
        ("[::1]:8765", "http://[::1]:8765", True),
        ("localhost:8765", "https://app.example", True),
        ("PITCH.example:443", "https://pitch.example", True),
        ("localhost:8765", "http://localhost:3000", False),
        ("localhost:8765", "http://app.example", False),
        ("localhost:8765", "https://app.example.other.example", False),
        ("localhost:8765", "null", False),
        ("localhost:8765", "", False),
        ("localhost:8765", "http://[", False),
        ("other.example:8765", "http://other.example:8765", False),
        ("localhost.other.example", None, False),
        ("", None, False),
    ],
)
def test_sites(host, origin, allowed):
    access = Access(Settings(allow_origin=("https://App.example:443/",), allow_host=("pitch.example",)))
    headers = Headers({"Host": host} | ({} if origin is None else {"Origin": origin}))
    if allowed:
        assert access.check_site(headers) is None
    else:
        with pytest.raises(Refusal, match="--allow-"):
            access.check_site(headers)


def test_another_site_cannot_listen(server):
    with pytest.raises(InvalidStatus, match="403"), listener(server, {"origin": "https://other.example"}):
        pass
    assert get(f"{server.http}/v1/info", {"Host": "other.example"})[0] == 403
    with listener(server, {"origin": server.http}) as websocket:
        assert read(websocket)["type"] == "hello"


def test_the_token_is_needed_and_never_logged():
    token = "sesame-4711"
    bearer = {"Authorization": f"Bearer {token}"}
    with serve("--log-level", "debug", env={"RTPITCH_TOKEN": token}) as server:
        for query in ({}, {"token": ""}, {"token": f"{token}é"}):
            for client in (listener, pusher):
                with client(server, **query) as websocket:
                    assert [message.get("code") for message in read_all(websocket)] == ["unauthorized"]
        with listener(server, token=token) as first, pusher(server, {"additional_headers": bearer}) as second:
            assert read(first)["type"] == read(second)["type"] == "hello"
        with pusher(server, token=token, voices=9) as websocket:
            assert refusal(websocket)[0] == "bad_option"
        paths = ["/metrics", "/v1/info", f"/v1/info?token={token}", "/healthz", f"/nowhere?token={token}"]
        assert [get(server.http + path)[0] for path in paths] == [401, 401, 200, 200, 404]
        assert get(f"{server.http}/metrics", bearer)[0] == 200
        assert "unauthorized" in server.log()
        assert token not in server.log()


def test_tls(tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=rtpitch"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key]
    subprocess.run([require("openssl"), *request.split(), *names], check=True, capture_output=True)
    trusting = {"ssl": ssl.create_default_context(cafile=cert)}
    with serve("--tls-cert", cert, "--tls-key", key) as server, listener(server, trusting) as follower:
        read(follower)
        with pusher(server, trusting, publish="default") as websocket:
            websocket.send(pcm())
            websocket.send(END)
            assert covered(read_all(websocket)) == list(range(50))
        assert websocket.close_code == 1000
        server.stop()
        assert covered(read_all(follower)) == list(range(50))
