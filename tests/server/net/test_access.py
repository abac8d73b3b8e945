"""Origin, Host, the token and TLS."""

import ssl
import subprocess
from http.client import HTTPConnection

import pytest
from websockets.datastructures import Headers
from websockets.exceptions import InvalidStatus

from benchmarks.load.servers import get, serve
from rtpitch.protocol.messages import Refusal
from rtpitch.server.net.access import Access
from rtpitch.server.settings import Settings
from tests.server.clients import END, covered, listener, pcm, pusher, read, read_all, refusal
from tests.support import require

TOKEN, APP, READER = "a+b/c==", "https://app.example", "Access-Control-Allow-Origin"


@pytest.fixture(scope="module")
def guarded():
    with serve("--token", TOKEN, "--allow-origin", APP) as server:
        yield server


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


def ask(server, path, method="GET", **headers):
    connection = HTTPConnection("127.0.0.1", server.port, timeout=30)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as answer:
        return answer.status, answer.headers


def upgrade(server, query="", **headers):
    handshake = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Version": "13"}
    handshake["Sec-WebSocket-Key"] = "A" * 22 + "=="
    return ask(server, f"/v1/listen?{query}", **handshake, **headers)[0]


def test_an_allowed_origin_can_send_its_token_and_read_a_refusal(guarded):
    status, headers = ask(guarded, "/v1/info", "OPTIONS", Origin=APP)
    assert (status, headers[READER]) == (200, APP) and "Authorization" in headers[
        "Access-Control-Allow-Headers"
    ]
    for path, token, expected in [
        ("/v1/info", TOKEN, 200),
        ("/v1/info", "wrong", 401),
        ("/none", TOKEN, 404),
    ]:
        status, headers = ask(guarded, path, Origin=APP, Authorization=f"Bearer {token}")
        assert (status, headers[READER]) == (expected, APP)


def test_a_foreign_origin_gets_nothing_even_with_the_token(guarded):
    for method in ("OPTIONS", "GET"):
        status, headers = ask(guarded, f"/v1/info?token={TOKEN}", method, Origin="https://other.example")
        assert (status, headers[READER]) == (403, None)
    assert upgrade(guarded, f"token={TOKEN}", Origin="https://other.example") == 403


@pytest.mark.parametrize(
    ("name", "without"), [("laptop.local", 401), ("replica1", 401), ("rebound.example", 403)]
)
def test_the_token_opens_any_name_and_nothing_else_does(guarded, server, name, without):
    site = {"Host": f"{name}:8765", "Origin": f"http://{name}:8765"}
    assert ask(guarded, "/rtpitch.js", **site)[0] == ask(guarded, f"/v1/info?token={TOKEN}", **site)[0] == 200
    assert upgrade(guarded, f"token={TOKEN}", **site) == 101
    assert ask(guarded, "/v1/info", **site)[0] == ask(guarded, "/metrics?token=guess", **site)[0] == without
    assert upgrade(server, f"token={TOKEN}", **site) == ask(server, "/", **site)[0] == 403


def test_a_plus_in_the_token_need_not_be_escaped(guarded):
    for written in (TOKEN, TOKEN.replace("+", " ")):
        with listener(guarded, token=written) as websocket:
            assert read(websocket)["type"] == "hello"


def test_large_cookies_pass_but_an_endless_request_does_not(server):
    cookies = "; ".join(f"name{number}={'x' * 4000}" for number in range(30))
    assert (ask(server, "/", Cookie=cookies)[0], upgrade(server, Cookie=cookies)) == (200, 101)
    with pytest.raises(ConnectionError):
        ask(server, "/", **{f"Filler{number}": cookies for number in range(20)})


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
