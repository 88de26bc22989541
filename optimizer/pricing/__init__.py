"""What the outage will cost, in dollars, if the repairs finish at given times.

The network sees a schedule only through each zone's *ready step*: the first grid step in which
all of its damage is repaired. `Pricer` turns ready steps into an estimated or an operated cost.
"""
