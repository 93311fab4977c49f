"""Scanners that another program drives: a bridge, which dials the station.

docs/drivers.md describes the protocol.
"""
