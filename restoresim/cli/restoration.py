"""The commands that make a result: run, plan and operate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import restoresim
from feeders.output import fresh_folder, require_free
from optimizer.options import Options
from restoresim.cli import common
from restoresim.cli.common import LnsObjective, NetworkDetail, Solver

if TYPE_CHECKING:
    from restoresim.result import Result


def run(
    scenario: common.ScenarioArg = "ieee123",
    policy: common.PolicyOpt = "reoptimize",
    seed: common.SeedOpt = 0,
    no_noise: common.NoNoiseOpt = False,
    damage: common.DamageOpt = None,
    feeder: common.FeederOpt = None,
    out: common.OutOpt = None,
    overwrite: common.OverwriteOpt = False,
    solver: common.SolverOpt = Solver.highs,
    effort: common.EffortOpt = Options.effort,
    search_seed: common.SearchSeedOpt = Options.search_seed,
    time_limit: common.TimeLimitOpt = None,
    grid_time_limit: common.GridTimeLimitOpt = None,
    network: common.NetworkOpt = NetworkDetail.zone,
    lns_objective: common.LnsObjectiveOpt = LnsObjective.cost,
    lns_start_seconds: common.LnsStartOpt = Options.lns_start_seconds,
    lns_move_seconds: common.LnsMoveOpt = Options.lns_move_seconds,
    lns_replan_seconds: common.LnsReplanOpt = Options.lns_replan_seconds,
    verbose: common.VerboseOpt = False,
) -> None:
    """Simulate one restoration."""
    options = common.optimizer_options(locals())
    _require_somewhere_to_write(out, overwrite)
    study = common.read_scenario(scenario, damage, feeder)
    with common.working(f"Simulating {study.name}", quiet=verbose):
        result = restoresim.simulate(study, policy, seed=seed, noise=not no_noise, **options)
    deliver(result, out, overwrite)


def plan(
    scenario: common.ScenarioArg = "ieee123",
    policy: common.PolicyOpt = "reoptimize",
    damage: common.DamageOpt = None,
    feeder: common.FeederOpt = None,
    out: common.OutOpt = None,
    overwrite: common.OverwriteOpt = False,
    write_model: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the exact MILP as .lp or .mps, and do not plan."),
    ] = None,
    solver: common.SolverOpt = Solver.highs,
    effort: common.EffortOpt = Options.effort,
    search_seed: common.SearchSeedOpt = Options.search_seed,
    time_limit: common.TimeLimitOpt = None,
    grid_time_limit: common.GridTimeLimitOpt = None,
    network: common.NetworkOpt = NetworkDetail.zone,
    lns_objective: common.LnsObjectiveOpt = LnsObjective.cost,
    lns_start_seconds: common.LnsStartOpt = Options.lns_start_seconds,
    lns_move_seconds: common.LnsMoveOpt = Options.lns_move_seconds,
    verbose: common.VerboseOpt = False,
) -> None:
    """Make one plan from the estimates, with a lower bound on its cost."""
    options = common.optimizer_options(locals())
    if write_model:
        _require_model_file(write_model, overwrite)
        study = common.read_scenario(scenario, damage, feeder)
        with common.working("Building the model", quiet=verbose):
            restoresim.write_model(study, write_model, **options)
        common.say(f"Wrote {write_model}")
        return
    _require_somewhere_to_write(out, overwrite)
    study = common.read_scenario(scenario, damage, feeder)
    with common.working(f"Planning {study.name}", quiet=verbose):
        result = restoresim.plan(study, policy, **options)
    deliver(result, out, overwrite)


def operate(
    repairs: Annotated[
        Path, typer.Option(metavar="FILE", help="A table of line and finish_h for all the damage.")
    ],
    scenario: common.ScenarioArg = "ieee123",
    damage: common.DamageOpt = None,
    feeder: common.FeederOpt = None,
    out: common.OutOpt = None,
    overwrite: common.OverwriteOpt = False,
    solver: common.SolverOpt = Solver.highs,
    grid_time_limit: common.GridTimeLimitOpt = None,
    network: common.NetworkOpt = NetworkDetail.zone,
    verbose: common.VerboseOpt = False,
) -> None:
    """Find the best switching and dispatch for given repair times."""
    options = common.optimizer_options(locals())
    _require_somewhere_to_write(out, overwrite)
    study = common.read_scenario(scenario, damage, feeder)
    with common.working(f"Operating {study.name}", quiet=verbose):
        result = restoresim.operate(study, repairs, **options)
    deliver(result, out, overwrite)


def _require_somewhere_to_write(out: Path | None, overwrite: bool) -> None:
    require_free(out or fresh_folder("result"), overwrite)


def _require_model_file(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in (".lp", ".mps"):
        raise restoresim.InputError(f"{path}: the model's file must end in .lp or .mps")
    if not path.parent.is_dir():
        raise restoresim.InputError(f"{path}: there is no folder {path.parent}")
    if path.exists() and not overwrite:
        raise restoresim.InputError(f"{path}: already exists. Name another, or pass --overwrite")


def deliver(result: "Result", out: Path | None, overwrite: bool) -> None:
    """Save first, so that a closed pipe cannot lose the result, and print whatever happens."""
    from restoresim.results.terminal import rich_text

    folder = out or fresh_folder(f"{result.scenario.name}-{result.settings['command']}")
    try:
        with common.working("Writing the result"):
            result.save(folder, overwrite)
    finally:
        common.stdout.print(rich_text(result))
    common.say(f"\nWrote {folder}. Open {folder / 'report.html'} to watch it.")
    if result.summary.get("restored") is False:
        common.fail("Error: the scenario's limits keep some load off even with all repaired.")
