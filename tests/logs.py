"""Advice from a log that a person typed."""

import textwrap

import restoresim as rs

QUICK = {"effort": 0.05, "samples": 20}
HEADER = "time,event,crew,site,detail\n"


def advice_from(folder, usual, rows, at=None, header=HEADER, scenario=None, **more):
    (folder / "log.csv").write_text(header + textwrap.dedent(rows).strip(), "utf-8")
    return rs.replan(scenario or usual, folder / "log.csv", at, **(QUICK | more))
