"""The sun and the demand, revealed at the start of each step."""

from itertools import count

from simpy.events import ProcessGenerator

from agents.control_room import WEATHER_TURN, ControlRoom
from agents.truth import World


def weather_process(room: ControlRoom, world: World) -> ProcessGenerator:
    """Report the true irradiance and demand just before each grid step, until the last one."""
    for step in count():
        yield room.turn_at(step * world.scenario.clock.step_hours, WEATHER_TURN)
        if room.grid_done:
            return
        forecast = room.problem.forecast(step)
        weather = world.weather(step, forecast)
        room.report(
            "weather",
            f"Irradiance is {weather.irradiance_w_m2:.0f} W/m² (forecast "
            f"{forecast.irradiance_w_m2:.0f}) and demand {weather.demand_factor:.0%} of nominal",
            amounts=weather._asdict(),
        )
