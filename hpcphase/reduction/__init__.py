"""From a model to its phase model: the limit cycle, its phase response, and Γ."""
