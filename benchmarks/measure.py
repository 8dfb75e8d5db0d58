"""Timing and printing for the benchmarks. Every figure is a ratio against a peer in the same run."""

import os
import platform
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import tifffile
from PIL import Image

DATA = Path(os.environ.get("GRAYCUT_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
GRAYCUT = [sys.executable, "-m", "graycut"]
COMPARISON = ("Work", "graycut", "Peer", "Peer's time", "Ratio", "Target")


def seconds(work, before=None):
    if before:
        before()
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def flush_disk():
    """So that a run does not pay for writing out the files of the one before."""
    if hasattr(os, "sync"):
        os.sync()


def median_seconds(work, rounds=15):
    work()
    return statistics.median(seconds(work) for _ in range(rounds))


def race(ours, peer, rounds=21, warm_up=3, before=None):
    """The median time of each, warm, in alternating blocks so that drift hits both alike."""
    times = {ours: [], peer: []}
    for block in range(3):
        for work, own in times.items():
            for _ in range(warm_up if block == 0 else min(warm_up, 1)):
                work()
            own.extend(seconds(work, before) for _ in range(-(-rounds // 3)))
    return statistics.median(times[ours]), statistics.median(times[peer])


def duration(time_taken):
    return f"{time_taken:.3g} s" if time_taken >= 1 else f"{1000 * time_taken:.3g} ms"


def verdict(target, is_met):
    return f"{target}: {'met' if is_met else 'MISSED'}"


def faster(work, peer, times, *targets):
    """A row for a target of the kind "n times faster than the peer"."""
    ratio = times[1] / times[0]
    shown = f"{ratio:,.0f}x" if ratio >= 100 else f"{ratio:.2f}x" if ratio < 10 else f"{ratio:.1f}x"
    goals = "; ".join(verdict(f"{target:,}x", ratio >= target) for target in targets)
    return work, duration(times[0]), peer, duration(times[1]), f"{shown} as fast", goals or "none"


def within(work, peer, times, target=None):
    """A row for a target of the kind "at most n times the peer's time"."""
    ratio = times[0] / times[1]
    goal = verdict(f"within {target}x", ratio <= target) if target else "none"
    return work, duration(times[0]), peer, duration(times[1]), f"{ratio:.2f}x the time", goal


def print_table(heading, rows):
    print("| " + " | ".join(heading) + " |\n|" + " --- |" * len(heading))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def print_machine():
    memory = psutil.virtual_memory().total / 2**30
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}, ",
        end="",
    )
    print(f"Python {platform.python_version()}, NumPy {np.__version__}\n")


@dataclass
class Usage:
    seconds: float
    peak_bytes: int
    """Resident memory, summed over the process and its children."""


def run_watched(command, interval=0.1):
    flush_disk()
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while True:
        try:
            if process.wait(interval):
                raise SystemExit(f"This failed: {command}")
            return Usage(time.perf_counter() - started, peak)
        except psutil.TimeoutExpired:
            try:
                peak = max(
                    peak, sum(p.memory_info().rss for p in [process, *process.children(True)])
                )
            except psutil.NoSuchProcess:
                continue


def shared_images():
    """Each labelled image as (set, pixels, true mask, background). RGB is averaged to grey."""
    if not DATA.is_dir():
        raise SystemExit(f"The public test images are not in {DATA}; set GRAYCUT_DATA.")
    for truth in sorted(DATA.glob("*/*_gt.png")):
        (path,) = truth.parent.glob(truth.name.replace("_gt.png", ".*"))
        pixels = np.array(Image.open(path))
        if pixels.ndim == 3:
            pixels = np.rint(pixels[..., :3].mean(-1)).astype(np.uint8)
        name = next(
            n for n in ("L10_s6", "bbbc039", "u2os", "nih3t3", "ctc", "dibco") if n in path.name
        )
        yield name, pixels, np.array(Image.open(truth)) > 0, "light" if name == "dibco" else "dark"


ON_LIGHT = (
    "dsb_histology",
    "monuseg",
    "worms_brightfield",
    "emps_dark_particles",
    "superalloy",
    "dibco",
)


def labelled_images(name):
    """Each image of a labelled set as (path, labels, background)."""
    if not DATA.is_dir():
        raise SystemExit(f"The public test images are not in {DATA}; set GRAYCUT_DATA.")
    ending, folder = (
        ("_gt.png", DATA / name) if name == "dibco" else ("_labels.tif", DATA / "labelled" / name)
    )
    for truth in sorted(folder.glob(f"*{ending}")):
        (path,) = folder.glob(truth.name.replace(ending, ".*"))
        labels = np.array(Image.open(truth)) if name == "dibco" else tifffile.imread(truth)
        yield path, labels, "light" if name in ON_LIGHT else "dark"
