"""Verasonics Vantage workspaces.

Indices count from 1, frequencies are in MHz, and times and depths are in periods and wavelengths
of `Trans.frequency`. The vendor's manuals were not at hand: this follows its published example
scripts and its `TXEventCheck`, and the importers of USTB, QUPS and zea.
"""
