"""``graycut compare``."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from graycut import comparison
from graycut.cli import flags, terminal


@flags.with_declared_options(without=("objects", "surface"))
def compare(
    image: Annotated[Path, typer.Argument(help="The image to try the methods on.")],
    output: flags.Output = Path("graycut-compare"),
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--method", "-m", metavar="NAME", help="Repeat to choose some; all by default."
        ),
    ] = None,
    classes: flags.Classes = "2",
    truth: Annotated[
        Path | None,
        typer.Option(
            metavar="MASK", help="A true mask: ranks the methods by Dice. Labels add object F1."
        ),
    ] = None,
    imagej: flags.ImageJ = None,
    as_json: flags.Json = False,
    channel: flags.Channels = None,
    roi: flags.Roi = None,
    **options: Any,
) -> None:
    """Try every method on one image, as a table and a montage."""
    flags.use_imagej(imagej)
    with terminal.progress_bar() as progress:
        result = comparison.compare(
            image,
            method,
            classes,  # type: ignore[arg-type]
            truth=truth,
            channels=channel,
            roi=roi,
            progress=lambda done, total: progress("Comparing", done, total),
            **flags.given(options),
        )
    table, montage = result.save(output)
    stream = sys.stderr if as_json else sys.stdout
    formats = {
        "dice": ".3f",
        "object_f1": ".3f",
        "objects": "d",
        "separability": ".3f",
        "foreground_fraction": ".1%",
        "total_ms": ".1f",
    }
    lines = [
        [
            "rank",
            "method",
            "threshold",
            "Dice",
            "object F1",
            "objects",
            "separability",
            "foreground",
            "ms",
        ]
    ]
    for row in result.rows:
        scores = (
            format(row[name], style) if name in row else "" for name, style in formats.items()
        )
        lines.append(
            [str(row.get("rank", "")), row["method"], terminal.thresholds_of(row), *scores]
        )
    terminal.print_table(lines, stream)
    print(f"The montage is {montage}, and the table {table}", file=stream)
    if as_json:
        terminal.print_json(result.rows)
