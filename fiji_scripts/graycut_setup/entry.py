"""The way in from the BeanShell scripts. Each command loads only its own modules."""

import sys

from ij import IJ
from java.lang import Throwable
from org.python.core import Py

from graycut_setup.faults import Cancelled, Fault, words_of


def enter(command, jar, folder):
    """Whether it succeeded. Without a jar, ``jar`` and ``folder`` are ``None``."""
    callers_state = Py.setSystemState(sys)
    try:
        _run(command, jar, folder)
        return True
    except Cancelled:
        _refuse(command, None)
    except Fault as fault:
        _refuse(command, fault.args[0])
    except (Exception, Throwable) as error:
        _refuse(command, "graycut met a fault (%s); please report it." % words_of(error))
    finally:
        IJ.showProgress(1.0)
        Py.setSystemState(callers_state)
    return False


def _run(command, jar, folder):
    if command in ("sample", "tutorial"):
        from graycut_setup import sample

        (sample.show if command == "sample" else sample.save_tutorial_images)()
        return
    from graycut_setup.places import Bundle, Home

    bundle, home = (Bundle(jar), Home(folder)) if jar else (None, None)
    if command == "prepare":
        from graycut_setup import preparing

        preparing.prepare(bundle, home)
    elif command == "give up":  # It was set up, and yet from_jar.beanshell could not take it.
        raise Fault(
            "Another program keeps graycut from using %s; close any other Fiji, and choose the "
            "command again." % folder
        )
    elif command == "check":
        from graycut_setup import checking

        checking.show(bundle, home)
    else:
        from graycut_setup import removing

        removing.remove(home)


def _refuse(command, message):
    from graycut_setup.windows import wrapped

    if message:
        IJ.setProperty("graycut.fault", message)  # For Check Installation.
    if command in ("prepare", "give up"):
        from graycut_menu import commands

        commands.refuse(message and wrapped(message))
    elif message:
        IJ.showMessage("Graycut", wrapped(message))
