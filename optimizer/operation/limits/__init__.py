"""The lazy voltage and rating constraints of the zone network."""
