"""The figures that trade the time of a grid step against its cost, in the order of its stages.

None of them is a rule of the model: a step keeps every limit whatever their values. A *block* is
a load, or small neighbouring loads that are served or shed together.
"""

from optimizer.solvers.program import Budget

# Standing steps

MAX_SWITCHES_TO_REDISPATCH_WHOLE = 500
"""A network with more switches than this is not modelled whole just to dispatch its islands."""

DISPATCH_BUDGET = Budget(gap=0.0, nodes=100)
"""When the solver may stop on a dispatch. The shed load is given, so a gap would hide the rest."""

# Choosing subnetworks

NEGLIGIBLE_SAVING_SHARE = 0.005
"""A group of feeders is optimized only if that could save this share of its load's value."""

MAX_OPTIMIZED_SWITCHES = 90
"""The switches in all the subnetworks of a step, which bounds the time of a step in a city.

Groups with storage or a grid-forming source are optimized even beyond it.
"""

SECTIONALIZING_LOAD_SHARE = 0.1
"""On the way to a tie or a source, a subnetwork keeps a switch after each such share of its load.

That leaves the model enough places to split a feeder between two supplies.
"""

# The rolling horizon

EXACT_BLOCK_STEPS = 72
"""The blocks times the steps that get binary pickups. A step has at least one exact step."""

MAX_EXACT_STEPS = {"linear": 8, "ac": 3}
"""The most exact steps, by power flow. In AC those after the first are only a lossless guide."""

STAGING_STEPS = 3
"""The steps added after the last repair when cold load cannot all be picked up at once."""

OPEN_ENDED_HOURS = 24
"""How far an island looks ahead if nobody is to end it. A day has every demand and sunshine."""

DAYLIGHT_SHARE = 0.2
"""It is night while irradiance is under this share of its peak, where batteries start to drain."""

DAYLIGHT_HOURS = 48
"""How far ahead days and nights are separate periods. That always takes in one whole night."""

WEATHER_SAMPLES = 54
"""The most steps of a long period whose forecasts are averaged. It bounds the work on a period."""

STEP_BUDGET = Budget(gap=1e-4, gap_dollars=1e-2, nodes=100)
"""When the solver may stop on one step. It counts nodes and not seconds, so that runs repeat."""

# The full horizon, sized in blocks and switches times steps

FULL_HORIZON_SIZE = 2500
"""The largest horizon that `operate` solves as one model. A larger one is solved step by step."""

FULL_HORIZON_SIZE_IN_PLANNING = 400
"""The largest horizon that is solved as one model to price a plan, which is done many times."""

FULL_HORIZON_BUDGET = Budget(gap=1e-4, gap_dollars=1e-2, nodes=2000)
"""When the solver may stop on a full horizon."""

# Solving, with lazy constraints

MAX_LAZY_ROUNDS = 50
"""The rounds of adding violated constraints after which a solve counts as failed."""

RATING_POLYGON_SIDES = 24
"""The sides of the polygon inside a rating's circle in AC. It gives up under 1% of the rating."""

FIRST_GANG_MARGIN_PU2 = 1e-5
"""How far, in squared per unit, a voltage limit is first tightened to suit ganged taps."""

MAX_GANG_MARGIN_PU2 = 0.05
"""The margin for ganged taps triples in each round, and is given up beyond this."""

FIRST_LOSS_ALLOWANCE_RAISE = 0.02
"""The least share by which voltage drops are scaled up when `loss_correction` breaks a limit."""

LOSS_ALLOWANCE_GROWTH = 1.6
"""That least share grows by this factor each round, or it would never catch up near collapse."""

# Correcting LinDistFlow by the AC power flow

MAX_AC_CORRECTIONS = 5
"""After this many corrections, what still breaks a limit is left to the feasibility repair."""

FIRST_AC_MARGIN = 0.001
"""The margin of the first correction, as a share of a rating or in squared per unit.

Each correction doubles it, so that the solutions do not creep up on a limit from outside.
"""

ISLAND_LOSS_MARGINS = 20
"""An island's losses get this many margins, since they are a small part of what it carries."""

AC_LIMIT_BISECTIONS = 5
"""The bisections that find the loading at which a limit breaks, here to about 3%."""

# Feasibility repair

SHED_SHARE_PER_ROUND = 0.2
"""The share of the suspect loads that is shed before the power flow is solved again."""

MAX_GROUPS_TO_REDISPATCH = 2
"""No other dispatch is tried when more groups than this break a limit: none would mend them all."""

MAX_FAILED_REDISPATCHES = 2
"""After this many batches of loads in a row fit under no dispatch, only one dispatch is tried."""

# Tie-breaks, which are left out of the reported cost. The merit order is in dollars per kW or
# kvar, and too small to outweigh a switch operation. PV and capacitors are free.

SUBSTATION_PRICE = 1e-4
"""The substation comes first after sunshine."""

GENERATOR_PRICE = 2e-4
"""A generator runs only where the substation cannot serve."""

INVERTER_KVAR_PRICE = 2e-4
"""An inverter gives or takes reactive power only where that is needed."""

DISCHARGE_PRICE = 3e-4
"""Storage comes last, so that its energy is kept."""

CHARGE_PRICE = -5e-5
"""Charging earns less than the substation costs, so only spare sunshine is stored unasked."""

STORED_PRICE = -4e-4
"""In a standing step, a battery on an island is worth charging even from a generator."""

FREE_SWITCHING_PRICE = 1e-5
"""Dollars for a switch operation that the scenario makes free, so that none is made for no gain."""
