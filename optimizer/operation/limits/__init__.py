"""Voltage, rating and loss rows for the zone network, added only where a solution needs them."""
