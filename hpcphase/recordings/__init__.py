"""What was recorded: validated, immutable, and with no file access."""
