"""Result variables that several methods declare."""

from math import nan

from hpcphase.results.variables import PAIR, SPEED, UNIT, Variable

PROBABILITY = {
    "probability": Variable(PAIR, "1", "posterior probability of a link"),
}
LINK_TEST = {
    "p_value": Variable(PAIR, "1", "chance of as strong an effect with no link", diagonal=nan),
    "false_discovery_rate": Variable((), "1", "expected share of false links, at most"),
}
CONTROLS = {
    "foretold_share": Variable(
        PAIR, "1", "share of the effect that the source's earlier cycles take over", diagonal=nan
    ),
    "foretold_share_sd": Variable(PAIR, "1", "standard error of that share", diagonal=nan),
    "proxy_probability": Variable(PAIR, "1", "probability of an effect that is only a proxy"),
    "trial_locked": Variable(UNIT, "1", "whether the phase recurs from trial to trial"),
    "trial_repeated": Variable(UNIT, "1", "whether it recurs exactly"),
}
RESIDUAL_CHECKS = {
    **CONTROLS,
    "least_link": Variable((), SPEED, "strength below which an effect counts as misfit, or zero"),
    "null_width": Variable((), "1", "scatter of absent links over their nominal error"),
    "observations": Variable(UNIT, "1", "number of cycles that the fit could use"),
    "rate_correlation": Variable((), "1", "mean correlation between the rates of two units"),
}
STEP = {
    "step": Variable((), "{t}", "time between samples of the phases"),
}
WEIGHT_SD = {
    "weight_sd": Variable(PAIR, SPEED, "standard error of the weight"),
}
