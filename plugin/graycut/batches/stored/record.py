"""``run.json``: the options, versions and inputs of the results in a folder."""

import io
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from graycut._support.files import writing
from graycut.batches.inputs.pairing import FILE_OPTIONS, Templates
from graycut.batches.stored.fingerprints import fingerprint
from graycut.batches.stored.formats import Head, Options, Record, RecordedInput
from graycut.batches.stored.rounding import is_same
from graycut.errors import InputError, OptionError
from graycut.models.model import Model, digest_of
from graycut.readers.opening import is_path
from graycut.segmentation.object_options import MODEL
from graycut.segmentation.settings import Settings

FORMAT_VERSION = 1


def options_of(settings: Settings, templates: Templates, folder: Path) -> Options:
    """The settings as JSON holds them, with the paths of files made absolute.

    A model is named by its copy in the output ``folder``, so that learning again under the same name
    changes neither a run under way nor one that is repeated.
    """
    options = settings.arguments()
    if settings.model:
        options[MODEL] = str(folder / f"model_{digest_of(settings.model)[:12]}.graycut")
    for name in FILE_OPTIONS:
        if name in templates:
            options[name] = templates[name].text
        elif name in options:
            if not is_path(options[name]):
                raise OptionError(f"In a batch, {name} must be a file, so that it can be recorded.")
            options[name] = str(Path(options[name]).expanduser().absolute())
    as_json: Options = json.loads(json.dumps(options))
    return as_json


def file_digests(options: Options, templates: Templates, model: Model | None) -> dict[str, str]:
    """The SHA-256 of each file that serves all images, by its option."""
    found = {MODEL: digest_of(model)} if model else {}
    for name in (n for n in FILE_OPTIONS if n in options and n not in templates):
        if (content := fingerprint(options[name])) is None:
            raise InputError(f"The {name} file {options[name]} does not exist or cannot be read.")
        found[name] = content["sha256"]
    return found


def differences(old: Head, new: Head) -> list[str]:
    """In what the new run would compute other numbers than the old one."""

    is_same_method = old["options"]["method"] == new["options"]["method"]
    shared = min(len(record.get("channel_names", ())) for record in (old, new))

    def decisive(record: Head) -> dict[str, Any]:
        files = {name: f"a file with SHA-256 {h[:8]}" for name, h in record["roi_sha256"].items()}
        revision = {"the method's revision": record.get("revision", 1)} if is_same_method else {}
        run = {"pool": record["pool"], "pattern": record.get("pattern")}
        run["what is pooled"] = record.get("pool_only")
        # A further channel leaves the others their numbers.
        run["the order of the channels"] = ", ".join(record.get("channel_names", [])[:shared])
        return {**record["options"], **files, **revision, **run}

    before, after = decisive(old), decisive(new)
    return [
        f"{name} was {_shown(before.get(name))}, now {_shown(after.get(name))}"
        for name in sorted(before.keys() | after.keys())
        if not is_same(after.get(name), before.get(name))
    ]


def read_record(path: Path) -> Record:
    try:
        record: Record = json.loads(path.read_bytes())
        version = record["format_version"]
        if version == FORMAT_VERSION and record.keys() >= {"options", "inputs", "pool", "outputs"}:
            return record
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        version = None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path} was written by a later graycut; upgrade to read it.")
    raise InputError(f"{path} is not a graycut run record, or it is damaged.")


def write_record(path: Path, head: Head, inputs: Iterable[RecordedInput]) -> None:
    """The inputs are streamed, one to a line."""
    with writing(path) as stream:
        text = io.TextIOWrapper(stream, "ascii")
        opening = json.dumps({"format_version": FORMAT_VERSION, **head, "inputs": []}, indent=2)
        text.write(opening.removesuffix("]\n}"))
        for index, item in enumerate(inputs):
            text.write(f"{',' if index else ''}\n    {json.dumps(item)}")
        text.write("\n  ]\n}\n")
        text.detach()


def _shown(value: object) -> str:
    return "not set" if value is None or value is False else str(value)
