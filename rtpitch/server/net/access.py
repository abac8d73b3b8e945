"""Who may connect. Any web page can reach localhost, so a browser's `Origin` and `Host` are checked."""

import hashlib
import hmac
import ipaddress
import socket
from collections.abc import Mapping
from urllib.parse import urlsplit

from websockets.datastructures import Headers

from rtpitch.errors import ParameterError
from rtpitch.protocol.messages import Refusal
from rtpitch.server.settings import Settings

_DEFAULT_PORTS = {"http": 80, "https": 443}
_LOCAL_SUFFIXES = (".local", ".localhost", ".lan", ".internal", ".home.arpa")


class Access:
    def __init__(self, settings: Settings) -> None:
        self._token = None if settings.token is None else _digest(settings.token)
        self._origins = {_allowed_origin(origin) for origin in settings.allow_origin}
        self._hosts = {"localhost", socket.gethostname().lower(), settings.host.lower()}
        self._hosts |= {_host_name(host) for host in settings.allow_host}
        self._hosts |= {_host_name(origin.partition("://")[2]) for origin in self._origins}
        self._hosts.discard("")

    def check_site(self, headers: Headers) -> None:
        """Refuse a page of another site, and, unless a token will, one whose DNS name was pointed here."""
        hosts, origins = headers.get_all("Host"), headers.get_all("Origin")
        if len(hosts) != 1 or len(origins) > 1:
            raise Refusal("forbidden", "Send one Host header and at most one Origin header.")
        if self._token is None:
            self._check_host(_host_name(hosts[0]))
        if origins and "*" not in self._origins:
            origin = _normal_origin(origins[0])
            own = _normal_origin(f"{origin.partition('://')[0]}://{hosts[0]}")
            if origin not in self._origins and not (origin and origin == own):
                message = f"Origin {origins[0][:100]!r} is not allowed; see the server's --allow-origin."
                raise Refusal("forbidden", message)

    def check_name(self, headers: Headers, query: Mapping[str, str]) -> None:
        """A client with the token may use any name. One without is asked for it only under a likely name."""
        if self._token is not None and not self._has_token(headers, query):
            name = _host_name(headers["Host"])
            if "." in name and not name.endswith(_LOCAL_SUFFIXES):
                self._check_host(name)

    def check_token(self, headers: Headers, query: Mapping[str, str]) -> None:
        if self._token is not None and not self._has_token(headers, query):
            problem = "The token is wrong" if _offers(headers, query) else "This server needs a token"
            raise Refusal("unauthorized", f"{problem}: send `Authorization: Bearer TOKEN` or `?token=TOKEN`.")

    def _has_token(self, headers: Headers, query: Mapping[str, str]) -> bool:
        offers = _offers(headers, query)
        return any(hmac.compare_digest(_digest(offer), self._token or b"") for offer in offers)

    def _check_host(self, name: str) -> None:
        if not (name in self._hosts or "*" in self._hosts or _is_address(name)):
            raise Refusal("forbidden", f"Host {name[:100]!r} is not allowed; see the server's --allow-host.")


def _offers(headers: Headers, query: Mapping[str, str]) -> list[str]:
    offers = [query["token"]] if "token" in query else []
    for header in headers.get_all("Authorization"):
        scheme, _, credentials = header.partition(" ")
        if scheme.lower() == "bearer":
            offers.append(credentials.strip())
    # A token has no spaces, so a space was a `+` in a URL.
    return [offer.replace(" ", "+") for offer in offers]


def _digest(token: str) -> bytes:
    """Digests are all one length, so comparing them does not leak the token's."""
    return hashlib.sha256(token.encode(errors="surrogateescape")).digest()


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


def _normal_origin(origin: str) -> str:
    """The origin as a browser writes it, or "" if it is not one."""
    if origin == "null":
        return origin
    try:
        url = urlsplit(origin.lower())
        default_port = url.port is not None and url.port == _DEFAULT_PORTS.get(url.scheme)
    except ValueError:
        return ""
    if not (url.scheme and url.hostname):
        return ""
    return f"{url.scheme}://{url.netloc.rpartition(':')[0] if default_port else url.netloc}"


def _allowed_origin(origin: str) -> str:
    normal = origin if origin == "*" else _normal_origin(origin)
    if not normal:
        raise ParameterError(f"--allow-origin {origin!r} is not an origin such as https://app.example.com")
    return normal
