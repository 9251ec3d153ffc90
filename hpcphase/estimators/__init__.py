"""Methods that infer coupling. Each declares itself in a package of its own."""
