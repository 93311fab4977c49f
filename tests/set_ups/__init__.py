"""Seeded set-ups, each saved as some lab would save it. Only `verdicts` calls Axicon's imaging."""
