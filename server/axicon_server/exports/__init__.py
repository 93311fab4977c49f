"""Exports: a recording, a result or a whole study, written as a file in the background."""
