"""Shared by the tests: running the command, and making images."""

import contextlib
import csv
import io
import json
import logging
import os
import re
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile

from graycut.demo import write_demo_image
from graycut.imagej.buffers import to_numpy, to_processor
from graycut.imagej.setup import runtime
from graycut.imagej.setup.runtime import java

ROOT = Path(__file__).resolve().parents[1]
GRAYCUT = [sys.executable, "-m", "graycut"]
LIGHT_JAVA = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
"""For a JVM that ends before its optimising compiler and collector threads have paid off."""
PATIENCE = 600
"""Seconds after which something counts as hung, even on a busy machine."""


def run(command, env=None, **options):
    environment = os.environ | {name: str(value) for name, value in (env or {}).items()}
    command = list(map(str, command))
    return subprocess.run(
        command, capture_output=True, text=True, timeout=PATIENCE, env=environment, **options
    )


def cli(*arguments, imagej="embedded", **options):
    return run([*GRAYCUT, *arguments, *(["--imagej", imagej] if imagej else [])], **options)


def cli_here(*arguments, imagej="embedded", cwd="."):
    """As `cli`, but in this process, for a test to which a start and an exit add nothing."""
    from graycut.cli import main

    if imagej:
        runtime.connect(imagej)
    words = ["graycut", *map(str, arguments), *(["--imagej", imagej] if imagej else [])]
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", newline="") for _ in range(2))
    log = logging.getLogger("graycut")
    with contextlib.ExitStack() as stack:
        stack.callback(log.setLevel, log.level)
        stack.callback(runtime.plan_start, runtime._plan)
        stack.enter_context(contextlib.chdir(cwd))
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        for name, value in {"argv": words, "stdout": out, "stderr": err}.items():
            patch.setattr(sys, name, value)
        patch.setattr(log, "handlers", [])
        patch.setattr(log, "propagate", log.propagate)
        patch.setattr(os, "_exit", sys.exit)
        with pytest.raises(SystemExit) as ending:
            main()
    printed = (stream.detach().getvalue().decode() for stream in (out, err))
    return subprocess.CompletedProcess(words, ending.value.code, *printed)


def cli_rows(*arguments, command=cli, **options):
    done = command("segment", *arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def cli_rows_here(*arguments, **options):
    return cli_rows(*arguments, command=cli_here, **options)


def complaints(stderr):
    """Its lines, less those that a cold cache or a slow machine adds to a good run."""
    notice = re.compile(r"Compiling for this machine\. .*|[\w ]+: \d+% of \d+, [\d:]+ left")
    return [line for line in stderr.splitlines() if not notice.fullmatch(line)]


def wait_until(condition, process=None, pause=0.01):
    """Fails if the process that should bring it about ends first."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process is None or process.poll() is None, f"it ended with {process.returncode}"
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)


def python(code, *arguments, **options):
    """The output of a script in a process of its own, which must end by itself and without error."""
    done = run([sys.executable, "-c", textwrap.dedent(code), *arguments], **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def link(name, target):
    """A symbolic link. Windows wants a privilege for one, and Wine 8 only says that it made it."""
    with contextlib.suppress(*([OSError] if os.name == "nt" else [])):
        Path(name).symlink_to(target)
    if not os.path.lexists(name):
        pytest.skip("symbolic links cannot be made here")


def table(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def spots(shape=(40, 50), low=40, high=160, dtype=np.uint8, seed=0):
    """Noisy bright squares, and where they are."""
    y, x = np.indices(shape[-2:])
    truth = np.broadcast_to((y % 20 > 9) & (x % 25 > 14), shape)
    noise = np.random.default_rng(seed).integers(0, 20, shape)
    return (np.where(truth, high, low) + noise).astype(dtype), truth


def write_menu_samples(folder):
    """The two images that the menu's scenarios open."""
    write_demo_image(folder).rename(folder / "nuclei.tif")
    hyperstack = spots((2, 3, 2, 40, 50), dtype=np.uint16)[0]
    tifffile.imwrite(folder / "hyperstack.tif", hyperstack, imagej=True)


def imageplus(pixels, title="test"):
    """An ImagePlus of an array shaped YX, ZYX or TZCYX."""
    stack = java("ij.ImageStack")(pixels.shape[-1], pixels.shape[-2])
    for plane in pixels.reshape(-1, *pixels.shape[-2:]):
        stack.addSlice(to_processor(plane))
    imp = java("ij.ImagePlus")(title, stack)
    if pixels.ndim == 5:
        imp.setDimensions(*pixels.shape[2::-1])
        imp.setOpenAsHyperStack(True)
    imp.resetDisplayRange()
    return imp


def pixels_of(imp):
    stack = imp.getStack()
    planes = [to_numpy(stack.getProcessor(n + 1).getPixels()) for n in range(stack.size())]
    return np.reshape(planes, (-1, imp.getHeight(), imp.getWidth())).squeeze()
