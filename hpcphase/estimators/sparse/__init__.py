"""One observation for each interval, and a prior on links that is learnt from the network."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, ClassVar

from hpcphase.estimators.protocol import Cost, Estimator, FitContext, ProblemSize
from hpcphase.estimators.shared.variables import PROBABILITY, RESIDUAL_CHECKS
from hpcphase.literature import OTA, SUZUKI
from hpcphase.options import Option, Options, switch
from hpcphase.results.inference_variables import PHASE_MODEL
from hpcphase.results.link_measure import LinkMeasure
from hpcphase.results.variables import PAIR, Declarations, Variable

if TYPE_CHECKING:
    from hpcphase.arrays import Integers
    from hpcphase.phase.cycles import Cycles
    from hpcphase.results.diagnostics import Diagnostic
    from hpcphase.results.edges import NetworkFit
    from hpcphase.results.estimate import Estimate

BYTES_PER_SOURCE_CYCLE = 230  # of two designs: the one in use and the one being built
SCREENED_ABOVE = 256  # units
USUAL_CANDIDATES, MOST_CANDIDATES = 60, 512  # sources that pass the screen of one target
BYTES_PER_SPIKE = 70  # for the cycles in ticks, the shared drive and the screen's index


class SparseOptions(Options):
    all_sources: Annotated[
        bool | None,
        Option("", f"fit every source in full, even with over {SCREENED_ABOVE} units.", switch),
    ] = None


class Sparse(Estimator):
    name = "sparse"
    needs = "cycles"
    options = SparseOptions
    variables: ClassVar[Declarations] = {
        **PHASE_MODEL,
        **PROBABILITY,
        **RESIDUAL_CHECKS,
        "pulse_coupled": Variable((), "1", "whether pulses fit better than smooth coupling"),
        "probability_sd": Variable(PAIR, "1", "Monte Carlo error of the probability"),
        "leak_probability": Variable(PAIR, "1", "probability of an effect that is only a leak"),
        "leak_scale": Variable((), "1", "usual size of a leak, in standard errors"),
        "decoys": Variable((), "1", "number of sources that were shifted in time and fitted"),
        "decoy_links": Variable((), "1", "their summed probability of a link"),
        "screened_out": Variable(PAIR, "1", "whether the screen cleared the pair, with no fit"),
        "lost_links": Variable((), "1", "estimated number of links that the screen dropped"),
        "lost_links_sd": Variable((), "1", "standard error of that number"),
    }
    screens_sources = True
    handles_unlike_periods = True
    link_columns = ("probability_sd",)

    def link_measure(self, kind: str) -> LinkMeasure:
        return LinkMeasure.PROBABILITY

    def citations(self, kind: str) -> Iterable[str]:
        return (OTA, SUZUKI) if kind == "spikes" else (OTA,)

    def cost(self, size: ProblemSize, options: Options) -> Cost:
        remedy = "Fit fewer units with --units, or less time with --start and --stop."
        visits = size.targets + 2 * min(size.sources, 32)  # the pilot's are several, but lighter
        if size.sources <= SCREENED_ABOVE or getattr(options, "all_sources", None):
            each = 0.02 + 4e-7 * size.sources * size.cycles
            return Cost(
                visits * each, BYTES_PER_SOURCE_CYCLE * size.sources * size.longest, 0, remedy
            )
        each = 0.02 + (2e-5 + 5e-9 * size.sources) * size.cycles
        return Cost(
            core_seconds=visits * each,
            worker_memory=BYTES_PER_SOURCE_CYCLE
            * min(size.sources, MOST_CANDIDATES)
            * size.longest,
            fixed_memory=BYTES_PER_SPIKE * size.sources * size.cycles,
            remedy=remedy,
            lean_edges=USUAL_CANDIDATES * size.targets,
        )

    def has_a_target(self, data: Cycles) -> bool:
        from hpcphase.estimators.sparse.observations import usable_starts
        from hpcphase.phase.cycles import FEWEST_CYCLES

        return any(len(usable_starts(data, it)) >= FEWEST_CYCLES for it in data.rhythmic().tolist())

    def fit(self, data: Cycles, options: SparseOptions, context: FitContext) -> NetworkFit:
        from hpcphase.estimators.sparse.fit import fit_sparse

        return fit_sparse(data, context, all_sources=bool(options.all_sources))

    def diagnose(self, estimate: Estimate) -> Iterable[Diagnostic]:
        from hpcphase.estimators.sparse.diagnostics import diagnose

        return diagnose(estimate)

    def usable_cycles(self, estimate: Estimate) -> Integers:
        return estimate["observations"]
