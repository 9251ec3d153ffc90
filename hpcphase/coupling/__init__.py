"""From cycles and phases to coupling functions, wiring, locks and scores."""
