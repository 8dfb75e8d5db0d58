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


def wait_for(find, what, seconds=60):
    deadline = time.time() + seconds
    while time.time() < deadline:
        found = find()
        if found:
            return found
        time.sleep(0.002)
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


def some_thread_is_in(name):
    stacks = Thread.getAllStackTraces().values()
    return any(name in frame.getClassName() for stack in stacks for frame in stack)


def press(dialog, label):
    # A modal dialog that is closed before its own event loop has started never returns.
    wait_for(lambda: some_thread_is_in("WaitDispatchSupport$"), "the dialog to listen")
    (button,) = [
        p for p in parts(dialog) if isinstance(p, Button) and p.getLabel().strip() == label
    ]
    assert button.isEnabled()
    post(ActionEvent(button, ActionEvent.ACTION_PERFORMED, label))
    wait_for(lambda: not dialog.isShowing(), "the dialog to close")


class Form(object):
    """One of graycut's dialogs, opened from the menu."""

    def __init__(self, command):
        pick("Plugins", "Graycut", command)
        self.window = window("Graycut " + command)
        self.parts = {part.getName(): part for part in parts(self.window)}
        wait_for(self.status, "the first answer")

    def status(self):
        return self.parts["status"].getText()

    def get(self, name):
        part = self.parts[name]
        return part.getSelectedItem() if isinstance(part, Choice) else part.getText()

    def set(self, **values):
        def change():
            self.parts["status"].setText("")
            for name, value in values.items():
                part = self.parts[name]
                if isinstance(part, (Choice, Checkbox)):
                    (part.select if isinstance(part, Choice) else part.setState)(value)
                    post(ItemEvent(part, ItemEvent.ITEM_STATE_CHANGED, value, ItemEvent.SELECTED))
                else:
                    part.setText(value)

        EventQueue.invokeAndWait(change)
        wait_for(self.status, "the answer to a change")

    def drag(self, x):
        self.parts["status"].setText("")
        post(MouseEvent(self.parts["histogram"], MouseEvent.MOUSE_DRAGGED, 0, 0, x, 50, 0, False))
        wait_for(self.status, "the answer to a drag")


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
