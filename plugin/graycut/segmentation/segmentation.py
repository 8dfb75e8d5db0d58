"""``Segmentation``: an outcome as ``graycut.segment`` hands it to the user."""

import functools
import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from graycut.core.arrays import Array, Bools, Bytes, from_hyperstack
from graycut.core.images import Position
from graycut.core.rows import Row
from graycut.core.statistics import ClassStatistics, ThresholdResult
from graycut.errors import OptionError
from graycut.imagej.display import conversions, windows
from graycut.imagej.display.windows import Item
from graycut.objects.found import FoundObjects
from graycut.output import exports, showing
from graycut.output.declarations import INSIDE, NUMBERS, ROI_SET
from graycut.output.folders import save_into_folder
from graycut.output.ome_zarr import check_can_write
from graycut.output.products import NamedImage
from graycut.segmentation.object_options import SPOTS
from graycut.segmentation.outcome import Outcome
from graycut.segmentation.products import main_image, products_of, source_outlines, spot_table

Picture = Literal["mask", "labels", "object_labels"]


class Segmentation(Outcome):
    """Labels, statistics and objects. It no longer needs its image, and it can be pickled.

    Attributes
    ----------
    rows : list of dict
        The results table: a row for each set of thresholds.
    results : list of ThresholdResult
        The result behind each row.
    """

    def __repr__(self) -> str:
        count = len(self.plan.sets)
        first = f", thresholds {self.thresholds}" if count == 1 else f", {count} rows"
        return f"<Segmentation of {self.source.name} by {self.settings.method_name}{first}>"

    @property
    def axes(self) -> str:
        """The axes of the arrays: the source array's own, else TZCYX less those of length one."""
        return self.layout.array_axes or self.layout.axes

    @functools.cached_property
    def labels(self) -> Bytes:
        """0..K-1 by rising value. Pixels outside the ROI, and NaN, have the background's label."""
        return self._shaped(self.label_store.array())

    @functools.cached_property
    def mask(self) -> Bools:
        """True outside the background class or, with ``object_classes``, in those classes."""
        layout = self.layout
        if self.label_store.is_in_file or (self.plan.by_tiles and layout.is_past_limit):
            return self._shaped(self.mask_by_tiles())
        planes = self.label_store.array().reshape(-1, layout.channels, layout.height, layout.width)
        if self.settings.object_classes:
            return self._shaped(self.object_table(self.channels[0])[planes])
        backgrounds = np.array([self.background_label(c) for c in self.channels], np.uint8)
        return self._shaped(planes != backgrounds[:, None, None])

    @property
    def surface(self) -> Array:
        """A local method's threshold at each pixel; with more classes, one array a threshold."""
        if self.surface_store is None:
            raise OptionError("Pass surface=True to a local method to keep its thresholds.")
        surfaces = [self._shaped(s) for s in np.moveaxis(self.surface_store.array(), 1, 0)]
        return surfaces[0] if len(surfaces) == 1 else np.stack(surfaces)

    @property
    def objects(self) -> list[Row]:
        """A dict for each object that was counted, in the order of their numbers."""
        return self._found().rows

    @functools.cached_property
    def spots(self) -> list[Row]:
        """A dict for each spot, with its object as ``parent``; for ``find="spots"``, the objects."""
        if self.settings.spots:
            return list(spot_table(self._found()).rows())
        if self.settings.finder != SPOTS:
            raise OptionError('Pass a channel as spots, or find="spots", to find the spots.')
        return self.objects

    @functools.cached_property
    def object_labels(self) -> Array:
        """Integers shaped like ``labels``: n on the pixels of object n, and 0 elsewhere."""
        found, layout = self._found(), self.layout
        positions = [Position(*index) for index in np.ndindex(layout.shape[:3])]
        if not self.label_store.is_in_file:
            planes = np.zeros(layout.shape, found.label_type)
            for position in positions:
                found.paint(planes[position], position)
            return self._shaped(planes)
        store = self.label_store.blank(found.label_type)
        for index, position in enumerate(positions):
            with store.filling(index) as plane:
                plane.fill(0)
                found.paint(plane, position)
        return self._shaped(store.array())

    @property
    def result(self) -> ThresholdResult:
        """The only result of an image with one channel, stack and region."""
        if len(results := self.results) != 1:
            raise OptionError(f"There are {len(results)} sets of thresholds; see rows or results.")
        return results[0]

    @property
    def thresholds(self) -> tuple[float, ...]:
        """Those of ``result``: rising, in the image's own units."""
        return self.result.thresholds

    @property
    def separability(self) -> float:
        """That of ``result``: Otsu's η, from 0 to 1."""
        return self.result.separability

    @property
    def classes(self) -> tuple[ClassStatistics, ...]:
        """Those of ``result``, by rising value."""
        return self.result.classes

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every distinct warning of every row."""
        own = [warning for result in self.results for warning in result.warnings]
        own += [warning for facts in self.object_facts.values() for warning in facts.warnings]
        return tuple(dict.fromkeys((*self.image_warnings, *own)))

    def class_means(self) -> Array:
        """The image with each class at its mean.

        Returns
        -------
        numpy.ndarray
            Float32, shaped like ``labels``; NaN outside the ROI.
        """
        return self._shaped(np.array(list(self.mean_planes())))

    def to_imageplus(self) -> Any:
        """The result as an ImageJ image.

        Returns
        -------
        ij.ImagePlus
            The mask (objects 255) or, for more than two classes, the labels.
        """
        return showing.to_imageplus(main_image(self), self.source.stem)

    def to_dataset(self, image: Picture | None = None, ij: Any = None) -> Any:
        """The result as an ImageJ2 image, with the source's axes and pixel size.

        Parameters
        ----------
        image : {"mask", "labels", "object_labels"}, optional
            By default the mask (objects 255) or, for more than two classes, the labels.
        ij : net.imagej.ImageJ, optional
            PyImageJ's gateway; by default the one that is running.

        Returns
        -------
        net.imagej.Dataset
            A copy, with its axes in ImageJ's order.
        """
        name, pixels = self._picture(image)
        return exports.to_dataset(name, pixels, self.axes, self.layout, ij)

    def to_xarray(self, image: Picture | None = None) -> Any:
        """The result with named axes, and coordinates that hold the pixel size.

        Parameters
        ----------
        image : {"mask", "labels", "object_labels"}, optional
            By default the mask or, for more than two classes, the labels.

        Returns
        -------
        xarray.DataArray
            With the dimensions and coordinates of an xarray source, else with PyImageJ's names.
        """
        name, pixels = self._picture(image)
        return exports.to_xarray(name, pixels, self.axes, self.layout, self.channels)

    def to_results_table(self) -> Any:
        """The rows as an ImageJ table.

        Returns
        -------
        ij.measure.ResultsTable
            A new table, which is not shown.
        """
        return windows.new_table(conversions.table_cells(self.rows))

    def show(self, *, plot: bool = True, counts: bool = False, means: bool = False) -> None:
        """Open the result in ImageJ's windows and add the rows to its Results table.

        Parameters
        ----------
        plot, counts, means : bool
            Also open the histogram's plot, its counts, and the image of class means.
        """
        wanted = _switched_on(mask=True, table=True, plot=plot, counts=counts, means=means)
        windows.show(window_items(self, wanted))

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        stem: str | None = None,
        counts: bool = True,
        plot: bool = True,
        means: bool = False,
        zarr: bool = False,
        geojson: bool = False,
        excel: bool = False,
    ) -> list[Path]:
        """Write the result's files. The rows of other images in the folder are kept.

        Parameters
        ----------
        folder : path
            Made if it is missing.
        stem : str, optional
            The start of the files' names; by default the image's name.
        counts, plot, means : bool
            Also write the histogram's counts, its plot, and the image of class means.
        zarr : bool
            Also write the mask or labels, and the objects, as OME-Zarr label images.
        geojson : bool
            Also write the objects as GeoJSON, which QuPath imports.
        excel : bool
            Also write each table with a byte-order mark, semicolons and decimal commas.

        Returns
        -------
        list of pathlib.Path
            The files written: the mask or labels first, and ``results.csv`` last.
        """
        if zarr:
            check_can_write()
        if geojson:
            self._found()
        wanted = _switched_on(counts=counts, plot=plot, means=means, zarr=zarr, geojson=geojson)
        products = products_of(self, wanted)
        return save_into_folder(
            Path(folder).expanduser(), self.source, stem, products, self.rows, excel
        )

    def _picture(self, image: Picture | None) -> tuple[str, Array]:
        image = image or ("mask" if self.is_mask else "labels")
        if image not in get_args(Picture):
            raise OptionError(f"image must be mask, labels or object_labels, not {image!r}.")
        return f"{self.source.stem}_{image}", getattr(self, image)

    def _found(self) -> FoundObjects:
        if self.found is None:
            raise OptionError("Pass objects=True to find the objects.")
        return self.found

    def _shaped(self, planes: Array) -> Array:
        return from_hyperstack(planes.reshape(self.layout.shape), self.axes)


def window_items(
    outcome: Outcome, wanted: Collection[str], black_background: bool | None = None
) -> Iterator[Item]:
    """``wanted`` names optional outputs, the ``mask``, ``object_labels`` and the ``table``."""
    if "table" in wanted:
        ordered = showing.count_first if outcome.settings.has_object_steps else showing.answer_first
        yield Item("rows", "Results", conversions.table_cells(ordered(outcome.rows)))
    # The ROI Manager's entries are taken to be the objects.
    main, *others = (own for own in products_of(outcome, wanted) if own.output != INSIDE)
    # Macros rely on which windows open, so plain objects, which the mask shows, get none.
    if not (NUMBERS.title in wanted or (outcome.settings.has_object_steps and "mask" in wanted)):
        others = [product for product in others if product.output != NUMBERS]
    shown = [main, *others] if "mask" in wanted else others
    if outcome.found and not any(isinstance(product, NamedImage) for product in shown):
        shown = [product for product in shown if product.output != ROI_SET]
        shown.append(source_outlines(outcome, outcome.found))
    yield from showing.window_items(shown, outcome.source.stem, black_background)


def _switched_on(**switches: bool) -> set[str]:
    return {name for name, is_on in switches.items() if is_on}
