"""Networks of models, from their description to their spikes and signals."""
