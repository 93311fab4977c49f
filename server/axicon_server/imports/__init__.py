"""Imports: a file is sent once, previewed with any description, and then accepted."""
