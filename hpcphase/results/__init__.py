"""What a result is, apart from how it is stored."""
