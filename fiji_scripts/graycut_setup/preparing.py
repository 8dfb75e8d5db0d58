"""The first command's course: ask, fetch the Python, and let it install graycut's packages."""

import json
from contextlib import closing

from java.awt import GraphicsEnvironment
from java.io import (
    BufferedReader,
    ByteArrayInputStream,
    ByteArrayOutputStream,
    File,
    InputStreamReader,
    IOException,
)
from java.lang import System
from java.util.zip import ZipEntry, ZipOutputStream
from org.python.core import imp

from graycut_setup import faults, fetching, network, places, windows
from graycut_setup.faults import Cancelled, Fault, megabytes

OLDEST_JAVA = 11
_GET_FIJI = "download the Latest Fiji, which comes with Java 21, from https://fiji.sc"
# Where each step begins and ends on the progress bar.
_SHARES = {"python": (0, 0.1), "unpack": (0.1, 0.15), "download": (0.15, 0.65)}
_SHARES.update(install=(0.65, 0.95), menu=(0.95, 1))


def prepare(bundle, home):
    _check_this_fiji(bundle)
    setup = _Setup(bundle, home)
    try:
        if not home.is_ready(bundle):
            setup.ask()
        windows.Progress("Graycut is setting up").run(setup.run)
    except IOException:
        raise faults.cannot_write(home.folder, setup.room_needed())


def _check_this_fiji(bundle):
    version = System.getProperty("java.specification.version")
    major = int(version.split(".")[-1])  # Java 8 calls itself 1.8.
    then = "%s, and put %s into its plugins folder." % (_GET_FIJI, bundle.jar.getName())
    if major < OLDEST_JAVA:
        raise Fault(
            "This Fiji runs on Java %d, and graycut needs Java %d or later; %s"
            % (major, OLDEST_JAVA, then)
        )
    if bundle.needs is None:
        raise Fault(
            "graycut has no Python for this Fiji's system (%s), only for %s; on one of those, %s"
            % (places.this_platform(), ", ".join(sorted(bundle.lock["platforms"])), then)
        )


class _Setup(object):
    def __init__(self, bundle, home):
        self._bundle, self._home, self._python = bundle, home, bundle.needs["python"]
        # A jar with the same Python finds it, and the packages that have not changed.
        self._folder = home.file("python-" + self._python["sha256"][:8])
        self._executable = self._folder.getName() + "/" + self._python["executable"]
        self._offline = File(places.offline_folder(), self._python["file"])
        self._download = File(home.downloads, self._python["file"])

    def room_needed(self):
        return self._bundle.needs["installed_size"] + self._bundle.needs["download_size"]

    def ask(self):
        if System.getProperty("graycut.setup", System.getenv("GRAYCUT_SETUP")) == "yes":
            return
        downloads, is_upgrade = self._downloads(), self._home.python() is not None
        if is_upgrade and not downloads:
            return
        size = megabytes(self._bundle.needs["installed_size"])
        place = self._home.folder.getPath()
        if GraphicsEnvironment.isHeadless():
            action = "download " + " and ".join(downloads) if downloads else "unpack its Python"
            raise Fault(
                "graycut must first %s into %s (%s on disk); to agree, set the environment "
                "variable GRAYCUT_SETUP to yes and start Fiji again." % (action, place, size)
            )
        version = self._bundle.lock["version"]
        lines = [
            "graycut %s needs newer files for its private Python." % version
            if is_upgrade
            else "graycut %s needs a Python of its own, and sets it up once." % version,
            "",
        ]
        if downloads:
            lines += ["It will download:"] + ["    - " + download for download in downloads]
        else:
            lines += ["Nothing is downloaded, as the files are already on this computer."]
        lines += ["", "It takes about %s in this folder:" % size, "    " + place, ""]
        lines += [
            "No administrator is needed, and no other Python is changed.",
            "Plugins > Graycut > Remove Private Python takes it away again.",
        ]
        if not windows.agrees("Set up Graycut", lines, "Download" if downloads else "Set up"):
            raise Cancelled()

    def _downloads(self):
        """A phrase for each source that something must still come from."""
        phrases, source = [], "pypi.org (or your pip mirror)"
        if places.offline_folder().isDirectory():  # Then the network is never used.
            return phrases
        size = sum(wheel["size"] for wheel in self._bundle.needs["wheels"])
        if fetching.is_unpacked(self._folder, self._python):
            plan = windows.Progress("Graycut is setting up").run(self._plan)
            size, source = plan["download"], plan["source"]
        elif not self._offline.isFile():
            words = self._python["version"], megabytes(self._python["size"])
            phrases.append("Python %s, %s, from " % words + network.repository().host)
        if size:
            phrases.append("Python packages, %s, from %s" % (megabytes(size), source))
        return phrases

    def _plan(self, progress):
        progress.say("Looking at what is already there", 0)
        events = []
        self._second_stage(progress, events.append, "--plan")
        return [event for event in events if event["event"] == "plan"][-1]

    def run(self, progress):
        home = self._home
        with home.turn(lambda: progress.say("Waiting for another Fiji, which is setting up", 0)):
            if home.is_ready(self._bundle):
                return
            with home.unused():
                if not fetching.is_unpacked(self._folder, self._python):
                    self._get_python(progress)
                home.mark_unready()
                self._install(progress)
                self._compile_menu(progress)
                home.mark_ready(self._bundle, self._executable)
                for file in home.folder.listFiles():
                    if (
                        file.getName().startswith(("python-", "installer-"))
                        and file != self._folder
                    ):
                        places.delete_tree(file)

    def _get_python(self, progress):
        python, jar = self._python, self._offline
        if faults.lacks_room(self._home.folder, self.room_needed()):
            raise faults.disk_is_full(self._home.folder, self.room_needed())
        if not places.offline_folder().isDirectory():
            jar, repository = self._download, network.repository()

            def report(done):
                text = "Downloading Python (%d of %s)" % (done / 1e6, megabytes(python["size"]))
                _say(progress, "python", text, float(done) / python["size"])

            progress.say("Connecting to " + repository.host, 0)
            progress.abandonable(lambda: fetching.download(repository, python, jar, report))
        elif not fetching.is_intact(jar, python):
            raise Fault(
                "%s is missing or damaged; unpack this version's offline zip into Fiji's folder, or "
                "delete the folder graycut-offline to download instead." % jar.getPath()
            )
        fetching.unpack(
            jar,
            python,
            self._folder,
            lambda done: _say(progress, "unpack", "Unpacking Python", done),
        )
        self._download.delete()

    def _install(self, progress):
        _say(progress, "download", "Looking for the packages", 0)

        def show(event):
            if event["event"] == "progress":
                done, text = float(event["done"]) / max(1, event["total"]), event["text"]
                if event["step"] == "download":
                    text += " (%d of %s)" % (event["done"] / 1e6, megabytes(event["total"]))
                _say(progress, event["step"], text, done)

        self._second_stage(progress, show)

    def _second_stage(self, progress, listener, *more):
        """Has the private Python run the jar's installer. ``listener`` gets its events."""
        script = self._home.file("installer-%s.zip" % self._bundle.lock["digest"][:8])
        if not script.isFile():
            places.write_whole(script, self._bundle.read("graycut/second_stage.zip"))
        command = [self._home.file(self._executable).getPath(), "-I", script.getPath()]
        command += ["--jar", self._bundle.jar.getPath(), "--platform", places.this_platform()]
        command += ["--downloads", self._home.downloads.getPath()]
        if places.offline_folder().isDirectory():
            command += ["--offline", places.offline_folder().getPath()]
        builder = places.isolated(command + list(more)).redirectErrorStream(True)
        network.pass_proxy_on(builder.environment())
        try:
            process = builder.start()
        except IOException:
            raise Fault(
                "This computer does not let programs run from %s; ask its administrator to allow "
                "that, or set the environment variable GRAYCUT_HOME to another folder."
                % self._home.folder.getPath()
            )
        last_words, has_started = "no message", False
        with progress.ending(process):
            reader = BufferedReader(InputStreamReader(process.getInputStream(), "UTF-8"))
            for line in iter(reader.readLine, None):
                if not line.startswith('{"event"'):
                    last_words = line.strip()[:200] or last_words
                    continue
                event, has_started = json.loads(line), True
                if event["event"] == "error":
                    raise Fault(event["text"])
                listener(event)
            status = process.waitFor()
        if status and not has_started:
            raise Fault(
                "graycut's Python does not start (%s); it needs %s or later, and if this computer "
                "has that, choose Plugins > Graycut > Remove Private Python and try again."
                % (last_words, self._bundle.needs["needs"])
            )
        if status:
            raise Fault(
                "The set-up stopped early (%s); choose the command again, and if this repeats, "
                "choose Plugins > Graycut > Remove Private Python first." % last_words
            )

    def _compile_menu(self, progress):
        """Or else Jython would compile it at each start of Fiji."""
        names = [name for name in self._bundle.names() if name.startswith("graycut/graycut_menu/")]
        names = [name[len("graycut/") : -len(".py")] for name in names if name.endswith(".py")]
        content = ByteArrayOutputStream()
        with closing(ZipOutputStream(content)) as archive:
            for index, name in enumerate(names):
                _say(progress, "menu", "Preparing the dialogs", float(index) / len(names))
                source = ByteArrayInputStream(self._bundle.read("graycut/%s.py" % name))
                module = name.replace("/__init__", "").replace("/", ".")
                archive.putNextEntry(ZipEntry(name + "$py.class"))
                archive.write(imp.compileSource(module, source, name + ".py"))
        places.write_whole(self._home.file("library.zip"), content.toByteArray())


def _say(progress, step, text, fraction):
    start, end = _SHARES[step]
    progress.say(text, start + (end - start) * fraction)
