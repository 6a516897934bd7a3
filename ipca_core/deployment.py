"""Where and for whom the dashboard runs."""

import ipaddress
import socket
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from ipca_core.errors import InputError

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "[::1]")


@dataclass(frozen=True)
class Deployment:
    """`public_url` is the address that users type, where that is not this machine's own."""

    data_folder: Path
    host: str = "127.0.0.1"
    login_asked_for: bool = False
    broker: str = ""
    public_url: str = ""

    @property
    def requires_login(self) -> bool:
        outside = self.public_url and not _is_loopback(urlsplit(self.public_origin).hostname or "")
        return self.login_asked_for or bool(outside) or not _is_loopback(self.host)

    @property
    def public_origin(self) -> str:
        url = urlsplit(self.public_url)
        if self.public_url and (
            url.scheme not in ("http", "https") or url.path.strip("/") or not url.hostname
        ):
            cause = f"{self.public_url} is not the address of a whole site"
            raise InputError("IPCA_PUBLIC_URL", cause, "Give one like https://ipca.example.org")
        return f"{url.scheme}://{url.netloc}" if self.public_url else ""

    def trusted_hosts(self) -> list[str]:
        hosts = [*LOOPBACK_NAMES, self.host, urlsplit(self.public_origin).hostname or ""]
        if not _is_loopback(self.host):
            import psutil

            interfaces = (one for many in psutil.net_if_addrs().values() for one in many)
            hosts += [
                socket.gethostname(),
                *(i.address for i in interfaces if i.family == socket.AF_INET),
            ]
        return list(filter(None, hosts))


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
