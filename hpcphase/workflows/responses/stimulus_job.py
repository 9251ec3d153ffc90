"""A PRC from a continuous stimulus: its data and settings, checked, and its result."""

import hashlib
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from hpcphase.errors import InputError, check_choice, check_whole_number
from hpcphase.execution.blas import one_blas_thread
from hpcphase.response.continuous.diagnostics import diagnose_stimulus
from hpcphase.response.continuous.estimate import estimate_from_stimulus
from hpcphase.response.continuous.intervals import DrivenIntervals
from hpcphase.results.diagnostics import diagnostic_attributes
from hpcphase.results.scores import curve_error
from hpcphase.results.stimulus_variables import STIMULUS_CURVE, STIMULUS_POSTERIOR, in_current_unit
from hpcphase.results.trace_variables import TRACE
from hpcphase.results.variables import as_dataset
from hpcphase.workflows.identity import digest
from hpcphase.workflows.responses.experiment import Experiment
from hpcphase.workflows.responses.provenance import provenance
from hpcphase.workflows.responses.settings import ResponseSettings
from hpcphase.workflows.responses.stimulus_data import stimulus_data

STIMULUS_METHODS = "iterated", "regression"
APPLY = "method", "boundary", "seed"


@dataclass(frozen=True)
class StimulusJob:
    experiment: Experiment
    intervals: DrivenIntervals
    settings: ResponseSettings
    method_given: bool

    @cached_property
    def identity(self) -> str:
        data, hashes = self.experiment, []
        for sweep in (data.sweeps or {}).values():
            for array in (sweep.spikes, *(sweep.stimulus or ())):
                hashes.append(hashlib.sha256(np.ascontiguousarray(array, float).data).hexdigest())
        how = [getattr(self.settings, name) for name in APPLY], data.time_unit, data.current_unit
        return digest(["stimulus", hashes, data.waveform, data.true_prc, how])

    def estimate(self) -> xr.DataTree:
        data, settings = self.experiment, self.settings
        with one_blas_thread():
            found = estimate_from_stimulus(
                self.intervals,
                iterated=settings.method == "iterated",
                pinned=settings.boundary == "zero",
                seed=settings.seed,
            )
            values, curve = dict(found.values), found.values["prc"]
            if data.waveform is not None:
                from hpcphase.response.prediction import predict_coupling  # SymPy is slow

                values |= predict_coupling(curve, found.draws, data.waveform, values["period"])
        if data.true_prc is not None:
            values |= {"true_prc": data.true_prc, "l2_error": curve_error(curve, data.true_prc)}
        axes = {"chain": [0], "draw": np.arange(len(found.draws)), "phase": values["phase"]}
        root, posterior = (
            as_dataset(it, in_current_unit(declared, data.current_unit), data.time_unit)
            for it, declared in (
                (values | data.detection, {**STIMULUS_CURVE, **TRACE}),
                (axes | {"prc": found.draws[None]}, STIMULUS_POSTERIOR),
            )
        )
        diagnostics = [*diagnose_stimulus(self.intervals, found), *data.diagnostics]
        root.attrs = provenance(self.identity, data, settings, method_given=self.method_given)
        root.attrs |= diagnostic_attributes(diagnostics)
        return xr.DataTree.from_dict({"/": root, "posterior": posterior})


def prepare_stimulus(experiment: Experiment, settings: ResponseSettings) -> StimulusJob:
    check_choice("method for a continuous stimulus", settings.method, STIMULUS_METHODS)
    check_choice("boundary", settings.boundary, ("periodic", "zero"))
    check_whole_number("value of --seed", settings.seed, least=0)
    for name, value in (asdict(settings) | {"baseline": experiment.baseline}).items():
        if name not in APPLY and value is not None:
            raise InputError(
                f"--{name.replace('_', '-')} is for pulses, and this stimulus is continuous. "
                "Leave it out."
            )
    whole = replace(
        settings, method=settings.method or STIMULUS_METHODS[0], seed=int(settings.seed)
    )
    return StimulusJob(experiment, stimulus_data(experiment), whole, bool(settings.method))
