"""Read a solved OpenDSS circuit's elements out of the engine, as plain data.

`lines` and `transformers` give a `links.SeriesLink` for each series element, in the state that
`states` reads. `vsources` gives the substations, and `solution` the loads, capacitors and local
sources with the solved voltages. `restrictions` notes the settings that a scenario has no place
for. Buses and node numbers are still the model's own here.
"""
