"""Plugins > Graycut > Open Sample Image: drawn here, so it needs neither Python nor a network."""

import math

from ij import CompositeImage, ImagePlus, ImageStack, WindowManager
from ij.gui import EllipseRoi
from ij.process import LUT, ShortProcessor
from java.awt import Color
from java.util import Random

_COLUMNS, _ROWS, _SITE = 8, 6, 80
_NAMES = ("nuclei", "marker", "foci")
_COLOURS = (Color(70, 110, 255), Color.green, Color.magenta)
_BACKGROUND, _NOISE = 200, 18


def show():
    imp = draw()
    imp.setTitle(WindowManager.makeUniqueName(imp.getTitle()))
    imp.show()


def draw():
    """Every fourth site holds two nuclei that touch, and every third nucleus has the marker."""
    random = Random(1)
    planes = [ShortProcessor(_COLUMNS * _SITE, _ROWS * _SITE) for _ in _NAMES]

    def between(low, high):
        return low + (high - low) * random.nextDouble()

    nuclei = foci = 0
    for site in range(_COLUMNS * _ROWS):
        x, y = (_SITE * place + between(32, 48) for place in (site % _COLUMNS, site // _COLUMNS))
        turn = between(0, math.pi)
        for shift in (-12, 12) if (site + site // _COLUMNS) % 4 == 0 else (between(-10, 10),):
            centre = x - shift * math.sin(turn), y + shift * math.cos(turn)
            marker = between(700, 1000) if nuclei % 3 == 0 else between(60, 140)
            count = random.nextInt(5)
            _nucleus(planes, centre, turn, between(15, 18), (between(950, 1300), marker, 90), count)
            nuclei, foci = nuclei + 1, foci + count
    stack = ImageStack(planes[0].getWidth(), planes[0].getHeight())
    for seed, (name, plane) in enumerate(zip(_NAMES, planes)):
        plane.resetRoi()
        plane.add(_BACKGROUND)
        plane.blurGaussian(1.2)
        plane.setRandomSeed(seed + 1)
        plane.noise(_NOISE)
        stack.addSlice(name, plane)
    imp = _composite(stack)
    drawn = "%d nuclei, %d with the marker, and %d foci" % (nuclei, (nuclei + 2) // 3, foci)
    imp.setProperty("Info", "Drawn by graycut, not taken with a microscope: %s.\n" % drawn)
    return imp


def _nucleus(planes, centre, turn, length, levels, foci):
    (x, y), dx, dy = centre, length * math.cos(turn), length * math.sin(turn)
    outline = EllipseRoi(x - dx, y - dy, x + dx, y + dy, 12.5 / length)
    for plane, level in zip(planes, levels):
        plane.setValue(level)
        plane.fill(outline)
    planes[2].setValue(2400)
    for focus in range(foci):
        angle = turn + 2 * math.pi * focus / foci
        planes[2].fillRect(int(x + 7 * math.cos(angle)) - 1, int(y + 7 * math.sin(angle)) - 1, 2, 2)


def _composite(stack):
    plain = ImagePlus("Graycut sample", stack)
    plain.setDimensions(len(_NAMES), 1, 1)
    imp = CompositeImage(plain, CompositeImage.COMPOSITE)
    for channel, (colour, top) in enumerate(zip(_COLOURS, (1500, 1900, 1000))):
        lut = LUT.createLutFromColor(colour)
        lut.min, lut.max = _BACKGROUND, top
        imp.setChannelLut(lut, channel + 1)
    calibration = imp.getCalibration()
    calibration.pixelWidth = calibration.pixelHeight = 0.5
    calibration.setUnit("micron")
    return imp
