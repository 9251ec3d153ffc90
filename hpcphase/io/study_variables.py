"""Every variable of a study. Each also has the study's axes, before the dimensions given here."""

from hpcphase.io.variables import (
    AS_MODEL,
    CURVE,
    DECLARATIONS,
    REDUCED,
    RESPONSE_CURVE,
    SPEED,
    VARIABLES,
    Declared,
)

OF_STUDIES = {
    "error": Declared((), "1", "why the cell failed; empty if it did not"),
    "doubt": Declared(("caution",), "1", "whether the cell's fit gave a warning of this kind"),
    "caution": Declared(("caution",), "1", "the first warning of its kind"),
}
COUNTS = "true_positives", "false_positives", "false_negatives"

SCORES = {
    "infer": {
        **{name: VARIABLES[name] for name in ("mcc", "auc", *COUNTS, "weight_correlation")},
        "weight_ratio": Declared((), "as given", "slope of the weights on the true ones"),
        "wrong_signs": Declared((), "1", "number of true links found with the wrong sign"),
        "l2_distance": Declared((), SPEED, "mean distance from the true coupling, over all pairs"),
        "l2_connected": Declared((), SPEED, "the same over the pairs with a link"),
        "l2_unconnected": Declared((), SPEED, "the same over the pairs with none"),
        "links": Declared((), "1", "number of links found"),
        "mean_harmonics": Declared((), "1", "mean number of harmonics fitted"),
        "mean_period": Declared((), "{t}", "mean of the units' periods"),
        "period_spread": Declared((), "{t}", "standard deviation of the period across units"),
        "median_cycles": Declared((), "1", "median number of ordinary cycles of a unit"),
        "method_used": Declared((), "1", "method that was asked for, or that the data chose"),
    },
    "prc": {
        **{name: RESPONSE_CURVE[name] for name in ("l2_error", "sigma", "alpha", "beta")},
        "coverage": Declared((), "1", "share of the true curve that the 95% band holds"),
        "band_width": Declared((), "rad", "mean width of the 95% band"),
        "mean_period": RESPONSE_CURVE["period"],
        "interval_sd": RESPONSE_CURVE["period_sd"],
        "converged": RESPONSE_CURVE["converged"],
    },
    "reduce": {
        "cycle_period": REDUCED["period"],
        "cycle_drive": Declared((), AS_MODEL, "value of the model's drive"),
        "coupling_mean": REDUCED["coupling_mean"],
        "coupling_strength": VARIABLES["strength"]._replace(dims=()),
        "in_phase": Declared((), "1", "whether a stable lock is within 0.05 cycles of zero"),
        "anti_phase": Declared((), "1", "whether one is as near to half a cycle"),
    },
}

EXTRA = {
    "infer": {
        "true_coupling": Declared(CURVE, SPEED, "true coupling function"),
        "true_coupling_odd": Declared(CURVE, SPEED, "true one less its mirror image"),
        "bin_size": Declared(("bin_size",), "periods", "width of a bin"),
    },
    "reduce": {"coupling_odd": VARIABLES["coupling_odd"]._replace(dims=("phase",))},
}
# Text, and excerpts whose times differ from cell to cell.
NEVER_KEPT = ("phase_method", "phase_problem", "excerpt", "raster_time", "raster_unit")


def _declared(command: str) -> dict[str, Declared]:
    return DECLARATIONS[command] | EXTRA.get(command, {})


def inner_coordinates(command: str) -> dict[str, Declared]:
    return {name: it for name, it in _declared(command).items() if it.dims == (name,)}


def keepable(command: str) -> dict[str, Declared]:
    """The variables of a single result that a study can keep whole."""
    barred = {*inner_coordinates(command), *SCORES[command], *NEVER_KEPT}
    return {name: it for name, it in _declared(command).items() if name not in barred}
