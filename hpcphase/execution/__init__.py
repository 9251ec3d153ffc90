"""What the mathematics is handed to use other processes: a map, or a communicator."""
