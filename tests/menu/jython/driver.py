"""Works ImageJ's real menus and dialogs from inside its JVM, under Jython."""

import threading
import time
import traceback

from ij import IJ, Menus, WindowManager
from java.awt import (
    Button,
    Checkbox,
    Choice,
    Container,
    EventQueue,
    Menu,
    Rectangle,
    Robot,
    Toolkit,
    Window,
)
from java.awt.event import ActionEvent, ItemEvent, MouseEvent
from java.io import File, FileDescriptor, FileOutputStream, PrintStream
from java.lang import ProcessHandle, Runtime, System, Thread
from javax.imageio import ImageIO


def wait_for(find, what, seconds=240):
    deadline = time.time() + seconds
    while time.time() < deadline:
        found = find()
        if found:
            return found
        time.sleep(min(0.1, 0.002 + (time.time() - deadline + seconds) / 20))
    raise AssertionError("waited in vain for " + what)


def post(event):
    Toolkit.getDefaultToolkit().getSystemEventQueue().postEvent(event)


def pick(*path):
    """Choose a command from the menu bar."""
    bar = Menus.getMenuBar()
    items = [bar.getMenu(index) for index in range(bar.getMenuCount())]
    for label in path:
        (item,) = [item for item in items if item.getLabel().strip() == label]
        if isinstance(item, Menu):
            items = [item.getItem(index) for index in range(item.getItemCount())]
    post(ActionEvent(item, ActionEvent.ACTION_PERFORMED, item.getLabel()))


def window(title):
    def find():
        titled = [w for w in Window.getWindows() if hasattr(w, "getTitle") and w.isShowing()]
        return next((w for w in titled if w.getTitle() == title), None)

    return wait_for(find, "the window " + title)


def parts(container):
    for part in container.getComponents():
        yield part
        if isinstance(part, Container):
            for inner in parts(part):
                yield inner


def some_thread_is_in(*names):
    stacks = Thread.getAllStackTraces().values()
    classes = {frame.getClassName() for stack in stacks for frame in stack}
    return any(name in each for each in classes for name in names)


def button(dialog, label):
    (found,) = [p for p in parts(dialog) if isinstance(p, Button) and p.getLabel().strip() == label]
    return found


def click(dialog, label):
    assert button(dialog, label).isEnabled()
    post(ActionEvent(button(dialog, label), ActionEvent.ACTION_PERFORMED, label))


def press(dialog, label):
    # A modal dialog that is closed before its own event loop has started never returns.
    if dialog.isModal():
        wait_for(lambda: some_thread_is_in("WaitDispatchSupport$"), "the dialog to listen")
    click(dialog, label)
    wait_for(lambda: not dialog.isShowing(), "the dialog to close")


class Form(object):
    """One of graycut's dialogs, opened from the menu unless it is ``coming`` already."""

    def __init__(self, command, coming=False):
        if not coming:
            pick("Plugins", "Graycut", command)
        self.window = window("Graycut " + command)
        wait_for(self.is_answered, "the first answer")

    @property
    def parts(self):
        return {part.getName(): part for part in parts(self.window)}

    def status(self):
        return self._status().getText()

    def _status(self):
        if not hasattr(self, "_note"):
            self._note = self.parts["status"]
        return self._note

    def is_busy(self):
        return self.status().startswith(("Working...", "Compiling for this computer"))

    def is_answered(self):
        if not self.status() or self.is_busy():
            return False
        EventQueue.invokeAndWait(lambda: None)
        return True

    def get(self, name):
        part = self.parts[name]
        return part.getSelectedItem() if isinstance(part, Choice) else part.getText()

    def after(self, change):
        """Make a change, to the dialog or to its image, and wait for the answer."""
        status = self._status()
        EventQueue.invokeAndWait(lambda: status.setText(""))  # The dialog may be laying itself out.
        change()
        wait_for(self.is_answered, "the answer to a change")

    def enter(self, **values):
        """A choice is given by its words, or by a part of them."""
        named = self.parts

        def change():
            for name, value in values.items():
                part = named[name]
                if isinstance(part, Choice):
                    words = [part.getItem(i).lower() for i in range(part.getItemCount())]
                    near = [word for word in words if value.lower() in word]
                    part.select(words.index(value if value in words else near[0]))
                else:
                    (part.setState if isinstance(part, Checkbox) else part.setText)(value)
                if isinstance(part, (Choice, Checkbox)):
                    post(ItemEvent(part, ItemEvent.ITEM_STATE_CHANGED, value, ItemEvent.SELECTED))

        EventQueue.invokeAndWait(change)

    def set(self, **values):
        self.after(lambda: self.enter(**values))

    def drag(self, x):
        event = MouseEvent(self.parts["picture"], MouseEvent.MOUSE_DRAGGED, 0, 0, x, 50, 0, False)
        self.after(lambda: post(event))


def image(title):
    return wait_for(lambda: WindowManager.getImage(title), "the image " + title)


def resident():
    children = ProcessHandle.current().children().toArray()
    return next((child for child in children if "graycut.menu.server" in str(child.info())), None)


def screenshot(name):
    """Into the folder that -Dgraycut.screenshots names, if it does."""
    folder = System.getProperty("graycut.screenshots")
    if folder:
        time.sleep(1.5)
        screen = Rectangle(Toolkit.getDefaultToolkit().getScreenSize())
        ImageIO.write(Robot().createScreenCapture(screen), "png", File(folder, name + ".png"))


def when_the_menu_is_ready(work):
    """Run ``work`` on a thread of its own, then end the JVM."""

    def guarded():
        try:
            wait_for(lambda: IJ.getInstance() and IJ.getInstance().isShowing(), "ImageJ")
            work()
        except:  # noqa: E722 - Java's exceptions too
            # Straight to the stream: Fiji's console would swallow it.
            PrintStream(FileOutputStream(FileDescriptor.err)).println(traceback.format_exc())
            screenshot("failure")
            Runtime.getRuntime().halt(1)
        System.out.flush()
        Runtime.getRuntime().halt(0)

    thread = threading.Thread(target=guarded, name="driver")
    thread.start()
    return thread
