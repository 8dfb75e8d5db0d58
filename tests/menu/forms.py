"""Fiji's end of the pipes in plain Python, so that the forms are tested without a window."""

import json
import uuid

import numpy as np

from graycut.imagej.buffers import to_bytes, to_java_bytes, to_numpy, to_processor
from graycut.imagej.setup.runtime import java
from graycut.menu.server import PROTOCOL, Server

RAMP = np.arange(256, dtype=np.uint8)
GREY = np.tile(RAMP, 3).tobytes()


class Answered(BaseException):
    pass


def encoded(roi):
    return bytes(to_bytes(java("ij.io.RoiEncoder").saveAsByteArray(roi)))


def serialized(plane):
    imp = java("ij.ImagePlus")("labels", to_processor(plane))
    return bytes(to_bytes(java("ij.io.FileSaver")(imp).serialize()))


class Dialog:
    """``pixels`` end in TZCYX; int32 is packed RGB. Without any, the command has no image."""

    def __init__(self, command, pixels=None, remembered="", unit=("pixel", 1.0), lut=GREY):
        self.command, self.session, self.server = command, uuid.uuid4().hex, Server(self)
        self.rois, self.selection, self.fetched, self.facts, self.luts = [], [], [], None, []
        self.others = {}
        if pixels is not None:
            self.pixels = pixels.reshape((1,) * (5 - pixels.ndim) + pixels.shape)
            frames, slices, channels, height, width = self.pixels.shape
            depth, kind = {
                "uint8": (8, 0),
                "uint16": (16, 1),
                "float32": (32, 2),
                "int32": (24, 4),
            }[pixels.dtype.name]
            self.luts = [lut] * channels * (depth != 24)
            self.facts = {
                "title": "cells.tif",
                "dimensions": [width, height, channels, slices, frames],
                "position": [1, 1, 1],
                "bit_depth": depth,
                "type": kind,
                "file_format": None,
                "ranges": [[0.0, float(pixels.max())]] * len(self.luts),
                "fields": dict.fromkeys(("pixelWidth", "pixelHeight", "pixelDepth"), unit[1]),
                "properties": {"Unit": unit[0]},
                "function": 20,
                "coefficients": [],
                "table": None,
                "value_unit": "Gray Value",
                "zero_clip": False,
                "revision": 0,
                "magnification": 1.0,
            }
        self.answer = self.layout = self.ask(do="describe", options=remembered)
        self.specs = {spec["name"]: spec for column in self.layout["columns"] for spec in column}
        self.values = {name: spec["value"] for name, spec in self.specs.items()}

    def ask(self, **request):
        request |= {"protocol": PROTOCOL, "session": self.session, "command": self.command}
        self._request, self.items = json.dumps(request | {"image": self.facts}), []
        try:
            self.server.serve()
        except Answered:
            return self._answer

    def receive(self):
        return json.loads(self._request), self.luts + list(map(encoded, self.selection))

    def fetch(self, question):
        if "rois" in question:
            return list(map(encoded, self.rois))
        if "image" in question:
            other = self.others.get(question["image"])
            return [] if other is None else [serialized(other)]
        self.fetched.append(question["plane"])
        return [self.pixels.reshape(-1, *self.pixels.shape[3:])[question["plane"]].tobytes()]

    def send(self, message, blobs=(), *, final=False):
        message, blobs = json.loads(json.dumps(message)), list(map(bytes, blobs))
        if final:
            self._answer, self.blobs = message, blobs
            raise Answered
        if "item" in message:
            self.items.append((message["item"], message["title"], message["content"], blobs))

    def set(self, drag=None, **changes):
        self.values |= changes
        self.answer = self.ask(do="preview", values=self.values, drag=drag)
        assert "error" not in self.answer, (self.answer, changes)
        self.values |= self.answer["set"]
        return self.answer["status"]

    def press(self, button, path=""):
        answer = self.ask(do="press", values=self.values, button=button, path=str(path))
        self.values |= answer.get("set", {})
        return answer

    def point(self, x, y):
        return self.ask(do="point", x=int(x), y=int(y))["status"]

    def scroll(self, t=1, z=1, c=1):
        self.facts["position"] = [t, z, c]
        return self.set()

    def run(self, macro=None, **request):
        """Returns the recorded options."""
        values = self.values if macro is None else macro
        self.answer = self.ask(do="run", values=values, black_background=True, **request)
        assert "error" not in self.answer, self.answer
        return json.loads(self.answer["quoted"])

    def offered(self, name):
        return self.answer["choices"].get(name, self.specs[name])["choices"]

    def overlay(self):
        """Red, green, blue and alpha of each pixel."""
        plane = np.frombuffer(self.blobs[1], np.uint8).reshape(self.pixels.shape[3:])
        return np.frombuffer(self.blobs[2], np.uint8).reshape(256, 4)[plane]

    def marked(self):
        return self.overlay()[..., 3] > 0

    def content(self, kind):
        (content,) = [item[2] for item in self.items if item[0] == kind]
        return content

    def image(self):
        (blobs,) = [item[3] for item in self.items if item[0] == "image"]
        stack = java("ij.io.Opener")().deserialize(to_java_bytes(blobs[0])).getStack()
        planes = [to_numpy(stack.getPixels(n + 1)) for n in range(stack.getSize())]
        return np.reshape(planes, (-1, *self.pixels.shape[3:]))
