"""What counts as converged, in every bin."""

R_HAT, ESS = 1.01, 400
TRIPS = 20  # from end to end of the ladder and back, by all replicas together
MOST_ITERATIONS = 1_000_000  # unless more are asked for
