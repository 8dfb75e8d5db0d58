"""``graycut segment``, ``count``, ``repeat`` and ``demo``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from graycut.batches import api
from graycut.batches.inputs.finding import read_list
from graycut.batches.summaries.result import BatchResult
from graycut.cli import flags, terminal
from graycut.cli.compiling_ahead import compiling_ahead
from graycut.cli.flags import IMAGE_PANEL, OBJECT_PANEL, OUTPUT_PANEL, RUN_PANEL
from graycut.segmentation.object_options import for_counting

_KeepMissing = Annotated[
    bool | None,
    typer.Option(
        "--keep-missing/--no-keep-missing",
        help="Keep in the tables the rows of files that are gone.",
        rich_help_panel=RUN_PANEL,
        show_default=False,
    ),
]


@flags.with_declared_options(outputs=True)
def segment(
    context: typer.Context,
    output: flags.Output,
    inputs: Annotated[
        list[str] | None, typer.Argument(help="Files, folders or patterns.", show_default=False)
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            "--method",
            "-m",
            metavar="NAME",
            help="otsu for segment, auto for count; see graycut methods.",
        ),
    ] = None,
    classes: flags.Classes = "2",
    threshold: Annotated[
        list[str] | None,
        typer.Option(
            "--threshold",
            "-t",
            metavar="T",
            help="Use this instead of a method. Repeat for more classes.",
        ),
    ] = None,
    imagej: flags.ImageJ = None,
    as_json: flags.Json = False,
    channel: flags.Channels = None,
    roi: flags.Roi = None,
    regions: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A RoiSet.zip, GeoJSON or label image: a threshold for each region. "
            "Like --roi, it can be a template, as for --outlines.",
            rich_help_panel=IMAGE_PANEL,
        ),
    ] = None,
    outlines: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Take the objects from a label image, ROIs or GeoJSON, not from a threshold. "
            'A template, as "masks/{stem}_masks.tif", names a file for each image.',
            rich_help_panel=OBJECT_PANEL,
        ),
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Find the objects with a model from graycut learn.",
            rich_help_panel=OBJECT_PANEL,
        ),
    ] = None,
    report: Annotated[bool, typer.Option(help="report.html.", rich_help_panel=OUTPUT_PANEL)] = True,
    recursive: Annotated[
        bool,
        typer.Option("--recursive", "-r", help="Search subfolders too.", rich_help_panel=RUN_PANEL),
    ] = False,
    listed: Annotated[
        Path | None,
        typer.Option(
            "--list",
            metavar="FILE",
            help="A text file of inputs, one a line.",
            rich_help_panel=RUN_PANEL,
        ),
    ] = None,
    pool: Annotated[
        bool,
        typer.Option(
            "--pool",
            help="One threshold for all, from their summed histograms (with auto, one estimate), "
            "and one for each marker's positives.",
            rich_help_panel=RUN_PANEL,
        ),
    ] = False,
    pool_positives: Annotated[
        bool,
        typer.Option(
            "--pool-positives",
            help="One threshold for each marker's positives, while each image finds its own objects.",
            rich_help_panel=RUN_PANEL,
        ),
    ] = False,
    control: Annotated[
        list[str] | None,
        typer.Option(
            "--control",
            "--controls",
            metavar="INPUT",
            help="Pool only these files. Repeat for more.",
            rich_help_panel=RUN_PANEL,
        ),
    ] = None,
    pattern: flags.Pattern = None,
    group_by: flags.GroupBy = None,
    layout: flags.Layout = None,
    conditions: flags.Conditions = None,
    excel: flags.Excel = None,
    keep_missing: _KeepMissing = None,
    overwrite: flags.Overwrite = False,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    **options: Any,
) -> None:
    """Threshold images, and save their masks and a results table."""
    flags.use_imagej(imagej)
    options |= {"method": method, "thresholds": threshold or None, "outlines": outlines}
    options = flags.given(options | {"model": model})
    is_count = context.info_name == "count"
    options = for_counting(options) if is_count else options
    with (
        compiling_ahead() if is_count else nullcontext(),
        terminal.progress_bar() as progress,
        terminal.flags_in_log(flags.flags_of(segment)),
    ):
        result = api.batch(
            [*(inputs or ()), *(read_list(listed) if listed else ())],
            output,
            classes=classes,  # type: ignore[arg-type]
            recursive=recursive,
            pattern=pattern,
            group_by=group_by,
            layout=layout,
            conditions=conditions or None,
            excel=bool(excel),
            keep_missing=bool(keep_missing),
            pool="positives" if pool_positives and not pool else pool,
            controls=control,
            report=report,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            imagej=imagej,
            progress=progress,
            channels=channel,
            roi=roi,
            regions=regions,
            **options,
        )
    _finish(result, as_json)


def repeat(
    record: Annotated[Path, typer.Argument(help="A run.json, or the folder that holds it.")],
    output: flags.Output,
    imagej: flags.ImageJ = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    pattern: flags.Pattern = None,
    group_by: flags.GroupBy = None,
    layout: flags.Layout = None,
    conditions: flags.Conditions = None,
    excel: flags.Excel = None,
    keep_missing: _KeepMissing = None,
) -> None:
    """Run again what an earlier run recorded."""
    flags.use_imagej(imagej)
    with terminal.progress_bar() as progress, terminal.flags_in_log(flags.flags_of(segment)):
        result = api.repeat(
            record,
            output,
            pattern=pattern,
            group_by=group_by or None,
            layout=layout,
            conditions=conditions or None,
            excel=excel,
            keep_missing=keep_missing,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            imagej=imagej,
            progress=progress,
        )
    _finish(result, as_json)


def demo(
    output: flags.Output = Path("graycut-demo"),
    imagej: flags.ImageJ = None,
    as_json: flags.Json = False,
) -> None:
    """Run the whole job on a generated image of nuclei."""
    from graycut.demo import write_demo_image

    flags.use_imagej(imagej)
    image = write_demo_image(output)
    result = api.batch(image, output, background="dark", objects=True, min_size=10, means=True)
    _finish(result, as_json)


def _finish(result: BatchResult, as_json: bool) -> None:
    terminal.print_batch(result, as_json, flags.flags_of(segment))
    raise typer.Exit(1 if result.failures else 0)
