"""``python -m graycut``."""

from graycut.cli import main

main()
