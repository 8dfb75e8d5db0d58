"""The user's Maven mirror, and Fiji's proxy."""

from ij import Prefs
from java.io import File, IOException
from java.lang import String, System
from java.net import URI, URL, InetSocketAddress, Proxy, ProxySelector
from java.util import Base64
from javax.xml.parsers import DocumentBuilderFactory
from org.xml.sax import SAXException
from org.xml.sax.helpers import DefaultHandler

from graycut_setup.faults import Fault

CENTRAL = "https://repo.maven.apache.org/maven2"
_PYPI = "https://pypi.org/simple/"


class Repository(object):
    """Maven Central, or what stands in for it. Its ``address`` never holds a password."""

    def __init__(self, address=CENTRAL, login=None):
        url = URL(address.rstrip("/"))
        self._login = login or url.getUserInfo()
        self.address = url.toString().replace("%s@" % url.getUserInfo(), "", 1)
        self.host = url.getHost() or url.getPath()

    def connection(self, path):
        address = self.address + "/" + path
        connection = URL(address).openConnection(proxy_for(address))
        connection.setConnectTimeout(20000)
        connection.setReadTimeout(60000)
        if self._login:
            login = Base64.getEncoder().encodeToString(String(self._login).getBytes("UTF-8"))
            connection.setRequestProperty("Authorization", "Basic " + login)
        return connection


def repository():
    file = File(System.getProperty("user.home"), ".m2/settings.xml")
    if not file.isFile():
        return Repository()
    try:
        parser = DocumentBuilderFactory.newInstance().newDocumentBuilder()
        parser.setErrorHandler(DefaultHandler())  # Else it prints, and Fiji opens its console.
        return _mirror_in(parser.parse(file)) or Repository()
    except (IOException, SAXException):
        raise Fault(
            "The Maven settings in %s cannot be read; correct or remove that file, and choose the "
            "command again." % file.getPath()
        )


def _mirror_in(settings):
    mirrors = []
    for mirror in _elements(settings, "mirror"):
        scope = {part.strip() for part in _text(mirror, "mirrorOf").split(",")}
        if scope & {"central", "*", "external:*"} and "!central" not in scope:
            mirrors.insert(0 if scope == {"central"} else len(mirrors), mirror)  # As Maven does.
    if not mirrors:
        return None
    logins = [
        _text(server, "username") + ":" + _text(server, "password")
        for server in _elements(settings, "server")
        if _text(server, "id") == _text(mirrors[0], "id") and _text(server, "username")
    ]
    return Repository(_text(mirrors[0], "url"), logins[0] if logins else None)


def _elements(parent, name):
    found = parent.getElementsByTagName(name)
    return [found.item(index) for index in range(found.getLength())]


def _text(parent, name):
    text = "".join(element.getTextContent().strip() for element in _elements(parent, name)[:1])
    return (System.getenv(text[6:-1]) or "") if text.startswith("${env.") else text


def proxy_for(address):
    """Fiji's proxy, or else the environment's."""
    url = URL(address)
    if url.getProtocol() == "file":
        return Proxy.NO_PROXY
    return _fijis_proxy(url) or _environments_proxy(url) or Proxy.NO_PROXY


def pass_proxy_on(environment):
    """Python reads only the environment."""
    proxy = _fijis_proxy(URL(_PYPI))
    if proxy is None:
        return
    direct = System.getProperty("http.nonProxyHosts", "localhost|127.0.0.1")
    direct = ",".join(host.lstrip("*") for host in direct.split("|"))
    address = "http://" + name_of(proxy)
    for name, value in (("http_proxy", address), ("https_proxy", address), ("no_proxy", direct)):
        environment.put(name, value)
        environment.put(name.upper(), value)


def name_of(proxy):
    place = proxy.address()
    return "none" if place is None else "%s:%d" % (place.getHostString(), place.getPort())


def _fijis_proxy(url):
    # Edit > Options > Proxy Settings may have set the proxy for http alone, or only saved it.
    for scheme in (url.getProtocol(), "http"):
        for proxy in ProxySelector.getDefault().select(URI(scheme + "://" + url.getAuthority())):
            if proxy.type() == Proxy.Type.HTTP:
                return proxy
    saved = Prefs.get("proxy.server", "")
    if saved and System.getProperty("http.proxyHost") is None:
        return _proxy(saved, int(Prefs.get("proxy.port", 8080.0)))
    return None


def _environments_proxy(url):
    for host in _variable("no_proxy").split(","):
        if host.strip() == "*" or ("." + url.getHost()).endswith("." + host.strip(" .*")):
            return None
    address = _variable(url.getProtocol() + "_proxy")
    if not address:
        return None
    proxy = URL("http://" + address.split("://")[-1])
    return _proxy(proxy.getHost(), proxy.getPort() if proxy.getPort() > 0 else 80)


def _variable(name):
    return System.getenv(name) or System.getenv(name.upper()) or ""


def _proxy(host, port):
    return Proxy(Proxy.Type.HTTP, InetSocketAddress.createUnresolved(host, port))
