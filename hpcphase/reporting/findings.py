"""What any result found, in a few labelled lines."""

import xarray as xr

from hpcphase.reporting.inference_findings import of_inference
from hpcphase.reporting.network_findings import of_reduction, of_simulation
from hpcphase.reporting.population_findings import of_population
from hpcphase.reporting.response_findings import of_response
from hpcphase.reporting.stimulus_findings import of_stimulus
from hpcphase.reporting.study_summary import of_study
from hpcphase.results.listed import listed
from hpcphase.results.population_variables import is_population
from hpcphase.results.stimulus_variables import is_of_stimulus

FINDINGS = {
    "infer": of_inference,
    "simulate": of_simulation,
    "reduce": of_reduction,
    "prc": of_response,
    "sweep": of_study,
}


def findings(result: xr.Dataset) -> list[tuple[str, str]]:
    if is_population(result.attrs):
        return list(of_population(result))
    result = listed(result)
    taken = [("" if k else "Input", it) for k, it in enumerate(result.attrs.get("taken", ()))]
    if is_of_stimulus(result.attrs):
        return [*taken, *of_stimulus(result)]
    return [*taken, *FINDINGS[result.attrs["command"]](result)]
