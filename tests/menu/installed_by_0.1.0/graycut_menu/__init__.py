"""The Jython side of graycut's menu commands: it gathers, forwards and shows, and decides nothing."""
