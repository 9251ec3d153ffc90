"""Recordings from files and objects, with a module for each family of formats."""
