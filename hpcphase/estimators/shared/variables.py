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
RESIDUAL_CHECKS = {
    "least_link": Variable((), SPEED, "strength below which an effect counts as misfit, or zero"),
    "observations": Variable(UNIT, "1", "number of cycles that the fit could use"),
    "rate_correlation": Variable((), "1", "mean correlation between the rates of two units"),
}
STEP = {
    "step": Variable((), "{t}", "time between samples of the phases"),
}
