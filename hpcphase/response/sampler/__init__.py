"""The replica-exchange sampler's compiled code. `posterior` describes the model."""
