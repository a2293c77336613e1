"""Which proxy the environment names for an address.

httpx sets up every proxy that is named, used or not, and fails on a NO_PROXY entry that it cannot
parse. Here only the proxy in use has to be usable, and such an entry matches nothing.
"""

import ipaddress
import re
from contextlib import suppress
from urllib.request import getproxies

import httpx

_DEFAULT_PORTS = {"http": 80, "https": 443}
_ENTRY = re.compile(r"(?:(\w+)://)?(?:\[(.+)\](/\d+)?|(.*?))(?::(\d{1,5}))?/?", re.ASCII)


def proxy_for(url: httpx.URL) -> str | None:
    proxies = getproxies()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    exempt = proxies.get("no", "").lower().replace(",", " ").split()
    if not proxy or any(_exempts(entry, url) for entry in exempt):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _exempts(entry: str, url: httpx.URL) -> bool:
    # This comes first, or the end of an IPv6 address would be taken for a port.
    if _holds_address(entry, url.host):
        return True
    if not (match := _ENTRY.fullmatch(entry)):
        return False
    scheme, bracketed, prefix_length, host, port = match.groups("")
    if scheme not in ("", "all", url.scheme):
        return False
    if port and int(port) != (url.port or _DEFAULT_PORTS[url.scheme]):
        return False
    if bracketed:
        return _holds_address(bracketed + prefix_length, url.host)
    return host == "*" or _holds_address(host, url.host) or _holds_name(host, url)


def _holds_address(network: str, host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host) in ipaddress.ip_network(network, strict=False)
    return False


def _holds_name(domain: str, url: httpx.URL) -> bool:
    """`example.org` covers itself and what is under it, and `.example.org` only the latter."""
    with suppress(ValueError):
        ipaddress.ip_address(url.host)
        return False
    domain = domain.lstrip("*").rstrip(".")
    ending = domain if domain.startswith(".") else f".{domain}"
    names = (url.host.rstrip("."), url.raw_host.decode().rstrip("."))
    return any(name == domain or name.endswith(ending) for name in names)
