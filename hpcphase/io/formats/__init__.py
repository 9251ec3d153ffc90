"""One module for each family of formats that recordings come in."""
