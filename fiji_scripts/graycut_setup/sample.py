"""The sample and the tutorials' images: drawn here, so they need neither Python nor a network."""

import math

from ij import IJ, CompositeImage, ImagePlus, ImageStack, WindowManager
from ij.gui import EllipseRoi
from ij.io import FileSaver
from ij.process import LUT, ShortProcessor
from java.awt import Color
from java.io import File
from java.util import Random

from graycut_setup.faults import Fault

_COLUMNS, _ROWS, _SITE = 8, 6, 80
_NAMES = ("nuclei", "marker", "foci")
_COLOURS = (Color(70, 110, 255), Color.green, Color.magenta)
_BACKGROUND, _NOISE = 200, 18
_EXPERIMENT = (
    ("control/control_1", 12),
    ("control/control_2", 15),
    ("control/control_3", 18),
    ("treated/treated_1", 33),
    ("treated/treated_2", 36),
    ("treated/treated_3", 39),
)


def show():
    imp = draw()
    imp.setTitle(WindowManager.makeUniqueName(imp.getTitle()))
    imp.show()


def save_tutorial_images():
    """Into a new folder, since an earlier one may hold the user's corrections and results."""
    home = IJ.getDirectory("home")
    folder, number = File(home, "graycut-tutorial"), 1
    while folder.exists():
        number += 1
        folder = File(home, "graycut-tutorial-%d" % number)
    IJ.showStatus("Drawing the tutorials' images...")
    _save(draw(), File(folder, "sample.tif"))
    _save(draw_rods(), File(folder, "rods.tif"))
    for seed, (name, marked) in enumerate(_EXPERIMENT, 2):
        _save(draw(seed, marked), File(folder, "experiment/%s.tif" % name))
    IJ.log("The tutorials' images are in %s" % folder.getPath())


def _save(imp, target):
    target.getParentFile().mkdirs()
    if not (target.getParentFile().canWrite() and FileSaver(imp).saveAsTiff(target.getPath())):
        raise Fault("graycut could not write %s." % target.getPath())


def draw_rods():
    """54 rods among as many round cells of the same area and brightness."""
    random, plane = Random(1), ShortProcessor(624, 468)
    for site in range(108):
        x, y = (52 * place + 20 + 12 * random.nextDouble() for place in (site % 12, site // 12))
        length, width = (17.0, 5.0) if (site + site // 12) % 2 else (9.3, 9.2)
        turn = math.pi * random.nextDouble()
        dx, dy = length * math.cos(turn), length * math.sin(turn)
        plane.setValue(950 + random.nextInt(350))
        plane.fill(EllipseRoi(x - dx, y - dy, x + dx, y + dy, width / length))
    _expose(plane, 1)
    plane.resetMinAndMax()
    return ImagePlus("rods", plane)


def draw(seed=1, marked=20):
    """Every fourth site holds two nuclei that touch, and ``marked`` of the 60 have the marker."""
    random = Random(seed)
    planes = [ShortProcessor(_COLUMNS * _SITE, _ROWS * _SITE) for _ in _NAMES]

    def between(low, high):
        return low + (high - low) * random.nextDouble()

    nuclei = foci = 0
    for site in range(_COLUMNS * _ROWS):
        x, y = (_SITE * place + between(32, 48) for place in (site % _COLUMNS, site // _COLUMNS))
        turn = between(0, math.pi)
        for shift in (-12, 12) if (site + site // _COLUMNS) % 4 == 0 else (between(-10, 10),):
            centre = x - shift * math.sin(turn), y + shift * math.cos(turn)
            marker = between(700, 1000) if nuclei * marked % 60 < marked else between(60, 140)
            count = random.nextInt(5)
            _nucleus(planes, centre, turn, between(15, 18), (between(950, 1300), marker, 90), count)
            nuclei, foci = nuclei + 1, foci + count
    stack = ImageStack(planes[0].getWidth(), planes[0].getHeight())
    for channel, (name, plane) in enumerate(zip(_NAMES, planes)):
        _expose(plane, 3 * (seed - 1) + channel + 1)
        stack.addSlice(name, plane)
    imp = _composite(stack)
    drawn = "%d nuclei, %d with the marker, and %d foci" % (nuclei, marked, foci)
    imp.setProperty("Info", "Drawn by graycut, not taken with a microscope: %s.\n" % drawn)
    return imp


def _expose(plane, seed):
    plane.resetRoi()
    plane.add(_BACKGROUND)
    plane.blurGaussian(1.2)
    plane.setRandomSeed(seed)
    plane.noise(_NOISE)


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
