"""The papers that a result rests on."""

import xarray as xr

from hpcphase.estimators.registry import estimator_named, estimator_of, kind_of
from hpcphase.literature import CESTNIK, KRALEMANN, MATSUKI, MATSUKI_HILBERT, NAKAE, OTA, SUZUKI
from hpcphase.results.links import is_too_short
from hpcphase.results.stimulus_variables import is_of_stimulus

OF_PHASES = {"hilbert": (KRALEMANN,), "extended": (KRALEMANN, MATSUKI_HILBERT)}
OF_MODELS = {
    "pallidal": SUZUKI,
    "morris_lecar": NAKAE,
    **dict.fromkeys(("van_der_pol", "hodgkin_huxley", "fast_spiking"), OTA),
    **dict.fromkeys(("brusselator", "clock_cell", "winfree", "kuramoto"), MATSUKI),
}


def papers_of(result: xr.Dataset) -> list[str]:
    """Those of its methods, and those that its models' values come from."""
    attrs, settings, papers = result.attrs, result.attrs["settings"], set[str]()
    if attrs["command"] == "infer" and not is_too_short(attrs):
        papers.update(estimator_of(attrs).citations(kind_of(attrs)))
    if "method_used" in result:  # a study, which does not record the kind of each cell's data
        for name in filter(None, set(result["method_used"].to_numpy().ravel().tolist())):
            papers.update(*map(estimator_named(name).citations, ("spikes", "signals")))
    if "prc" in (attrs["command"], attrs.get("subject")):
        papers.add(CESTNIK if is_of_stimulus(attrs) else NAKAE)
    if "group_connectivity" in result and not is_too_short(attrs):
        papers.add(MATSUKI)
    for way in result["phase_method"].to_numpy().tolist() if "phase_method" in result else ():
        papers.update(OF_PHASES.get(way, ()))
    models = [name for it in settings.get("networks", [settings]) for name in it.get("models", ())]
    papers |= {it for stem, it in OF_MODELS.items() if any(m.startswith(stem) for m in models)}
    return sorted(papers)
