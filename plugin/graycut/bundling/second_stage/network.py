"""Opens addresses as pip would: with the user's proxy, certificates and logins."""

import base64
import importlib
import netrc
import ssl
import sys
import urllib.request
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.parse import unquote, urlsplit

from .faults import SetupError
from .pip_settings import PipSettings

_SYSTEM_CERTIFICATES = (
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
)


class Network:
    def __init__(self, settings: PipSettings) -> None:
        self.settings = settings
        self._logins: dict[str, str] = {}

    def open(self, url: str, headers: dict[str, str] | None = None) -> Any:
        parts, host = urlsplit(url), host_of(url)
        if parts.username:  # The links on a mirror's pages need its login too.
            self._logins[host] = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
        bare = parts._replace(netloc=parts.netloc.rpartition("@")[2], fragment="").geturl()
        request = urllib.request.Request(bare, headers={"User-Agent": "graycut", **(headers or {})})
        if login := self._logins.get(host) or _netrc_login(parts.hostname):
            token = base64.b64encode(login.encode()).decode()
            request.add_unredirected_header("Authorization", f"Basic {token}")
        is_trusted = {host, parts.hostname} & set(self.settings.trusted_hosts)
        opener = self._trusting if is_trusted else self._verifying
        return opener.open(request, timeout=self.settings.timeout)

    @cached_property
    def _verifying(self) -> urllib.request.OpenerDirector:
        return self._opener(_verifying_context())

    @cached_property
    def _trusting(self) -> urllib.request.OpenerDirector:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
        return self._opener(context)

    def _opener(self, context: ssl.SSLContext) -> urllib.request.OpenerDirector:
        cert, own, proxy = self.settings.cert, self.settings.client_cert, self.settings.proxy
        try:
            if cert:
                path = Path(cert).expanduser()
                context.load_verify_locations(*((None, path) if path.is_dir() else (path,)))
            if own:
                context.load_cert_chain(Path(own).expanduser())
        except OSError:
            named = " or ".join(name for name in (cert, own) if name)
            raise SetupError(
                "network",
                f"The certificate {named} in your pip settings cannot be read; mend that setting "
                "and try again.",
            ) from None
        return urllib.request.build_opener(
            urllib.request.ProxyHandler({"http": proxy, "https": proxy} if proxy else None),
            urllib.request.HTTPSHandler(context=context),
        )


def host_of(url: str) -> str:
    """Fit to show: it has no password."""
    parts = urlsplit(url)
    return parts.netloc.rpartition("@")[2] or unquote(parts.path)


def explain_failure(error: Exception, url: str) -> SetupError:
    host = host_of(url)
    reason = error.reason if isinstance(error, URLError) else error
    status = error.code if isinstance(error, HTTPError) else None
    if isinstance(reason, ssl.SSLCertVerificationError):
        sentence = (
            f"The certificate of {host} is not trusted; ask your IT staff to name your "
            "institute's certificate in pip's settings, or use graycut's offline zip."
        )
    elif status == 407 or "failed: 407" in str(reason):
        sentence = (
            "The proxy wants a login; put it into the HTTPS_PROXY variable, or use graycut's "
            "offline zip."
        )
    elif status in (401, 403):
        sentence = (
            f"{host} refused the download (error {status}); check the login in your pip "
            "settings, or use graycut's offline zip."
        )
    elif status:
        sentence = f"{host} answered with error {status}; try again later."
    else:
        sentence = (
            f"graycut cannot download from {host}; check the network and Edit > Options > Proxy "
            "Settings, and try again."
        )
    return SetupError("network", sentence)


def _verifying_context() -> ssl.SSLContext:
    """The private Python's OpenSSL looks for certificates only where it was built."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if sys.platform == "darwin":  # Only this reads the keychain.
        with suppress(ImportError):
            truststore = importlib.import_module("pip._vendor.truststore")
            context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    with suppress(OSError):
        context.load_default_certs()
    bundles = list(_SYSTEM_CERTIFICATES)
    with suppress(ImportError):
        bundles.append(importlib.import_module("pip._vendor.certifi").where())
    for bundle in bundles:
        with suppress(OSError):
            context.load_verify_locations(bundle)
    return context


def _netrc_login(host: str | None) -> str | None:
    with suppress(OSError, ValueError, netrc.NetrcParseError):
        if host and (entry := netrc.netrc().authenticators(host)):
            return f"{entry[0]}:{entry[2]}"
    return None
