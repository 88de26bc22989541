"""The largest input that is accepted: far above real use, and refused at once beyond it."""

MAX_SETTINGS_MB = 1
MAX_TABLE_MB = 50
MAX_GRAPHML_MB = 300
MAX_ROWS = 500_000
MAX_NAME_LENGTH = 200
MAX_COUNT = {
    "buses": 100_000,
    "branches": 200_000,
    "substations": 1_000,
    "damage": 2_000,
    "crews": 1_000,
    "depots": 200,
    "resources": 50,
}
MAX_JOB_HOURS = 500
MAX_TRAVEL_HOURS = 100
NO_ROAD_HOURS = 5 * MAX_TRAVEL_HOURS
"""What stands for a drive with no open road. The search needs a number, and no plan may use it."""
MAX_TICKET_METRES = 500
MAX_SIGMA = 3
MAX_STEPS = 10_000
STEP_MINUTES = (1, 240)
REPLAN_MINUTES = (1, 10_080)
# Any other figure. Solvers lose their precision well before a float overflows.
MAX_NUMBER = 1e9
