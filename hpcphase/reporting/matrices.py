"""A list of links, drawn as a matrix of any size."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.image import AxesImage

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.reporting.panels import name_ticks

CROWDED = 200  # units. Past this a cell is smaller than a pixel, and each link gets a dot.
MOST_CELLS, MOST_DOTS = 1024, 5000  # units, and links. Past both, links are counted in blocks.
BLOCKS = 64  # a side
UNKNOWN = "#bbbbbb"


class MatrixFrame(NamedTuple):
    """Each unit is a column. A pair is known if its target and its source both are."""

    names: Sequence[str]
    rows: Integers  # the units that have one, in rising order
    known_targets: Flags  # (unit,)
    known_sources: Flags

    @classmethod
    def whole(cls, names: Sequence[str]) -> Self:
        every = np.ones(len(names), bool)
        return cls(names, np.arange(len(names)), every, every)

    def row_of(self, targets: Integers) -> Integers:
        return np.searchsorted(self.rows, targets)

    def blocks(self, most: int) -> tuple[Integers, Integers]:
        """(unit,): its block as a target and as a source, with at ``most`` so many a side."""
        units, rows, columns = np.arange(len(self.names)), len(self.rows), len(self.names)
        row = np.minimum(self.row_of(units), rows - 1)
        return row * min(rows, most) // rows, units * min(columns, most) // columns

    def known_pairs(self, most: int) -> Floats:
        """The number in each block, with the diagonal."""
        down, across = self.blocks(most)
        return np.outer(
            np.bincount(down[self.rows], self.known_targets[self.rows]),
            np.bincount(across, self.known_sources),
        ).astype(float)


def matrix(
    axes: Axes,
    frame: MatrixFrame,
    ends: tuple[Integers, Integers],
    values: Floats,
    label: str,
    scale: Floats | None = None,
) -> None:
    """Values at (target, source), with NaN for a pair that is not known. The others are zero.

    The colours span the sizes in ``scale``, or else those of the values.
    """
    sizes = np.abs(np.nan_to_num(values if scale is None else scale))
    sizes = sizes[sizes > 0]
    if len(frame.names) > MOST_CELLS and len(sizes) > MOST_DOTS:
        image = _density(axes, frame, ends, values)
        block = " by ".join(f"{max(len(it) / BLOCKS, 1):,.0f}" for it in (frame.rows, frame.names))
        label = f"Pairs linked (%), in blocks of {block}"
    else:
        image = _weights(axes, frame, ends, values, np.quantile(sizes, 0.95) if len(sizes) else 1.0)
    if len(sizes):
        axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=label)
    axes.set(xlabel="Source", ylabel="Target")
    name_ticks(axes.xaxis, frame.names)
    name_ticks(axes.yaxis, [frame.names[unit] for unit in frame.rows])
    axes.tick_params("x", labelrotation=90)


def _weights(
    axes: Axes, frame: MatrixFrame, ends: tuple[Integers, Integers], values: Floats, reach: float
) -> AxesImage:
    rows, sources, crowded = frame.row_of(ends[0]), ends[1], len(frame.names) > CROWDED
    cells = np.where(frame.known_pairs(MOST_CELLS) > 0, 0, np.nan)
    if len(frame.names) <= MOST_CELLS:
        cells[rows, sources] = values * (not crowded)
    image = _image(axes, frame, cells, colormaps["RdBu_r"], -reach, reach)
    if crowded:
        dots, area = np.nan_to_num(values) != 0, np.clip(600 / len(frame.rows), 1.5, 16)
        style = {"cmap": image.cmap, "norm": image.norm, "linewidths": 0}
        axes.scatter(sources[dots], rows[dots], area, values[dots], **style)  # type: ignore[arg-type]
    return image


def _density(
    axes: Axes, frame: MatrixFrame, ends: tuple[Integers, Integers], values: Floats
) -> AxesImage:
    (down, across), pairs = frame.blocks(BLOCKS), frame.known_pairs(BLOCKS)
    links, places = np.zeros_like(pairs), (down[ends[0]], across[ends[1]])
    np.add.at(links, places, np.isfinite(values))
    np.subtract.at(pairs, places, np.isnan(values))
    own = frame.rows[(frame.known_targets & frame.known_sources)[frame.rows]]
    np.subtract.at(pairs, (down[own], across[own]), 1)
    share = 100 * links / np.where(pairs > 0, pairs, np.nan)
    return _image(axes, frame, share, colormaps["viridis"], 0, np.nanmax(share))


def _image(
    axes: Axes, frame: MatrixFrame, cells: Floats, colours: Colormap, low: float, high: float
) -> AxesImage:
    rows, columns = len(frame.rows), len(frame.names)
    return axes.imshow(
        cells,
        colours.with_extremes(bad=UNKNOWN),
        vmin=low,
        vmax=high,
        extent=(-0.5, columns - 0.5, rows - 0.5, -0.5),
        aspect=max(1, 0.6 * columns / rows),  # so that a few targets are more than a line
        interpolation="nearest",
    )
