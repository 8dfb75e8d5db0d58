"""A template with named fields, such as ``{well}_s{site}_w{channel}.tif``, for files' names."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple

from graycut.batches.inputs import axis_values
from graycut.batches.inputs.columns import is_taken
from graycut.core.images import without_suffix
from graycut.errors import OptionError
from graycut.readers.opening import IMAGE_SUFFIXES

AXES = ("channel", "z", "t")
"""Files that differ only in these fields are one image."""
SITES = ("site", "field", "fov", "tile", "position")
"""Names for a place within a well."""

GUID = re.compile(r"[0-9A-F]{8}(?:-[0-9A-F]{4}){3}-[0-9A-F]{12}(?=\.[\w.]+$)", re.IGNORECASE)
"""MetaXpress ends each name with one of its own, right after the channel's number."""
THUMBNAIL = re.compile(r"_thumb(?![a-z])[^/]*$", re.IGNORECASE)

_TOKEN = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|\*+|\?|[{}]|[^{}*?]+")
_WELL = r"[rR]\d+[cC]\d+|[A-H]\d\d\.[a-d][1-4]|[A-Za-z]{1,2}(?: - )?\d+"
_ANY = r"[^/]+?"
_CHARACTER = r"(?:[^/][\u0300-\u036f\u3099\u309a]*+)"
"""With its accents, which macOS stores apart."""
_WAVELENGTH = r"[2-9]\d\d(?: - |[ -])(?!(?i:[ck]op[yi]))[^\W\d_][^_/]*?"
"""As InCell's ``390 - Blue``. Other text after a number, as in ``1 - Copy``, marks a stray file."""
_MOST_TRIED = 200
# What each field matches: at the first try, the second, and the last.
_SHAPES = {
    "channel": (r"\d+", *[rf"\d+|{_WAVELENGTH}|(?!\d+[\W_])[^_/]+?"] * 2),
    "well": (_WELL, _WELL, rf"{_WELL}|[^\W_]*\d"),
    "row": (*[r"\d+|[A-Za-z]{1,2}"] * 2, _ANY),
    **{axis: (shape,) * 3 for axis, shape in axis_values.SHAPES.items()},
    **dict.fromkeys(("col", "column", *SITES), (r"\d+", r"\d+", _ANY)),
}
_KNOWN = (*_SHAPES, "plate")
_BETWEEN_RUNS = r"(?!(?<=\d)\d|(?<=[A-Za-z])[a-z]|(?<=[A-Z])[A-Z])"
_END_OF_WORD = r"(?:(?<=\d)(?!\d)|(?![^\W_]))"
_PREFIX = r"(?P<_prefix>(?:[^/]*?[_\-. ])??)"
_LABEL = re.compile(r"[_\-. ]?[A-Za-z]*$")


class _Token(NamedTuple):
    kind: str
    """text, field or wildcard."""
    text: str
    width: int = 0
    listed: tuple[str, ...] = ()


class Match(NamedTuple):
    prefix: str
    """What stands before the pattern, within its first folder or file name."""
    values: dict[str, str]
    name: str
    """Of the whole image: the matched part of the path, without the axes and wildcards."""


class _Miss(NamedTuple):
    tokens: int
    """How many of the pattern's fit whole."""
    is_strict: bool
    letters: int
    """How many fit of the text that comes next."""
    end: int
    name: str


def composed(text: str) -> str:
    """Equal for a typed ``ö`` and for the two characters that macOS stores."""
    return unicodedata.normalize("NFC", text)


def key_of(value: str) -> int | str:
    """Equal for ``01`` and ``1``, and for ``DAPI`` and ``dapi``."""
    return int(value) if value.isdecimal() else composed(value).casefold()


def key_on(axis: str, value: str) -> axis_values.Number | str:
    """Equal too for ``1d`` and ``24h``."""
    return axis_values.number_of(value) if axis in axis_values.SHAPES else key_of(value)


@dataclass(frozen=True)
class Pattern:
    text: str
    _tokens: Sequence[_Token]
    _tries: Sequence[re.Pattern[str]]
    _suffix: str

    @classmethod
    def parse(cls, text: object) -> "Pattern":
        if not isinstance(text, str):
            raise OptionError(
                f"pattern must be text, such as {{well}}_w{{channel}}.tif, not {text!r}."
            )
        tokens = _tokens_of(text)
        if not any(token.kind == "field" for token in tokens):
            raise OptionError(
                f"The pattern {text} has no field in braces, such as {{well}} or {{channel}}."
            )
        last = tokens[-1].text.lower() if tokens[-1].kind == "text" else ""
        suffix = max((s for s in IMAGE_SUFFIXES if last.endswith(s)), key=len, default="")
        if not suffix and (other := re.search(r"\.[a-z]\w{1,4}$", last)):
            suffix = other[0]
        if suffix:
            tokens[-1] = _Token("text", tokens[-1].text[: -len(suffix)])
        ending = rf"(?P<_suffix>(?i:(?:\.ome)??{re.escape(suffix)}))" if suffix else ""
        tries = [re.compile(_PREFIX + _expression(tokens, n) + ending) for n in range(3)]
        return cls(text, tokens, tries, suffix)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(token.text for token in self._tokens if token.kind == "field"))

    @property
    def axes(self) -> list[str]:
        return [name for name in AXES if name in self.names]

    @property
    def fields(self) -> list[str]:
        """Those that become columns."""
        return [name for name in self.names if name not in AXES]

    @property
    def depth(self) -> int:
        """How many folders it spans."""
        return sum(token.text.count("/") for token in self._tokens if token.kind == "text")

    def listed(self, axis: str) -> tuple[str, ...]:
        return next((t.listed for t in self._tokens if t.text == axis and t.listed), ())

    def listing(self, channels: Sequence[str]) -> str:
        """This pattern's text, with its channels listed."""
        spelt = f"{{channel:{','.join(channels)}}}"
        return re.sub(r"(?i)\{\s*channel\s*(:[^{}]*)?\}", lambda _: spelt, self.text, count=1)

    def filled(self, values: dict[str, str]) -> str:
        """The name of the file with these values, less its prefix and suffix."""
        return "".join(values[t.text] if t.kind == "field" else t.text for t in self._tokens)

    def match(self, path: str) -> Match | None:
        tail = self._tail(path)
        if self._is_thumbnail(tail):
            return None
        for whole in dict.fromkeys((GUID.sub("", tail), tail)):
            text = whole if self._suffix else without_suffix(whole)
            *usual, loose = (expression.fullmatch(text) for expression in self._tries)
            matches = sorted(filter(None, usual), key=lambda match: len(match["_prefix"]))
            if found := next(iter(matches), loose):
                values = {name: found[name] for name in self.names}
                suffix = found["_suffix"] if self._suffix else whole[len(text) :]
                name = self._image_name(found["_prefix"], values) + suffix
                return Match(found["_prefix"], values, name)
        return None

    def miss(self, paths: Sequence[str]) -> str:
        """A sentence on where matching stops, in the path that gets furthest."""
        tails = [self._tail(path) for path in paths[:_MOST_TRIED]]
        names = [GUID.sub("", tail) for tail in tails if not self._is_thumbnail(tail)]
        if not names:
            return f'{tails[0]} is a thumbnail, which only a pattern with "thumb" takes.'
        misses = (self._furthest(name, is_strict) for name in names for is_strict in (True, False))
        miss = max(misses, key=lambda miss: miss[:3])
        whole = "".join(map(_spelt, self._tokens)) + self._suffix
        fitting = len("".join(map(_spelt, self._tokens[: miss.tokens]))) + miss.letters
        if not fitting:
            return f'In {miss.name}, nothing fits its start, "{_spelt(self._tokens[0])}".'
        needs, has = (
            f'"{rest}"' if rest else "no more" for rest in (whole[fitting:], miss.name[miss.end :])
        )
        return (
            f'In {miss.name}, "{whole[:fitting]}" fits "{miss.name[: miss.end]}"; then the '
            f"pattern has {needs}, and the name has {has}."
        )

    def _furthest(self, name: str, is_strict: bool) -> _Miss:
        attempt, best = 1 if is_strict else 2, _Miss(0, is_strict, 0, 0, name)
        for count, token in enumerate(self._tokens):
            if token.text in ("", "*") or (
                token.kind == "field" and _shape(token, attempt) == _ANY
            ):
                continue  # It fits anything, so only what follows can tell.
            lengths = range(1, len(token.text)) if token.kind == "text" else ()
            for letters in (*lengths, 0):
                last = token._replace(text=token.text[:letters]) if letters else token
                start = _PREFIX + _expression([*self._tokens[:count], last], attempt)
                if not (found := re.match(start + _end_of(last), name)):
                    return best
                best = _Miss(count + (not letters), is_strict, letters, found.end(), name)
        return best

    def _tail(self, path: str) -> str:
        return "/".join(PurePath(path).parts[-self.depth - 1 :])

    def _is_thumbnail(self, tail: str) -> bool:
        return bool(THUMBNAIL.search(GUID.sub("", tail))) and "thumb" not in self.text.lower()

    def _image_name(self, prefix: str, values: dict[str, str]) -> str:
        """``p_A01_s1_w1`` gives ``p_A01_s1``: an axis goes with the letters that announce it."""
        pieces = [prefix]
        for index, token in enumerate(self._tokens):
            if token.kind == "field" and token.text not in AXES:
                pieces.append(values[token.text])
            elif token.kind == "text":
                pieces.append(token.text)
            elif token.kind == "field" and index and self._tokens[index - 1].kind == "text":
                pieces[-1] = _LABEL.sub("", pieces[-1])
        parts = (part.strip("_-. ") for part in "".join(pieces).split("/"))
        return "/".join(filter(None, parts)) or "image"


def _spelt(token: _Token) -> str:
    detail = ",".join(token.listed) or "#" * token.width
    inside = f"{token.text}:{detail}" if detail else token.text
    return f"{{{inside}}}" if token.kind == "field" else token.text


def _end_of(token: _Token) -> str:
    """Keeps the last field of a part of a pattern from stopping within a word."""
    return _END_OF_WORD if token.text == "channel" and _is_open(token) else ""


def _tokens_of(text: str) -> list[_Token]:
    tokens: list[_Token] = []
    for found in _TOKEN.finditer(text.replace("\\", "/").removeprefix("./").lstrip("/")):
        if found[1] is not None:
            tokens.append(_field(found[1], text))
        elif found[0] in ("{", "}"):
            raise OptionError(
                f"The pattern {text} has a lone {found[0]}; double a brace that is part of a name."
            )
        elif found[0][0] in "*?":
            tokens.append(_Token("wildcard", found[0][0]))
        else:
            before = tokens.pop().text if tokens and tokens[-1].kind == "text" else ""
            tokens.append(
                _Token("text", before + (found[0][0] if found[0][0] in "{}" else found[0]))
            )
    return tokens


def _field(inside: str, pattern: str) -> _Token:
    name, has_detail, detail = (part.strip() for part in inside.partition(":"))
    name = name.lower() if name.lower() in _KNOWN else name
    if not (name.isidentifier() and name[0].isalpha()):
        raise OptionError(
            f"In the pattern {pattern}, {{{inside}}} needs a name of letters, digits and _."
        )
    if name not in AXES and is_taken(name):
        raise OptionError(
            f"The tables have a column {name} of their own; give the pattern's field another "
            f"name, such as {{my_{name}}}."
        )
    if not has_detail or set(detail) == {"#"}:
        return _Token("field", name, len(detail))
    listed = tuple(value.strip() for value in detail.split(","))
    is_sound = all(re.fullmatch(axis_values.SHAPES.get(name, ".+"), value) for value in listed)
    if name not in AXES or not is_sound or len({key_on(name, v) for v in listed}) < len(listed):
        raise OptionError(
            f"In the pattern {pattern}, {{{inside}}} is not understood. After a colon comes a width, "
            "as in {row:###}, or each value of channel, z or t once, as in {channel:DAPI,GFP}."
        )
    return _Token("field", name, listed=listed)


def _expression(tokens: Sequence[_Token], attempt: int) -> str:
    """A field that touches another, or a wildcard, never ends within a number or a word."""
    pieces, seen = [], set()
    for before, token, after in zip([None, *tokens], tokens, [*tokens[1:], None], strict=False):
        if token.kind == "text":
            pieces.append(_literal(token.text))
        elif token.kind == "wildcard":
            pieces.append("[^/]*?" if token.text == "*" else _CHARACTER)
        elif token.text in seen:
            pieces.append(f"(?P={token.text})")
        else:
            seen.add(token.text)
            shape = _shape(token, attempt)
            is_announced = before and before.kind == "text" and not before.text.endswith(".")
            if shape == axis_values.SHAPES.get(token.text) and not is_announced:
                # The dash of a-1, or the point of a_2.001, may belong to what stands before.
                shape = rf"(?<![^/])(?:{shape})|{axis_values.WHOLE_SHAPES[token.text]}"
            group = f"(?P<{token.text}>{shape})"
            if not token.width and before and _is_open(before):
                group = _BETWEEN_RUNS + group
            if not token.width and after and after.text == "*" and after.kind == "wildcard":
                group += _END_OF_WORD
            pieces.append(group)
    return "".join(pieces)


def _literal(text: str) -> str:
    """Either way of storing an accent fits. The values keep the files' own, for templates."""
    forms = ((letter, unicodedata.normalize("NFD", letter)) for letter in composed(text))
    return "".join(re.escape(a) if a == b else f"(?:{a}|{re.escape(b)})" for a, b in forms)


def _is_open(token: _Token) -> bool:
    return token.kind != "text" and not token.width and token.text != "?"


def _shape(token: _Token, attempt: int) -> str:
    if token.width:
        return (r"\d" if token.text in ("z", "t") else _CHARACTER) + f"{{{token.width}}}"
    if token.listed:
        values = sorted(token.listed, key=len, reverse=True)
        return "|".join(f"0*{int(v)}" if v.isdecimal() else f"(?i:{_literal(v)})" for v in values)
    return _SHAPES[token.text][attempt] if token.text in _SHAPES else _ANY
