"""The immutable data of a study: the network, the scenario, the map and the roads."""
