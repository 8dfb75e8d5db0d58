"""``graycut methods``."""

import sys
from typing import Annotated

import typer

from graycut.cli import flags, terminal
from graycut.core.rows import Row
from graycut.options import spell
from graycut.registry import LocalMethod, Method, all_methods, find_method


def methods(
    name: Annotated[str | None, typer.Argument(help="A method whose options to show.")] = None,
    as_json: flags.Json = False,
) -> None:
    """List the methods, and when to use each."""
    chosen = [find_method(name)] if name else list(all_methods().values())
    rows = list(map(_describe, chosen))
    if as_json:
        terminal.print_json(rows)
        return
    columns = ["method", "kind", "classes", "use"]
    terminal.print_table(
        [columns, *([row[column] for column in columns] for row in rows)], sys.stdout
    )
    if not name:
        print("\n`graycut methods NAME` shows a method's options and its source.")
        return
    lines = [
        [
            flags.flag_of(option),
            "" if option.default in (None, False) else spell(option.default),
            option.help,
        ]
        for option in chosen[0].options
    ]
    print()
    terminal.print_table([["option", "default", "meaning"], *lines], sys.stdout)
    print(f"\n  {chosen[0].citation}")


def _describe(method: Method) -> Row:
    classes = f"2-{method.max_classes}" if method.max_classes > 2 else "2"
    return {
        "method": method.name,
        "kind": "local" if isinstance(method, LocalMethod) else "global",
        "classes": f"{classes}, auto" if method.automatic_classes else classes,
        "use": method.help,
        "options": {option.name: option.default for option in method.options},
        "citation": method.citation,
    }
