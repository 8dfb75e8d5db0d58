"""Shared by the tests: running the command, and making images."""

import csv
import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

from graycut.imagej.buffers import to_numpy, to_processor
from graycut.imagej.setup.runtime import java

ROOT = Path(__file__).resolve().parents[1]
GRAYCUT = [sys.executable, "-m", "graycut"]


def run(command, env=None, **options):
    environment = os.environ | {name: str(value) for name, value in (env or {}).items()}
    command = list(map(str, command))
    return subprocess.run(
        command, capture_output=True, text=True, timeout=240, env=environment, **options
    )


def cli(*arguments, imagej="embedded", **options):
    return run([*GRAYCUT, *arguments, *(["--imagej", imagej] if imagej else [])], **options)


def cli_rows(*arguments, **options):
    done = cli("segment", *arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def python(code, *arguments, **options):
    """The output of a script in a process of its own, which must end by itself and without error."""
    done = run([sys.executable, "-c", textwrap.dedent(code), *arguments], **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def table(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def spots(shape=(40, 50), low=40, high=160, dtype=np.uint8, seed=0):
    """Noisy bright squares, and where they are."""
    y, x = np.indices(shape[-2:])
    truth = np.broadcast_to((y % 20 > 9) & (x % 25 > 14), shape)
    noise = np.random.default_rng(seed).integers(0, 20, shape)
    return (np.where(truth, high, low) + noise).astype(dtype), truth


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
