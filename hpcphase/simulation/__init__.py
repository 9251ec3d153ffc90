"""Networks with known wiring, to try the estimators on."""
