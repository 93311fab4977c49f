"""Warnings: why a result's numbers may be wrong, and what to do.

A warning is a few sentences that begin with their cause and a colon, as in "Aliasing: ...".
"""
