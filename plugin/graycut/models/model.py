"""``graycut.Model``: what ``learn`` returns, and its file."""

import functools
import hashlib
import os
from pathlib import Path

from graycut._support.files import make_folder, write_bytes
from graycut.errors import InputError, OptionError
from graycut.models import stored
from graycut.models.taught import Taught


class Model:
    """What `learn` made of some examples. Give it, or its file, to `count` as ``model``.

    Parameters
    ----------
    content : bytes
        That of its file. `learn` and `Model.load` are the usual ways to get one.
    name : str
        What messages call it.

    Attributes
    ----------
    score : float
        From 0 to 1: the F1 on examples that it was not fitted to, or Dice's coefficient for an area.
    warnings : tuple of str
        Where the examples were too few, or disagreed.
    description : str
        What it does, in a sentence.
    """

    def __init__(self, content: bytes, name: str = "The model") -> None:
        self._content, self._taught = content, stored.decode(content, name)
        self.score, self.warnings = float(self._taught.score), tuple(self._taught.warnings)
        self.description = _described(self._taught)

    def __repr__(self) -> str:
        return f"<Model from {self._taught.examples} examples, score {self.score:.2f}>"

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        """Read a model's file.

        Parameters
        ----------
        path : path
            A file that `Model.save` or ``graycut learn`` wrote.

        Returns
        -------
        Model
        """
        try:
            with Path(path).expanduser().open("rb") as stream:
                return _parsed(stream.read(stored.MAX_BYTES), os.fspath(path))
        except OSError as error:
            raise InputError(f"Cannot read the model {path}: {error.strerror}.") from None

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the model as one small file of plain data.

        Parameters
        ----------
        path : path
            Such as ``cells.graycut``. Only another model's file is replaced.

        Returns
        -------
        pathlib.Path
        """
        path = Path(path).expanduser()
        check_replaceable_by_model(path)
        make_folder(path.parent)
        write_bytes(path, self._content)
        return path


def as_model(given: object) -> Model:
    if isinstance(given, Model):
        return given
    if not isinstance(given, str | os.PathLike):
        raise OptionError(f"model must be a Model or its file, not a {type(given).__name__}.")
    return Model.load(given)


def taught_of(model: Model) -> Taught:
    return model._taught


def digest_of(model: Model) -> str:
    """The SHA-256 of its file."""
    return hashlib.sha256(model._content).hexdigest()


def check_replaceable_by_model(path: Path) -> None:
    try:
        with path.open("rb") as stream:
            head = stream.read(200)
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:
        raise InputError(f"Cannot save the model as {path}: {error.strerror}.") from None
    if head and stored.FORMAT.encode() not in head:
        raise InputError(f"{path} exists and is not a graycut model; choose another name.")


@functools.lru_cache(4)
def _parsed(content: bytes, name: str) -> Model:
    """A batch asks for the same model with every image."""
    return Model(content, name)


def _described(taught: Taught) -> str:
    marks = {"outlines": "outlined objects", "points": "clicked objects", "area": "painted patches"}
    images = "one image" if taught.images == 1 else f"{taught.images} images"
    measure = "Dice's coefficient" if taught.kind == "area" else "F1"
    if taught.mapper:
        how = "two rounds of small neural networks on multiscale features of each pixel"
    else:
        options = dict(taught.options)
        if (place := options.pop("channel", None)) is not None and taught.channel_count > 1:
            options["channel"] = taught.channels[int(place)]
        names = ("method", "channel", "background", "stain", "smooth", "split", "diameter")
        chosen = (
            f"{name} {str(options[name]).lower()}{' pixels' if name == 'diameter' else ''}"
            for name in names
            if name in options
        )
        how = f"the ordinary count with fitted options ({', '.join(chosen)})"
    return (
        f"A model learnt from {taught.examples} {marks[taught.kind]} in {images}: {how}, with "
        f"{measure} {taught.score:.2f} on examples that it was not fitted to."
    )
