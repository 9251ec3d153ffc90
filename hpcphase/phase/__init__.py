"""From recordings to cycles and phases."""
