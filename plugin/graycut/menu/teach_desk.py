"""The teaching in progress. It is on disk after every step, so it outlives the process and Fiji."""

import re
from contextlib import suppress
from pathlib import Path

from graycut._support.files import make_folder, write_bytes
from graycut.core.images import without_suffix
from graycut.errors import GraycutError
from graycut.learning import notebook_file
from graycut.learning.notebook import Notebook
from graycut.models.model import Model, check_replaceable_by_model, digest_of

MODEL_SUFFIX = ".graycut"


class Desk:
    def __init__(self, folder: Path) -> None:
        """What is put into ``folder`` itself is never changed or removed, so macros may name it."""
        self.folder, self._work = folder, folder / "in_progress"
        self.notebook, self.trouble = Notebook(), ""
        self.model: Model | None = None
        self._earlier: list[Notebook] = []
        self._learnt_from = ""
        self._saved: Path | None = None
        if (self._work / notebook_file.INDEX).exists():
            self._resume()

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    @property
    def is_learnt(self) -> bool:
        """Whether the model is that of the present marks."""
        return bool(self.model) and self._learnt_from == notebook_file.fingerprint(self.notebook)

    @property
    def stem(self) -> str:
        first = without_suffix(self.notebook.pages[0].image) if self.notebook.pages else "model"
        return re.sub(r"[^\w-]+", "_", first)[:40]

    def change(self, notebook: Notebook) -> None:
        if notebook != self.notebook:
            self._write(notebook)
            self._earlier.append(self.notebook)
            self.notebook = notebook

    def undo(self) -> None:
        if self._earlier:
            self._write(self._earlier[-1])
            self.notebook = self._earlier.pop()

    def take(self, model: Model | None) -> None:
        """The model of the present marks."""
        self.model, self._learnt_from = model, notebook_file.fingerprint(self.notebook)
        for old in self._work.glob(f"*{MODEL_SUFFIX}"):
            old.unlink(missing_ok=True)
        if model:
            model.save(self._work / f"{self._learnt_from}{MODEL_SUFFIX}")

    def replace_by(self, notebook: Notebook) -> Path | None:
        """Returns where the marks that give way are kept."""
        kept = self.keep_marks() if self.notebook.pages else None
        if self.is_learnt:
            self.keep_model()
        self.change(notebook)
        self.take(None)
        return kept

    def keep_marks(self) -> Path:
        name = f"{self.stem}_{notebook_file.fingerprint(self.notebook)}{notebook_file.SUFFIX}"
        if not (path := self.folder / name).exists():
            notebook_file.save(self.notebook, path)
        return path

    def keep_model(self) -> Path:
        """Where the user saved it, if it is still there, or else a file named by its content."""
        assert self.model is not None
        with suppress(GraycutError):
            if self._saved and digest_of(Model.load(self._saved)) == digest_of(self.model):
                return self._saved
        name = f"{self.stem}_{digest_of(self.model)[:10]}{MODEL_SUFFIX}"
        return self.model.save(self.folder / name)

    def save(self, path: Path) -> Path:
        assert self.model is not None
        self._saved = save_with_marks(self.model, self.notebook, path)
        return self._saved

    def _write(self, notebook: Notebook) -> None:
        make_folder(self._work)
        for page in notebook.pages:
            if not (path := self._work / notebook_file.entry_of(page)).exists():
                write_bytes(path, notebook_file.plane_of(page))
        write_bytes(self._work / notebook_file.INDEX, notebook_file.index_of(notebook))
        for path in set(self._work.glob("*.npy")):
            if all(path.name != notebook_file.entry_of(page) for page in notebook.pages):
                path.unlink(missing_ok=True)

    def _resume(self) -> None:
        try:
            self.notebook = notebook_file.decode(
                lambda name: (self._work / name).read_bytes(), str(self._work)
            )
            for path in self._work.glob(f"*{MODEL_SUFFIX}"):
                self.model, self._learnt_from = Model.load(path), path.stem
        except (GraycutError, OSError) as error:
            self.trouble = f"The last teaching could not be taken up again. {error}"


def save_with_marks(model: Model, notebook: Notebook, path: Path) -> Path:
    """The marks go beside the model, under its name."""
    marks = marks_beside(path)
    check_replaceable_by_model(path)
    notebook_file.save(notebook, marks)
    return model.save(path)


def marks_beside(model: Path) -> Path:
    return model.with_name(model.name.removesuffix(MODEL_SUFFIX) + notebook_file.SUFFIX)
