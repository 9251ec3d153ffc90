"""Warnings about the phases that were taken from signals."""

from collections.abc import Iterator

import numpy as np

from hpcphase.errors import listing
from hpcphase.phase.diagnostics.mixing import diagnose_copies, diagnose_mixing
from hpcphase.phase.signals.channel_phase import HARMONICS_LEAK
from hpcphase.results import codes
from hpcphase.results.diagnostics import Diagnostic
from hpcphase.results.estimate import Estimate

BACKWARD = 0.01  # turns lost, over turns gained
COARSE = 8  # samples a cycle
OFTEN_SILENT = 0.02


def diagnose_channels(estimate: Estimate) -> Iterator[Diagnostic]:
    fitted, names = estimate.fitted & estimate.concerned, estimate.names
    listed = estimate.list_units
    problem, missing = estimate["phase_problem"], estimate["missing_samples"]
    if (lost := problem != "").any():
        causes = [f"{name} ({why})" for name, why in zip(names(lost), problem[lost], strict=True)]
        yield codes.NO_PHASE(
            f"No phase was found in {lost.sum()} of {len(lost)} channels: {listing(causes)}. Their "
            "entries are NaN, which does not mean that they have no links.",
            names(lost),
        )
    if (incomplete := ~lost & (missing > 0)).any():
        amount = "{:,} samples" if missing[incomplete].min() > 1 else "{:,} missing"
        yield codes.MISSING_SAMPLES(
            f"Samples are missing (empty or not finite) in "
            f"{listed(incomplete, missing, amount)}. Holes of up to an eighth of a cycle "
            "in a signal were bridged, and the cycles around others were skipped.",
            names(incomplete),
        )
    yield from _diagnose_artefacts(estimate)
    yield from _diagnose_second_rhythms(estimate)
    yield from _diagnose_extension(estimate)
    yield from diagnose_copies(estimate)
    yield from diagnose_mixing(estimate)
    if (unclear := fitted & ~estimate["clear_rhythm"]).any():
        yield codes.UNCLEAR_RHYTHM(
            f"There is no clear rhythm in "
            f"{listed(unclear, estimate['prominence'], 'peak of {:.1f}', lowest=True)}. "
            "Filtered noise has a phase too, so do not rely on their links.",
            names(unclear),
        )
    if (filtered := fitted & np.isfinite(before := estimate["unfiltered_backward"])).any():
        yield codes.FILTERED_CHANNELS(
            f"The phase ran backward or miscounted cycles in "
            f"{listed(filtered, before, '{:.1%} backward')}, through noise or a second "
            "hump. They were filtered around their rhythm. To choose the filter, give --band.",
            names(filtered),
        )
    if (reversing := fitted & (estimate["backward"] > BACKWARD)).any():
        yield codes.BACKWARD_PHASE(
            f"The phase that was fitted runs backward in "
            f"{listed(reversing, estimate['backward'], '{:.0%} of the way')}. The rhythm is lost "
            "in noise at those times. Try a narrower --band, or a steadier stretch.",
            names(reversing),
        )
    if (quiet := fitted & (estimate["silent"] > OFTEN_SILENT)).any():
        yield codes.SILENT_STRETCHES(
            f"The rhythm falls silent in {listed(quiet, estimate['silent'], '{:.0%} of the time')}"
            ". They count only where they oscillate.",
            names(quiet),
        )
    samples = estimate["period"] / estimate["sample_interval"]
    if (coarse := fitted & (samples < COARSE) & (estimate["phase_method"] != "given")).any():
        yield codes.COARSE_SAMPLING(
            f"There are under {COARSE} samples a cycle in "
            f"{listed(coarse, samples, '{:.1f}', lowest=True)}. Unless the wave is a sinusoid, its "
            "harmonics alias and bend the phase. Sample faster.",
            names(coarse),
        )


def _diagnose_extension(estimate: Estimate) -> Iterator[Diagnostic]:
    if (problem := estimate.values.get("extension_problem")) is None:
        return
    if (leaking := estimate.fitted & (problem == HARMONICS_LEAK)).any():
        yield codes.LEAKING_RHYTHM(
            f"The harmonics of a slower channel's rhythm are in the baseline or the amplitude of "
            f"{listing(estimate.names(leaking))}. They change too fast to be removed in full, and "
            "what remains can pass for a weak link from that channel. Compare --phase events.",
            estimate.names(leaking),
        )
    if (plain := estimate.fitted & (problem != "") & (estimate["phase_method"] == "hilbert")).any():
        pairs = zip(estimate.names(plain), problem[plain], strict=True)
        causes = listing([f"{name} ({why})" for name, why in pairs])
        yield codes.PLAIN_PHASE(
            f"The extended phase does not suit {causes}. They keep the Hilbert phase, which "
            "follows only changes that take several cycles.",
            estimate.names(plain),
        )


def _diagnose_second_rhythms(estimate: Estimate) -> Iterator[Diagnostic]:
    period, spiky = estimate["other_period"], estimate["phase_method"] == "events"
    if (filtered := np.isfinite(period) & spiky).any():
        yield codes.FILTERED_CHANNELS(
            f"Sharp, regular events ride on a smaller wave, such as hum or breathing, in "
            f"{estimate.list_units(filtered, period, 'of period {:.3g}')}. The wave was filtered "
            "out. If it is the rhythm, give a --band around it.",
            estimate.names(filtered),
        )
    if (doubtful := np.isfinite(period) & ~spiky).any():
        yield codes.UNCLEAR_RHYTHM(
            f"A wave was taken for the rhythm, but sharp, regular events ride on it, in "
            f"{estimate.list_units(doubtful, period, 'every {:.3g}')}. If they are the rhythm, as "
            "heartbeats are, give a --band that holds them and not the wave.",
            estimate.names(doubtful),
        )


def _diagnose_artefacts(estimate: Estimate) -> Iterator[Diagnostic]:
    share, times = estimate["artefact"], estimate["artefact_times"]
    if not (spoilt := share > 0).any():
        return
    amounts = [
        f"{estimate.units[unit]} ({100 * share[unit]:.2g}% of it: {times[unit]})"
        for unit in np.argsort(-share, kind="stable")[: spoilt.sum()]
    ]
    yield codes.ARTEFACTS(
        f"Artefacts were left out of {spoilt.sum()} of {len(share)} channels: "
        f"{listing(amounts, 3)}. They are flat or noisy, or swing much further than the rhythm "
        "and are unlike it or shared between channels. Single outliers in a wave "
        "were bridged, and the cycles around the rest were skipped.",
        estimate.names(spoilt),
    )
