"""The title and the caption of each figure of a report, in the order of the page."""

from hpcphase.reporting import population_figures, stimulus_figures

CAPTIONS = {
    "rhythms": (
        "Phases and periods",
        "The phase is zero at a spike, or where a wave rises through its trend. A mean phase says "
        "little of a unit that drifts against the others.",
    ),
    "wiring": (
        "Wiring",
        "Each row is a target and each column a source. Red is a positive weight and blue a "
        "negative one. Grey pairs could not be judged. A diamond marks a coupling that changes "
        "in time, so that its mean says little. In a large network, the colour is instead the "
        "share of the pairs in a block that are linked.",
    ),
    "degrees": (
        "Degrees and weights",
        "These count the links that were found. Weak links are the likeliest to be missed, so true "
        "degrees may be higher, and small weights more common.",
    ),
    "graph": ("The links as a graph", "Thicker lines are stronger links."),
    "courses": (
        "Weights through time",
        "Each pair's weight with its 95% band, first for those that change. Those are purple, or "
        "green if they change sign. Any epochs are shaded. Where the clock starts again in each "
        "trial, the trials follow each other, and only the first is shaded.",
    ),
    "epochs": (
        "Coupling in each epoch",
        "The mean coupling is how strongly a unit is drawn toward the phases of all the others. "
        "Any links follow, first those that differ between epochs. Bars are 95% intervals from "
        "the standard errors. Judge a difference by its p-value, not by their overlap.",
    ),
    "frequencies": (
        "Frequencies through time",
        "How fast each unit would turn without the links that were fitted, with 95% bands. Where "
        "no link into a unit could be fitted, this includes the pull of the others.",
    ),
    "surfaces": (
        "Coupling surfaces",
        "The change in the target's speed at each pair of phases. Red is faster and blue slower, "
        "and each panel has its own scale. Where it is hatched, the 95% band holds zero. Diagonal "
        "stripes mean that only the phase difference matters. With two units, the surface "
        "includes the terms in the target's phase alone.",
    ),
    "responses": (
        "Response and forcing",
        "The product of these two curves is the one nearest the surface. The response is how "
        "sensitive the target is at each of its phases, and the forcing is how the source acts at "
        "each of its own. Bands are 95%. Only their product has a sign, and they mean little "
        "where it explains a small share.",
    ),
    "resonances": (
        "Resonances and locks",
        "Above is the size of each term in m times the source's phase less n times the target's. "
        "Dotted terms are clear of the noise, and grey ones were not fitted. Below is the locking "
        "index, which is 1 if the target makes exactly m cycles to every n of the source.",
    ),
    "triplets": (
        "Joint effects",
        "Terms in three phases, by which two sources act on a target together. Blue ones pass "
        "the test, and are larger than two separate links would make them.",
    ),
    "controls": (
        "Negative controls",
        "A cause acts through its latest cycles, so its earlier ones take over none of its effect. "
        "A unit that only follows the same hidden input loses a share to them. Bars are 95% "
        "intervals, and are left out where links are many.",
    ),
    "coupling": (
        "Coupling functions",
        "Γ is the change in the target's speed, against the phase difference. These are the "
        "strongest pairs, so their sizes tend to be overestimates.",
    ),
    "kernels": (
        "Kernels",
        "Each spike of the source adds the kernel to the logarithm of the target's hazard of "
        "firing. These are the strongest pairs, so their sizes tend to be overestimates.",
    ),
    "rescaling": (
        "Check of fit",
        "In time rescaled by the right hazard, a cell fires at random, and its curve stays near "
        "zero. The three cells that fit worst are named.",
    ),
    "locks": (
        "Phase locks",
        "Two like units that couple both ways like this settle where the curve rises through zero.",
    ),
    "raster": ("The recording", "A short stretch of the spikes."),
    "signals": ("The recording", "A short stretch of the signals, each scaled to its row."),
    "synchrony": (
        "Synchrony",
        "The order parameter is 1 for units in phase, and about 0.9/√N for N independent ones.",
    ),
    "evidence": (
        "Number of harmonics",
        "Each target is fitted with the number that has the most evidence.",
    ),
    "prediction": ("The predicted coupling", "Γ as the curve and the given waveform imply it."),
    "trace": (
        "What was detected",
        "A few cycles of the recording. Each spike and each pulse should have one mark, and no "
        "artefact should be marked as a spike.",
    ),
    "ladder": (
        "Convergence",
        "Swaps should succeed between all rungs. R-hat should lie below its line, and the "
        "sample size above.",
    ),
    "gradients": (
        "Hyperparameters",
        "The choice is where the marginal likelihood's gradient passes through zero.",
    ),
    "prc": (
        "The phase response curve",
        "Positive is an advance. Points are trials, placed by their expected period. The darker "
        "band holds the curve at any one phase, and the paler one at all phases at once. The "
        "spline and Fourier fits take the period as steady, and count every trial.",
    ),
    "second": (
        "The second-order curve",
        "How far the pulse shortens the cycle after its own. The two curves add up to its effect "
        "on the second spike.",
    ),
    "periods": (
        "The periods",
        "What each trial's cycle would have lasted with no pulse. Outliers are drawn at their "
        "intervals, or on the edge if they lie beyond it.",
    ),
    **population_figures.CAPTIONS,
    "stimulus": stimulus_figures.CAPTION,
    "simulate": ("The simulation", ""),
    "reduce": ("The phase model", "Markers are direct pulses, which check the adjoint."),
    "sweep": ("The main scores", ""),
}
