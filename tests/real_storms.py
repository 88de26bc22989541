"""Small storms with random mixtures of all that a real storm has."""

from dataclasses import replace

import numpy as np

from feeders.model.scenario import Crew, Noise, Storm
from tests.cases import small_storm
from tests.random_cases import odd_storm


def real_storm(seed):
    rng = np.random.default_rng([11, seed])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    case = (
        small_storm(seed, 5, pick(None, "stock", "capacity"), trees=2)
        if seed % 2
        else odd_storm(seed)
    )
    late, hidden, assessed, shifts, aid = rng.random(5) < 0.65
    network, damage = case.network, []
    for job in case.damage:
        fails_h = pick(0.0, 0.0, 1.0, 2.4, 9.5) * late
        job = replace(job, fails_h=fails_h, assess_hours=pick(0.0, 0.5, 1.0) * assessed)
        job = replace(job, reported_h=fails_h + pick(0.0, 0.3, 4.0, 40.0)) if hidden else job
        elsewhere = pick(None, None, None, "pole", "switch", "first")
        if elsewhere == "pole":
            job = replace(job, branch="", bus=pick(*network.buses).name)
        elif elsewhere == "switch" and network.switches:
            job = replace(job, branch=pick(*network.switches).name)
        elif elsewhere == "first":
            job = replace(job, branch=case.damage[0].branch)
        damage.append(job)
    crews = [*case.crews, *(Crew(f"A{n}", "assessor", "D2") for n in range(pick(0, 1, 2)))]
    if shifts:
        crews = [
            replace(c, shift_start=pick(None, 6.0, 21.5), shift_hours=pick(24.0, 16.0, 5.0))
            for c in crews
        ]
    if aid:
        crews = [replace(crew, available_h=pick(0.0, 0.0, 3.0)) for crew in crews]
    return replace(
        case,
        damage=tuple(damage),
        crews=tuple(crews),
        noise=pick(Noise(), Noise("lognormal", sigma=0.6)),
        storm=pick(Storm(), Storm(1.5, 0.5, 0.3, 0.7, 0.3, 9.0, 0.4, 5.0)),
    )
