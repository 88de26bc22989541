"""The compiled engine, which plays a storm from any moment to its end with a rule in the loop.

It approximates the reference simulation, and is used through the class `Engine`.

| Module | Its job |
|---|---|
| `errands`, `storm`, `territory`, `play`, `ledger` | The arrays |
| `jobs`, `preparation`, `start` | Filling them in from a scenario or a snapshot |
| `sampling`, `futures` | Drawing what is not known |
| `failures`, `grid` | Damage, trips, supply and cost |
| `trucks`, `teams`, `crews` | The crews' work |
| `ranking`, `offers`, `rule`, `handover` | The dispatch rule |
| `events` | All that in order of time |
| `choices` | What a crew could be sent to do instead |
| `actions`, `observations`, `episodes` | A learning agent's episodes |
| `trials`, `lookahead` | Comparing those choices, and orders of the zones, in the same futures |
| `size` | How many futures a storm can afford |
| `durations` | The futures on which the search of `anticipate` scores routes |
| `restorations` | The futures from which times of restoration are estimated |
| `outages` | A ledger as each load's outage |
"""
