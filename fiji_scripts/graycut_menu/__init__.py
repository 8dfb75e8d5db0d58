"""The Jython side of graycut's menu commands: it gathers, forwards and shows, and decides nothing."""

import sys

sys.dont_write_bytecode = True  # `graycut gui` runs these files from where pip put them.
