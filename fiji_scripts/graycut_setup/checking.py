"""Plugins > Graycut > Check Installation: text for a bug report. It downloads nothing."""

from ij import IJ
from java.awt import GraphicsEnvironment
from java.io import BufferedReader, File, InputStreamReader, IOException
from java.lang import ProcessBuilder, System
from java.util import Collections

from graycut_setup import faults, network, places, windows


def show(bundle, home):
    findings = windows.Progress("Check Installation").run(
        lambda progress: list(_findings(bundle, home, progress))
    )
    text = "\n".join("%-16s %s" % finding for finding in findings)
    if GraphicsEnvironment.isHeadless():
        IJ.log(text)
    else:
        windows.show_text("Graycut Installation", text)


def _findings(bundle, home, progress):
    fact = System.getProperty
    yield "System", "%s %s, %s" % (fact("os.name"), fact("os.version"), places.this_platform())
    yield "Fiji", "%s in %s" % (IJ.getVersion(), places.fiji_folder().getPath())
    yield "Fiji's Java", "%s in %s" % (fact("java.version"), fact("java.home"))
    if bundle is not None:
        for finding in _about_the_jar(bundle, home):
            yield finding
    if IJ.getProperty("graycut.fault"):
        yield "Last message", IJ.getProperty("graycut.fault")
    record = File(places.fiji_folder(), "scripts/Plugins/Graycut/graycut_install.json")
    python = fact("graycut.python") or places.read_json(record).get("python")
    command = ["-P", "-m", "graycut.menu.checking", places.fiji_folder().getPath()]
    if python:
        yield "The menu uses", python + (", not the jar's private Python" if bundle else "")
        builder = ProcessBuilder([python] + command)
    elif bundle is not None and home.is_ready(bundle):
        builder = places.isolated([home.python().getPath()] + command)
    else:
        yield "Result", "Not set up yet. Choose Plugins > Graycut > Count Objects to set up."
        return
    for finding in _ask_python(builder, progress):
        yield finding


def _about_the_jar(bundle, home):
    lock = bundle.lock
    yield "Jar", "%s (%s), %s" % (lock["version"], lock["digest"][:12], bundle.jar.getPath())
    locks = Collections.list(IJ.getClassLoader().getResources("graycut/lock.json"))
    if len({url.getPath().split("/")[-3] for url in locks}) > 1:
        yield "Other jars", "Fiji holds an older graycut jar too, which you can delete."
    free = faults.megabytes(faults.free_space(home.folder))
    yield "Private Python", "%s (%s free)" % (home.folder.getPath(), free)
    yield "Set up for", home.record().get("version", "no version yet")
    yield "Compiled", "all" if home.file("compiled").exists() else "not all yet"
    yield "Offline files", "present" if places.offline_folder().isDirectory() else "none"
    try:
        address = network.repository().address
        yield "Maven", "%s (proxy: %s)" % (address, network.name_of(network.proxy_for(address)))
    except faults.Fault as fault:
        yield "Maven", fault.args[0]


def _ask_python(builder, progress):
    progress.say("Starting graycut's Python and loading its packages", 0)
    builder.environment().put("GRAYCUT_HOST_JAVA", System.getProperty("java.home"))
    builder.environment().put("PYTHONIOENCODING", "utf-8")
    try:
        process = builder.redirectErrorStream(True).start()
    except IOException as error:
        return [("Result", "Python does not start: " + error.getMessage())]
    with progress.ending(process):
        reader = BufferedReader(InputStreamReader(process.getInputStream(), "UTF-8"))
        lines = list(iter(reader.readLine, None))
        status = process.waitFor()
    findings = [tuple(line.split("\t", 1)) if "\t" in line else ("", line) for line in lines]
    result = "Ready." if status == 0 else "Not working."
    if status and builder.environment().get("PYTHONNOUSERSITE"):
        result += " Choose Plugins > Graycut > Remove Private Python, and set up again."
    return findings + [("Result", result)]
