"""What the negative controls of an inference found, in words and as a figure."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from hpcphase.errors import counted, listing
from hpcphase.estimators.controls.diagnostics import SUSPECT, pooled_share
from hpcphase.results.fourier import BAND

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS, CROWD = 60, 2000


def _effects(result: xr.Dataset) -> np.ndarray:
    """The links, and the effects that would be links but for their foretold decoys."""
    return (result["connected"] | (result["proxy_probability"] > SUSPECT)).to_numpy()


def control_lines(result: xr.Dataset) -> Iterator[str]:
    if "foretold_share" not in result:
        return
    if "decoys" in result:
        yield (
            f"{counted(result['decoys'].item(), 'source')} shifted in time gave "
            f"{result['decoy_links'].item():.1f} links, by their probabilities"
        )
    effects = _effects(result)
    share, error = pooled_share(
        result["foretold_share"].to_numpy()[effects],
        result["foretold_share_sd"].to_numpy()[effects],
    )
    if error < 1:
        digits = 0 if error > 0.005 else 2
        amount = f"{share:z.{digits}%} ± {error:.{digits}%}"
        yield f"earlier cycles take over {amount} of the effects; a cause has 0%"
    yield f"absent links scatter {result['null_width'].item():.2f} times as widely as noise"
    for name, what in (("proxy_probability", "a hidden input"), ("leak_probability", "leaks")):
        if name in result and (count := int((result[name] > 0.5).sum())):
            yield f"{counted(count, 'effect')} put down to {what}"
    if locked := result["target"].to_numpy()[result["trial_locked"].to_numpy()].tolist():
        yield f"in step with the trials: {listing(locked)}"


def foretold_shares(axes: "Axes", result: xr.Dataset) -> None:
    from hpcphase.reporting.panels import BLUE, VERMILION  # a summary needs no Matplotlib

    effects = _effects(result)
    size, share, error, linked = (
        result[name].to_numpy()[effects]
        for name in ("strength", "foretold_share", "foretold_share_sd", "connected")
    )
    axes.axhline(0, color="0.3", linewidth=1, label="a cause")
    axes.axhspan(0, 1, color="0.93", label="a proxy for a hidden input")
    for which, colour, label in ((linked, BLUE, "link"), (~linked, VERMILION, "refused")):
        if which.any():
            bars = BAND * error[which] if len(size) <= MOST_BARS else None
            style = {"fmt": "o", "markersize": 4, "color": colour, "elinewidth": 1, "alpha": 0.7}
            style |= {"markersize": 1.5, "alpha": 0.3} if which.sum() > CROWD else {}
            axes.errorbar(size[which], share[which], bars, label=label, **style)  # type: ignore[arg-type]
    axes.set_xlim(left=0)
    axes.set(ylim=(-1.2, 2), ylabel="Share that earlier cycles take over")
    axes.set_xlabel(f"Strength ({result['strength'].units})")
    axes.locator_params(axis="x", nbins=5)
    axes.legend(fontsize="small", ncols=2, loc="upper center", framealpha=0.7)
