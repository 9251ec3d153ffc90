"""From pulse trials to a phase response curve, after Nakae et al. (2010)."""
