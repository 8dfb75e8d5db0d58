"""Java's classes by name, for the code that CPython shares, and their private parts."""

from ij import IJ
from java.awt import EventQueue, GraphicsEnvironment
from java.lang import Class


def java(name):
    return Class.forName(name, True, IJ.getClassLoader())


def private(owner, kind, name):
    field = Class.getDeclaredField(kind, name)
    field.setAccessible(True)
    return field.get(owner)


def on_event_thread(work):
    if EventQueue.isDispatchThread() or GraphicsEnvironment.isHeadless():
        return work()
    outcome = []
    EventQueue.invokeAndWait(lambda: outcome.append(work()))
    return outcome[0]
