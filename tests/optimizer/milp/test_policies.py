import importlib.util
from dataclasses import replace

import mip
import pytest

import restoresim
from feeders.model.scenario import Crew, Damage, Depot, Resource
from feeders.support.errors import InputError
from optimizer.milp import Assignment, Cluster, Exact, MilpLns, write_model
from optimizer.milp.assignment import AssignmentModel, clusters
from optimizer.milp.choices import Arc, fix_nothing, neighbourhood
from optimizer.milp.incumbent import CostIncumbent, as_arc_plan, earliest_routes
from optimizer.milp.work import MilpBudget, RemainingWork
from optimizer.network.problem import Problem
from optimizer.options import Options
from optimizer.snapshot import first_snapshot
from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Program
from tests.cases import line, load, network, scenario, small_storm, switch

AMPLE = MilpBudget(60.0)


def snapshot_of(case, **options):
    return first_snapshot(Problem(case, Options(**options)))


def spurs(kw, hours, x=None, **more):
    """A damaged spur for each of a, b, c… with that many kW on each phase, at `x` on the map."""
    names = "abcdef"[: len(kw)]
    branches = [b for n in names for b in (switch("s", f"{n}1"), line(f"{n}1", f"{n}2"))]
    xy = {f"{n}{end}": (at, 0.0) for n, at in zip(names, x or [], strict=False) for end in (1, 2)}
    net = network(branches, [load(f"{n}2", k) for n, k in zip(names, kw, strict=True)], xy)
    return scenario(net, {f"{n}1-{n}2": h for n, h in zip(names, hours, strict=True)}, **more)


def needing(case, *needs):
    damage = tuple(replace(d, needs=(n,)) for d, n in zip(case.damage, needs, strict=True))
    return replace(case, damage=damage, resources=(Resource("pole", 1.0),))


def sites(route):
    return [stop.site for stop in route]


@pytest.mark.parametrize("method", [Exact, Assignment, Cluster, MilpLns])
def test_the_objective_is_the_price_of_the_routes(method):
    snapshot, policy = snapshot_of(small_storm(0)), method()
    routes = policy.plan(snapshot)
    priced = restoresim.operate(snapshot.scenario, snapshot.finish_hours(routes))
    assert policy.objective == pytest.approx(priced.summary["total_cost"], rel=2e-4)
    assert policy.history[-1][1] == pytest.approx(policy.objective)
    assert (policy.lower_bound is not None) == (method is Exact)
    assert not policy.troubles


def test_the_first_horizon_does_not_cut_off_a_plan_that_ends_later():
    # Near then far ends at hour 5. Far then near ends at 7, with the large load back at 4.
    work = RemainingWork(snapshot_of(spurs(kw=[1, 100], hours=[1, 1], x=[1.0, 3.0])))
    first = as_arc_plan(work, {"L": ["a1-a2", "b1-b2"]}, AMPLE)
    incumbent = CostIncumbent(work, first, AMPLE, open_ended=True)
    assert incumbent.model.last_step == 5
    assert incumbent.improve(fix_nothing, AMPLE)
    assert incumbent.best.arc_plan.finish_h == (7.0, 4.0)
    assert incumbent.best.objective == pytest.approx(14 * 3 * (7 * 1 + 4 * 100) + 4 * 8)


def test_a_truck_reloads_at_one_depot_again_and_again():
    case = spurs([30, 20, 10], [1, 1, 1], [0.5] * 3, depots=(Depot("D", "s", (9.0,)),))
    case = needing(replace(case, crews=(Crew("L", "line", "D", 2.0),)), 2, 2, 2)
    route = Exact(warm_start=False).plan(snapshot_of(case))["L"]
    assert sites(route) == ["D", "a1-a2", "D", "b1-b2", "D", "c1-c2"]
    assert {stop.carry for stop in route[::2]} == {(2.0,)}


def test_a_truck_gathers_scarce_parts_from_three_depots():
    depots = tuple(Depot(name, "s", (1.0,)) for name in "DEF")
    case = needing(spurs([10], [1], depots=depots, crews=(Crew("L", "line", "D", 5.0),)), 3)
    policy = Exact(warm_start=False)
    route = policy.plan(snapshot_of(case))["L"]
    assert [stop.carry for stop in route] == [(1.0,), (2.0,), (3.0,), None]
    assert policy.lower_bound is None  # the arcs cannot express every way to move scarce parts


def test_a_route_beyond_the_arc_model_is_left_to_the_priority_list():
    depots = tuple(Depot(name, "s", (1.0,)) for name in "DEFG")
    case = needing(spurs([10], [1], depots=depots, crews=(Crew("L", "line", "D", 5.0),)), 4)
    result = restoresim.plan(case, "exact")
    assert restoresim.check(result).passed
    assert result.events["message"].str.contains("arcs cannot express").any()


def test_jobs_of_no_duration_are_all_visited():
    route = Exact(warm_start=False).plan(snapshot_of(spurs([1] * 3, [0] * 3, [1.0] * 3)))["L"]
    assert sorted(sites(route)[1:]) == ["a1-a2", "b1-b2", "c1-c2"]


def test_the_assignment_balances_the_hours():
    crews = (Crew("L1", "line", "D"), Crew("L2", "line", "D"))
    work = RemainingWork(snapshot_of(spurs([1] * 3, [1, 3, 2], crews=crews)))
    assert sorted(AssignmentModel(work).solve(AMPLE).values()) == [[0, 2], [1]]


@pytest.mark.parametrize(("stock", "shares"), [(5, {0: [0, 1], 1: [2]}), (1, {0: [0], 1: [1, 2]})])
def test_a_line_goes_to_the_nearest_depot_that_has_its_parts(stock, shares):
    depots = (Depot("D", "s", (stock,)), Depot("E", "c1", (5.0,)))
    crews = (Crew("L1", "line", "D", 5.0), Crew("L2", "line", "E", 5.0))
    case = needing(spurs([1] * 3, [1] * 3, [0.1, 0.4, 1.0], depots=depots, crews=crews), 1, 1, 1)
    assert clusters(RemainingWork(snapshot_of(case)), AMPLE) == shares


def test_a_neighbourhood_frees_only_the_paths_that_touch_the_sample():
    work = RemainingWork(snapshot_of(spurs([1] * 4, [1, 2, 3, 4])))
    held = neighbourhood(work, earliest_routes(work, fix_nothing, AMPLE), sample=[3])
    arcs = [Arc(0, 0, 1), Arc(0, 0, 2), Arc(0, 2, 3), Arc(0, 3, 0)]
    assert [held(arc) for arc in arcs] == [True, False, None, None]


def test_the_search_grows_after_three_failures_and_stops_after_six(monkeypatch):
    sizes = []

    def spy(work, arc_plan, sample):
        sizes.append(len(sample))
        return neighbourhood(work, arc_plan, sample)

    monkeypatch.setattr("optimizer.milp.policies.neighbourhood", spy)
    MilpLns().plan(snapshot_of(spurs([4, 3, 2, 1], [1] * 4)))  # one crew: step 8 is optimal
    assert sizes == [3, 3, 3, 4, 4, 4]


def test_the_priority_objective_ignores_the_size_of_a_load():
    case = spurs([100, 1], [1, 1])
    loads = (case.network.loads[0], replace(case.network.loads[1], priority=2.0))
    case = replace(case, network=replace(case.network, loads=loads))
    for objective, first in (("cost", "a1-a2"), ("priority", "b1-b2")):
        assert MilpLns().plan(snapshot_of(case, lns_objective=objective))["L"][1].site == first


@pytest.mark.parametrize(
    ("policy", "binding", "options"),
    [
        ("exact", "stock", {}),
        ("exact", "voltage", {"network": "bus"}),
        ("assignment", "capacity", {}),
        ("cluster", "rating", {}),
        ("milp-lns", "capacity", {}),
        ("milp-lns", None, {"lns_objective": "priority"}),
    ],
)
def test_a_simulated_run_passes_the_audit(policy, binding, options):
    result = restoresim.simulate(small_storm(2, binding=binding), policy, seed=1, **options)
    report = restoresim.check(result)
    assert report.passed, str(report)
    assert result.summary["restored"]
    assert result.summary["solver_failures"] == 0


def test_without_surprises_it_solves_once_and_costs_what_it_planned(monkeypatch):
    solves, solve = [], Exact._solve
    monkeypatch.setattr(Exact, "_solve", lambda self, work: solves.append(solve(self, work)))
    run = restoresim.simulate(small_storm(0), "exact", noise=False)
    assert len(solves) == 1
    planned = restoresim.plan(small_storm(0), "exact").summary["total_cost"]
    assert run.summary["total_cost"] == pytest.approx(planned, rel=0.005)


@pytest.mark.parametrize("policy", ["exact", "assignment", "cluster", "milp-lns"])
def test_a_failing_solver_leaves_a_feasible_plan_and_is_reported(policy, monkeypatch):
    def fail(*_):
        raise SolverError("highs failed")

    monkeypatch.setattr(Program, "solve", fail)
    result = restoresim.plan(small_storm(0), policy)
    assert restoresim.check(result).passed
    assert result.summary["solver_failures"] > 0


@pytest.mark.parametrize("method", [Exact, Assignment, Cluster, MilpLns])
def test_with_no_time_at_all_it_still_has_routes(method):
    snapshot, policy = snapshot_of(small_storm(0), time_limit=1e-6), method()
    planned = {site for route in policy.plan(snapshot).values() for site in sites(route)}
    assert planned >= {damage.line for damage in snapshot.scenario.damage}
    assert policy.out_of_time
    assert policy.troubles


def test_cbc_finds_the_same_optimum():
    costs = []
    for solver in ("highs", "cbc"):
        policy = Exact(warm_start=False)
        policy.plan(snapshot_of(small_storm(0, lines=3), solver=solver))
        assert not policy.troubles
        costs += [policy.objective, policy.lower_bound]
    assert costs == pytest.approx([costs[0]] * 4, abs=0.01)


@pytest.mark.skipif(bool(importlib.util.find_spec("gurobipy")), reason="Gurobi is installed")
def test_a_missing_solver_is_named():
    with pytest.raises(InputError, match=r"gurobi.*not installed"):
        restoresim.plan(small_storm(0), "exact", solver="gurobi")


def test_a_storm_too_large_for_the_arc_model_is_refused():
    case = small_storm(0, line_crews=40)
    damage = tuple(Damage(f"line {k}", "a1-a2", 1.0) for k in range(100))
    with pytest.raises(
        InputError, match=r"408,041 arcs.* at most 300,000. Use the policy reoptimize"
    ):
        RemainingWork(snapshot_of(replace(case, damage=damage)))


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_written_model_has_the_same_optimum(suffix, tmp_path):
    case = small_storm(1, lines=3, binding="voltage")
    case = replace(case, crews=(replace(case.crews[0], name="Zoë: +1"), *case.crews[1:]))
    path = tmp_path / f"the model{suffix}"
    write_model(snapshot_of(case), path)
    assert "drive_L2_D2_to_end" in path.read_text(encoding="ascii")
    model = mip.Model(solver_name=mip.HIGHS)
    model.verbose, model.max_mip_gap = 0, 1e-7
    model.read(str(path))
    model.optimize()
    assert model.objective_value == pytest.approx(restoresim.plan(case).summary["total_cost"])


def test_another_kind_of_model_file_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        write_model(snapshot_of(small_storm(0)), tmp_path / "model.txt")
