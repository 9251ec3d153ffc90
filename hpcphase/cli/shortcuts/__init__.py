"""What the command's own process leaves out, to start and end sooner. None changes a result."""
