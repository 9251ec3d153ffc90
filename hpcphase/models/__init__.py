"""Neurons, oscillators and synapses, each defined once for simulation and for reduction."""
