"""The network in numbers: its topology, islands, power flow and limits."""
