"""Which lines a random storm spares."""

from dataclasses import replace

from feeders.model.feeds import SUBTRANSMISSION_KV
from feeders.model.network import Branch, Network
from feeders.model.scenario import Scenario


def is_spared_by_storms(branch: Branch, network: Network) -> bool:
    """Return whether a branch is a line that random storms spare.

    Those are buried cables and sub-transmission lines, which are kept clear of trees.
    """
    if branch.kind != "line":
        return False
    return branch.underground or network.bus[branch.to_bus].base_kv > SUBTRANSMISSION_KV


def exposed_lines(scenario: Scenario) -> list[Branch]:
    """Return the lines that a scenario's random storms may strike: all, if they would spare all."""
    network = scenario.network
    lines = [branch for branch in network.branches if branch.kind == "line"]
    exposed = [line for line in lines if not is_spared_by_storms(line, network)]
    return exposed if exposed and not scenario.storm.all_lines else lines


def striking_all_lines(scenario: Scenario) -> Scenario:
    """Return a copy of the scenario whose random storms spare no line."""
    return replace(scenario, storm=replace(scenario.storm, all_lines=True))
