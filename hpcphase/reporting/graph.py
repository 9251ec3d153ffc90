"""The links as a graph."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.reporting.coverage import among_units
from hpcphase.reporting.links import changing, changing_sign, link_sizes
from hpcphase.reporting.panels import BLUE, GREEN, GREY, PURPLE, VERMILION, short
from hpcphase.results.listed import asked_targets, ends_of

MOST_NAMED, MOST_ARROWS, MOST_LINES = 64, 600, 3000
MOST_UNITS, NEIGHBOURS = 1024, 48


def wiring_graph(axes: Axes, result: xr.Dataset) -> None:
    """Named units on a circle, with arrows. A large network is laid out by its links."""
    links, asked = result["connected"].to_numpy(), asked_targets(result)
    (targets, sources), sizes = ends_of(result, links), np.nan_to_num(link_sizes(result)[links])
    drawn, part = _drawn_units(asked, targets, sources, sizes)
    names, asked = result["target"].to_numpy()[drawn].tolist(), asked[drawn]
    few, within = len(names) <= MOST_NAMED, np.flatnonzero(drawn[targets] & drawn[sources])
    shown = within[np.argsort(sizes[within])[-(MOST_ARROWS if few else MOST_LINES) :]]
    targets, sources = ((drawn.cumsum() - 1)[it[shown]] for it in (targets, sources))
    values = sizes[shown]
    size = values / values.max(initial=1e-300)
    flips, changes, positive = (
        it[links][shown]
        for it in (changing_sign(result), changing(result), result["weight"].to_numpy() > 0)
    )
    colours = np.select([flips, positive], [GREEN, VERMILION], BLUE)
    colours = np.where(changes & ~flips, PURPLE, colours)
    if few:
        place = _on_circle(axes, names)
        thickest = np.clip(40 / max(len(values), 1) ** 0.6, 0.8, 3)
        for target, source, share, colour in zip(targets, sources, size, colours, strict=True):
            style = {"color": colour, "linewidth": thickest * (0.25 + 0.75 * share), "alpha": 0.75}
            style |= {"arrowstyle": "-|>", "mutation_scale": 5 + 4 * thickest, "shrinkB": 5}
            ends = tuple(place[source]), tuple(place[target])
            axes.add_artist(FancyArrowPatch(*ends, connectionstyle="arc3,rad=0.12", **style))
    else:
        place = _by_links(len(names), targets, sources)
        lines = np.stack([place[sources], place[targets]], axis=1)
        axes.add_collection(
            LineCollection(list(lines), colors=colours, linewidths=0.2 + size / 2, alpha=0.4)
        )
    area, ink = (36, "black") if few else (5, GREY)
    axes.scatter(place[asked, 0], place[asked, 1], area, color=ink, zorder=3, linewidths=0)
    signs = {"positive": VERMILION, "negative": BLUE}
    marked = ("changes", PURPLE), ("changes sign", GREEN)
    signs |= {name: colour for name, colour in marked if colour in colours}
    keys = [Line2D([], [], color=colour, label=sign) for sign, colour in signs.items()]
    if not asked.all():
        hollow = {"color": ink, "mfc": "white", "ms": area**0.5, "mew": 0.8 if few else 0.4}
        keys += axes.plot(*place[~asked].T, "o", zorder=3, label="inputs not fitted", **hollow)
    axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False)
    title = "Links" if asked_targets(result).all() else f"Links {among_units(result)}"
    if len(shown) < len(sizes):
        which = "The strongest " if len(within) == len(sizes) else ""
        title = f"{which}{len(shown):,} of {len(sizes):,} links"
    axes.set(aspect="equal", title=title + (", from source to target" if few else "") + part)
    axes.set_axis_off()


def _drawn_units(
    asked: Flags, targets: Integers, sources: Integers, sizes: Floats
) -> tuple[Flags, str]:
    """(unit,), and a line for the title if that is not all of them."""
    count = len(asked)
    if count <= (MOST_UNITS if asked.all() else MOST_NAMED):
        return np.ones(count, bool), ""
    if not len(sizes):
        return np.arange(count) < NEIGHBOURS, f"\nThe first {NEIGHBOURS} of {count:,} units"
    drawn = np.isin(np.arange(count), [targets, sources])
    if drawn.sum() <= MOST_UNITS:
        return drawn, f"\nThe {drawn.sum():,} of {count:,} units that have a link"
    drawn = _around_strongest(count, targets, sources, sizes)
    return drawn, f"\nThe {drawn.sum():,} of {count:,} units most tied to the strongest link"


def _around_strongest(count: int, targets: Integers, sources: Integers, sizes: Floats) -> Flags:
    """From its ends, add the unit with the most weight to and from those that are in already."""
    drawn = np.zeros(count, bool)
    drawn[[targets[sizes.argmax()], sources[sizes.argmax()]]] = True
    while drawn.sum() < NEIGHBOURS:
        ties = np.bincount(targets, sizes * drawn[sources], count)
        ties += np.bincount(sources, sizes * drawn[targets], count)
        if not (ties := ties * ~drawn).any():
            break
        drawn[ties.argmax()] = True
    return drawn


def _on_circle(axes: Axes, names: list[str]) -> Floats:
    angles = np.pi - 2 * np.pi * np.arange(len(names)) / len(names)
    place = np.column_stack([np.cos(angles), np.sin(angles)])
    for name, angle, (x, y) in zip(names, np.degrees(angles), 1.06 * place, strict=True):
        turn = {"rotation": angle + 180 * (x < 0), "rotation_mode": "anchor", "va": "center"}
        side, size = "right" if x < 0 else "left", "medium" if len(names) <= 24 else "x-small"
        axes.text(x, y, short(name), ha=side, fontsize=size, parse_math=False, **turn)
    reach = 1.12 + 0.045 * max(len(short(name)) for name in names)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach) if len(names) > 2 else (-0.5, 0.5))
    return place


def _by_links(count: int, targets: np.ndarray, sources: np.ndarray) -> Floats:
    import networkx

    graph = networkx.empty_graph(count)
    graph.add_edges_from(zip(sources.tolist(), targets.tolist(), strict=True))
    layout = networkx.spring_layout(graph, iterations=30, seed=0)
    return np.array([layout[node] for node in range(count)])
