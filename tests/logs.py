"""Advice from a log that a person typed, and whether it is safe to follow."""

import textwrap

import networkx as nx

import restoresim as rs

QUICK = {"effort": 0.05, "samples": 20}
HEADER = "time,event,crew,site,detail\n"


def advice_from(folder, usual, rows, at=None, header=HEADER, scenario=None, **more):
    (folder / "log.csv").write_text(header + textwrap.dedent(rows).strip(), "utf-8")
    return rs.replan(scenario or usual, folder / "log.csv", at, **(QUICK | more))


def unsafe_steps(advice):
    """What is wrong with the numbered steps, if each is done once what it waits for is confirmed.

    This works on buses, and shares nothing with the product's own rules.
    """
    snapshot = advice.snapshot
    network = snapshot.scenario.network
    closed = dict(zip(network.switch_index, snapshot.grid.closed, strict=True))
    unrepaired = {
        job.damage.line: bus
        for job, bus in zip(snapshot.jobs, snapshot.scenario.damaged_buses, strict=True)
        if job.repair.finish_h is None
    }
    faults = []
    for step in advice.switching_steps:
        branch = network.branch[step.switch]
        if step.switch in snapshot.tagged or bool(step.crew) != (branch.control == "manual"):
            faults.append(f"{step.by} may not move {step.switch}")
        if step.crew and not snapshot.status(step.crew).crew.can("switch"):
            faults.append(f"{step.crew} cannot switch")
        closed[step.switch] = step.action == "close"
        for job in step.after_repair_of:
            unrepaired.pop(job, None)
        if step.action == "close":
            # Remote switches beyond this advice's own step are the control room's to hold open.
            is_later = step.crew and step.time_h > advice.step_h
            graph = nx.empty_graph(network.bus)
            graph.add_edges_from(
                (other.from_bus, other.to_bus)
                for other in network.branches
                if closed.get(other.name, True)
                if not (is_later and other.kind == "switch" and _is_remote(other, snapshot))
            )
            reached = nx.node_connected_component(graph, branch.from_bus)
            faults += [f"{step} reaches {job}" for job, bus in unrepaired.items() if bus in reached]
    return faults


def _is_remote(switch, snapshot):
    return switch.control == "remote" and not switch.locked and switch.name not in snapshot.tagged
