"""Runs each recording's whole text in an ImageJ that has not seen the dialogs."""

import io
import json
import os
import sys

from ij import IJ, WindowManager
from java.lang import System

sys.dont_write_bytecode = True
sys.path.insert(0, System.getProperty("graycut.tests"))
from outcome import outcome  # noqa: E402
from steps import FOLDER, path, play  # noqa: E402


def replay_of(name):
    def replay():
        text = io.open(path(name), encoding="utf-8").read()  # noqa: SIM115
        if name.endswith(".py"):
            eval(compile(text, name, "exec"), {"IJ": IJ, "WindowManager": WindowManager})
        else:
            assert IJ.runMacro(text) != "[aborted]"
        with open(path(name + ".replayed"), "w") as stream:
            json.dump(outcome(), stream)

    replay.__name__ = str(name)
    return replay


play([replay_of(name) for name in sorted(os.listdir(FOLDER)) if name.endswith((".ijm", ".py"))])
