"""Convergence criteria. R-hat and the effective sample size must pass in every phase bin."""

R_HAT, ESS = 1.01, 400
MIN_ROUND_TRIPS = 20  # round trips of the ladder, summed over the replicas
MOST_ITERATIONS = 1_000_000  # unless more are asked for
