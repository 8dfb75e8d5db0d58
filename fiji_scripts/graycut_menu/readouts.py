"""What a count's dialog paints: the headline, and the histogram of the objects' values."""

import math

from ij import Prefs
from java.awt import BasicStroke, Canvas, Color, Cursor, Dimension, Font, RenderingHints

DOUBT_COLOUR = Color(160, 50, 0)
_MARGIN = 10


class _Painted(Canvas):
    """Drawn at the size of ImageJ's windows, and off screen so that it does not flicker."""

    def __init__(self, name, width, height):
        self.content, self._scale = None, Prefs.getGuiScale()
        self.setName(name)
        self.setFocusable(False)
        self.setBackground(Color.white)
        self.setPreferredSize(Dimension(int(width * self._scale), int(height * self._scale)))

    def put(self, content):
        self.content = content
        self.repaint()

    def update(self, graphics):
        self.paint(graphics)

    def paint(self, graphics):
        image = self.createImage(max(self.getWidth(), 1), max(self.getHeight(), 1))
        pen, content = image.getGraphics(), self.content
        pen.setRenderingHint(
            RenderingHints.KEY_TEXT_ANTIALIASING, RenderingHints.VALUE_TEXT_ANTIALIAS_ON
        )
        pen.scale(self._scale, self._scale)
        if content:
            self.draw(pen, content, self.getWidth() / self._scale, self.getHeight() / self._scale)
        pen.dispose()
        graphics.drawImage(image, 0, 0, None)


def _write(pen, text, x, y, size, colour=Color.black, style=Font.PLAIN, room=None):
    """Gives the x of its end. A text that is longer than ``room`` is cut."""
    pen.setFont(Font("SansSerif", style, size))
    pen.setColor(colour)
    width = pen.getFontMetrics().stringWidth
    while room is not None and len(text) > 4 and width(text) > room:
        text = text[:-4] + "..."
    pen.drawString(text, int(x), int(y))
    return x + width(text)


class Headline(_Painted):
    """The count in large type, and beside it the other answers, the doubt and what was dropped."""

    def __init__(self):
        _Painted.__init__(self, "headline", 300, 56)

    def say(self, text):
        self.put({"count": text, "answers": "", "doubt": "", "aside": "", "is_pale": True})

    def draw(self, pen, content, width, height):
        colour = DOUBT_COLOUR if content["doubt"] else Color.black
        colour = Color.gray if content.get("is_pale") else colour
        x = _write(pen, content["count"], _MARGIN, 38, 28, colour, Font.BOLD) + 18
        warning = "Read the warning below" if content.get("has_warning") else ""
        lines = [
            (content["answers"], 15, Color.black, Font.BOLD),
            (content["doubt"] or warning, 13, DOUBT_COLOUR, Font.BOLD),
            (content["aside"], 12, Color.darkGray, Font.PLAIN),
        ]
        lines = [line for line in lines if line[0]]
        y = (height - sum(line[1] + 4 for line in lines)) / 2 - 3
        for text, size, colour, style in lines:
            y += size + 4
            _write(pen, text, x, y, size, colour, style, width - x - 4)


class ValueHistogram(_Painted):
    def __init__(self):
        _Painted.__init__(self, "values", 290, 100)
        self.setCursor(Cursor.getPredefinedCursor(Cursor.E_RESIZE_CURSOR))

    def value_at(self, x):
        low, high = self.content["low"], self.content["high"]
        share = (x / self._scale - _MARGIN) / (self.getWidth() / self._scale - 2 * _MARGIN)
        return low + (high - low) * min(max(share, 0.0), 1.0)

    def draw(self, pen, content, width, height):
        low, high, counts, lines = (content[name] for name in ("low", "high", "counts", "lines"))
        span, top, base = width - 2 * _MARGIN, 32, height - 18

        def x_of(value):
            return _MARGIN + span * min(max((value - low) / (high - low), 0.0), 1.0)

        # Whole numbers are parted between two bars.
        cuts = [x_of(math.floor(line) + 0.5 if content["is_whole"] else line) for line in lines]
        above, below = (Color(*colour) for colour in content["colours"])
        for index, count in enumerate(counts):
            if count:
                left, right = (int(_MARGIN + span * n / len(counts)) for n in (index, index + 1))
                tall = max(2, int((base - top) * count / max(counts)))
                pen.setColor(above if cuts and (left + right) / 2.0 > cuts[0] else below)
                pen.fillRect(left, int(base) - tall, right - left, tall)
                pen.setColor(Color.darkGray)
                pen.drawRect(left, int(base) - tall, right - left, tall)
        pen.drawLine(_MARGIN, int(base), int(_MARGIN + span), int(base))
        for tick in _ticks(low, high, content["is_whole"]):
            text, x = "%g" % tick, x_of(tick)
            _write(pen, text, x - 3 * len(text), height - 4, 10, Color.darkGray)
            pen.drawLine(int(x), int(base), int(x), int(base) + 3)
        _write(pen, content["label"] + ": drag the line", _MARGIN, 13, 11, room=span)
        pen.setStroke(BasicStroke(2))
        for line, x in zip(lines, cuts):
            text = "%.5g" % line
            _write(pen, text, min(x + 4, width - 7 * len(text)), top - 4, 11, style=Font.BOLD)
            pen.drawLine(int(x), top - 12, int(x), int(base))


def _ticks(low, high, is_whole):
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * n for n in (1, 2, 5, 10) if (high - low) / (power * n) <= 6)
    step = max(step, 1) if is_whole else step
    return [n * step for n in range(-int(-low // step), int(high // step) + 1)]
