"""Presets: named answers for imports, and named sequences."""
