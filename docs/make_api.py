"""Writes api.md from the docstrings of ``graycut.__all__``. Run ``python docs/make_api.py``."""

import ast
import functools
import inspect
import re
import textwrap
from pathlib import Path

import graycut

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """\
# API reference

<!-- docs/make_api.py writes this page from the docstrings. Edit those instead. -->

Every name here is imported from `graycut`, and `graycut.__version__` is the release.
[Python and the command line](python.md) has the conventions and worked examples."""

# The numpydoc sections that are lists of "name : type" entries, with their columns.
TABLES = {
    **dict.fromkeys(("Parameters", "Other Parameters", "Attributes"), ("Name", "Type", "Meaning")),
    **dict.fromkeys(("Returns", "Yields"), ("Type", "Meaning")),
    **dict.fromkeys(("Raises", "Warns"), ("Type", "When")),
}
PROPERTIES = (property, functools.cached_property)
# Other packages of graycut call these, and so may programs written for a release. They stay unlisted.
INTERNAL = {
    "Histogram": ("trusted", "select", "moments", "merged", "origin", "positions"),
    "Comparison": ("window_items",),
}


def public_objects() -> dict[str, object]:
    """The functions, then the classes, then the errors."""
    found = {name: getattr(graycut, name) for name in graycut.__all__ if name != "__version__"}
    return dict(sorted(found.items(), key=lambda it: (inspect.isclass(it[1]), is_error(it[1]))))


def is_error(thing: object) -> bool:
    return inspect.isclass(thing) and issubclass(thing, Exception)


def sections(thing: object) -> dict[str, str]:
    """The text under each heading of the object's own docstring. The opening text is under ``""``."""
    opening, *rest = re.split(
        r"^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(thing.__doc__ or ""), flags=re.M
    )
    found = {"": opening} | dict(zip(rest[::2], rest[1::2], strict=True))
    return {heading: text.strip("\n") for heading, text in found.items()}


def entries(section: str) -> list[tuple[list[str], str, str]]:
    """The names, type and description of each entry."""
    found = []
    for head, body in re.findall(r"^(\S.*)((?:\n(?: .*)?$)*)", section, re.M):
        names, _, kind = head.partition(" : ")
        found.append(([n.strip() for n in names.split(",")], kind, " ".join(body.split())))
    return found


def markdown(text: str) -> str:
    """Literals and doctests as Markdown. Not fenced as pycon, which the tests would run bare."""
    blocks = re.split(r"\n{2,}", text)
    return "\n\n".join(
        f"```python\n{block}\n```" if block.startswith(">>>") else block.replace("``", "`")
        for block in blocks
    )


def table(heading: str, section: str) -> str:
    columns = TABLES[heading]
    rows = [columns, ("---",) * len(columns)]
    for names, kind, meaning in entries(section):
        if len(columns) == 3:
            rows.append((", ".join(f"`{name}`" for name in names), kind, meaning))
        else:
            rows.append((kind or ", ".join(names), meaning))
    return "\n".join(
        "| " + " | ".join(markdown(cell).replace("|", r"\|") for cell in row) + " |" for row in rows
    )


def described(parts: dict[str, str]) -> list[str]:
    blocks = []
    for heading, text in parts.items():
        blocks += [f"**{heading}**"] if heading else []
        blocks.append(table(heading, text) if heading in TABLES else markdown(text))
    return blocks


def definition(function: object) -> ast.FunctionDef:
    """From the source, where types keep their short names on every Python and NumPy."""
    return ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]


def signature(name: str, function: object) -> str:
    node = definition(function)
    parameters = inspect.signature(function).parameters.values()
    given = node.args
    arguments = {a.arg: a for a in ast.walk(given) if isinstance(a, ast.arg)}
    defaults = dict(
        zip(reversed(given.posonlyargs + given.args), given.defaults[::-1], strict=False)
    )
    defaults |= dict(zip(given.kwonlyargs, given.kw_defaults, strict=True))
    words = []
    for parameter in (p for p in parameters if p.name not in ("self", "cls")):
        if parameter.kind is parameter.KEYWORD_ONLY and not any(w[0] == "*" for w in words):
            words.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        argument = arguments[parameter.name]
        default = f" = {ast.unparse(defaults[argument])}" if defaults.get(argument) else ""
        words.append(stars + ast.unparse(argument) + default)
    returns = f" -> {ast.unparse(node.returns)}" if node.returns and node.name != "__init__" else ""
    line = f"{name}({', '.join(words)}){returns}"
    if len(line) > 88:
        line = f"{name}(\n" + "".join(f"    {word},\n" for word in words) + f"){returns}"
    return f"```text\n{line}\n```"


def members(owner: type) -> dict[str, object]:
    """The documented properties and methods, less those of an inner type that it derives from."""
    return {
        name: member
        for name, member in vars(owner).items()
        if not name.startswith("_")
        and (
            inspect.isfunction(member)
            or isinstance(member, (*PROPERTIES, classmethod, staticmethod))
        )
        and member.__doc__
        and name not in INTERNAL.get(owner.__name__, ())
    }


def class_blocks(name: str, owner: type) -> list[str]:
    parts, blocks, methods = sections(owner), [], []
    if is_error(owner):
        blocks.append(f"Derives from {' and '.join(f'`{b.__name__}`' for b in owner.__bases__)}.")
    elif "Parameters" in parts and "__dataclass_fields__" not in vars(owner):
        blocks.append(signature(name, owner.__init__))
    listed = {n for names, _, _ in entries(parts.get("Attributes", "")) for n in names}
    for own, member in members(owner).items():
        if not isinstance(member, PROPERTIES):
            methods += [f"### `{name}.{own}`", signature(own, getattr(owner, own))]
            methods += described(sections(member))
        elif own not in listed:
            returns = definition(
                member.fget if isinstance(member, property) else member.func
            ).returns
            entry = f"\n{own} : ``{ast.unparse(returns)}``\n    {' '.join(sections(member)[''].split())}"
            parts["Attributes"] = parts.get("Attributes", "") + entry
    return blocks + described(parts) + methods


def render() -> str:
    objects = public_objects()
    blocks = [INTRODUCTION, ",\n".join(f"[`{name}`](#{name.lower()})" for name in objects)]
    for name, thing in objects.items():
        blocks.append(f"## `{name}`")
        if inspect.isclass(thing):
            blocks += class_blocks(name, thing)
        else:
            blocks += [signature(name, thing), *described(sections(thing))]
    return "\n\n".join(filter(None, blocks)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), "utf-8", newline="\n")
