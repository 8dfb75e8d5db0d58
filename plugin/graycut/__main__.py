"""``python -m graycut``."""

from graycut.cli import main

if __name__ == "__main__":
    main()
