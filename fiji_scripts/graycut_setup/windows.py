"""The set-up's windows. None is a GenericDialog, which a macro's options would answer."""

import sys
import threading
import time
from contextlib import contextmanager

from ij import IJ
from ij.gui import GUI
from java.awt import BorderLayout, Dimension, EventQueue, FlowLayout, Font, GraphicsEnvironment
from java.lang import System
from javax.swing import (
    BorderFactory,
    JButton,
    JDialog,
    JLabel,
    JPanel,
    JProgressBar,
    JScrollPane,
    JTextArea,
    Timer,
)

from graycut_setup.faults import Cancelled

_LINE = 90


def wrapped(sentence):
    """ImageJ's messages break no lines themselves. A log keeps the sentence whole."""
    if GraphicsEnvironment.isHeadless():
        return sentence
    lines = [""]
    for word in sentence.split(" "):
        if lines[-1] and len(lines[-1] + word) > _LINE:
            lines.append("")
        lines[-1] += word + " "
    return "\n".join(line.rstrip() for line in lines)


def agrees(title, lines, yes):
    answers, closed = [], threading.Event()

    def build():
        def answer(agreed):
            answers.append(agreed)
            window.dispose()

        text = JTextArea("\n".join(lines), editable=False, opaque=False, font=JLabel().getFont())
        agree = JButton(yes, actionPerformed=lambda event: answer(True))
        cancel = JButton("Cancel", actionPerformed=lambda event: answer(False))
        window = _window(title, text, [agree, cancel])
        window.windowClosed = lambda event: closed.set()
        window.getRootPane().setDefaultButton(agree)
        window.setVisible(True)
        agree.requestFocusInWindow()

    EventQueue.invokeAndWait(build)
    closed.wait()
    return answers == [True]


def show_text(title, text):
    def build():
        def copy(event):
            area.selectAll()
            area.copy()

        area = JTextArea(text, 24, 100, editable=False, lineWrap=True, wrapStyleWord=True)
        area.setFont(Font(Font.MONOSPACED, Font.PLAIN, JLabel().getFont().getSize()))
        close = JButton("Close", actionPerformed=lambda event: window.dispose())
        window = _window(title, JScrollPane(area), [JButton("Copy", actionPerformed=copy), close])
        window.setVisible(True)

    EventQueue.invokeAndWait(build)


def _window(title, content, buttons):
    row = JPanel(FlowLayout(FlowLayout.RIGHT))
    for button in buttons:
        row.add(button)
    panel = JPanel(BorderLayout(0, 12), border=BorderFactory.createEmptyBorder(16, 18, 10, 18))
    panel.add(content, BorderLayout.CENTER)
    panel.add(row, BorderLayout.SOUTH)
    window = JDialog(IJ.getInstance(), title, False, contentPane=panel)
    window.setDefaultCloseOperation(JDialog.DISPOSE_ON_CLOSE)
    window.pack()
    GUI.centerOnImageJScreen(window)
    return window


class Progress(object):
    """A bar with Cancel, or lines on the console when there is no screen."""

    def __init__(self, title):
        self._title, self._text, self._fraction = title, "Starting", 0
        self._is_headless, self._printed_at = GraphicsEnvironment.isHeadless(), 0
        self._is_cancelled, self._process = False, None

    def run(self, work):
        """The result of ``work(self)``."""
        if self._is_headless:
            return work(self)
        EventQueue.invokeAndWait(self._open)
        try:
            return work(self)
        finally:
            self._clock.stop()
            EventQueue.invokeLater(self._window.dispose)

    def say(self, text, fraction):
        """Raises ``Cancelled`` once the user has cancelled."""
        self._check()
        if self._is_headless and text != self._text and time.time() > self._printed_at + 2:
            self._printed_at = time.time()
            System.out.println("graycut: " + text)
        self._text, self._fraction = text, fraction

    def cancel(self, event=None):
        self._is_cancelled, self._text = True, "Cancelling"
        if self._process is not None:
            _end(self._process)

    def abandonable(self, work):
        """For work that may hang on the network. It must call ``say`` before it changes a file."""
        trouble = []

        def attempt():
            try:
                work()
            except:  # noqa: E722 - Java's exceptions too
                trouble.append(sys.exc_info()[1])

        thread = threading.Thread(target=attempt, name="graycut download")
        thread.setDaemon(True)
        thread.start()
        while thread.isAlive():
            thread.join(0.1)
            self._check()
        if trouble:
            raise trouble[0]

    @contextmanager
    def ending(self, process):
        """Cancel ends the process, and so does leaving the block."""
        self._process = process
        try:
            self._check()
            yield
        finally:
            _end(process)
            process.waitFor()
            self._check()  # Whatever else ending it has raised.

    def _check(self):
        if self._is_cancelled:
            raise Cancelled()

    def _open(self):
        label, bar = JLabel(self._text), JProgressBar(0, 1000)
        bar.setPreferredSize(Dimension(36 * label.getFont().getSize(), 18))

        def refresh(event):
            label.setText(self._text + "...")
            bar.setIndeterminate(not self._fraction)
            bar.setValue(int(1000 * self._fraction))

        panel = JPanel(BorderLayout(0, 8))
        panel.add(label, BorderLayout.NORTH)
        panel.add(bar, BorderLayout.SOUTH)
        self._window = _window(self._title, panel, [JButton("Cancel", actionPerformed=self.cancel)])
        self._window.windowClosing = self.cancel
        self._clock = Timer(100, refresh)
        self._clock.start()
        self._window.setVisible(True)


def _end(process):
    children = list(process.descendants().toArray()) if hasattr(process, "descendants") else []
    for one in [process] + children:
        one.destroyForcibly()
