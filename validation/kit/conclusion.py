"""From the trials of a search to a verdict that claims no more than they show."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from statistics import median

from hysq import features
from hysq.feature_set import NON_MARKOVIAN
from validation.kit.judging import Trial
from validation.kit.ordinary import NEEDS
from validation.kit.result import Finding, SolverCheck, Tally, Verdict
from validation.kit.scope import in_order
from validation.kit.search import Search
from validation.solvers.answers import KNOWN

#: A pass needs so many compared scenarios, unless fewer were asked for.
ENOUGH = 20
#: Simulation alone vouches for no solver unless its intervals are typically narrower than this.
_WIDEST = 0.1


def conclude(
    search: Search, findings: list[Finding], drawn: int, given: int, notes: list[str], seconds: float
) -> SolverCheck:
    """The result of a search that was asked to draw so many scenarios, and was given so many."""
    solver, trials = search.judge.solver, [trial for _, trial in search.trials]
    counted = [(family, trial) for family, trial in search.trials if trial.compared or trial.faults]
    by_feature = _tallies((name, trial) for _, trial in counted for name in features(trial.scenario))
    measures = Counter(name for trial in trials for name in trial.compared)
    scenarios = Tally(len(counted), sum(bool(trial.faults) for trial in trials))
    worst = max((error for trial in trials for error in trial.errors.values()), default=None)
    verdict, summary = _verdict(search, scenarios, min(drawn, ENOUGH) or given, worst)
    return SolverCheck(
        solver=solver.name,
        kind=solver.kind,
        verdict=verdict,
        summary=summary,
        seed=search.judge.seed,
        scenarios=scenarios,
        findings=tuple(findings),
        features={name: by_feature[name] for name in in_order(by_feature)},
        families=_tallies(counted),
        measures={name: measures[name] for name in KNOWN if name in measures},
        worst_error=worst,
        notes=(*_coverage(search, set(by_feature), set(measures), drawn), *notes, f"Seed {search.judge.seed}."),
        seconds=seconds,
    )


def _tallies(labelled: Iterable[tuple[str, Trial]]) -> dict[str, Tally]:
    groups = defaultdict(list)
    for label, trial in labelled:
        groups[label].append(bool(trial.faults))
    return {label: Tally(len(failed), sum(failed)) for label, failed in groups.items()}


def _typical_width(search: Search) -> float | None:
    """The median, over the simulated scenarios, of the narrowest interval in each."""
    widths = [min(trial.widths.values()) for _, trial in search.trials if trial.widths]
    return median(widths) if widths else None


def _verdict(search: Search, scenarios: Tally, enough: int, worst: float | None) -> tuple[Verdict, str]:
    solver = search.judge.solver
    name, tried = solver.name, f"{scenarios.tried:,} scenario{'s' * (scenarios.tried != 1)}"
    if scenarios.failed:
        return "fail", f"{name} failed on {scenarios.failed:,} of {tried}."
    if search.out_of_time:
        return "inconclusive", f"The time ran out after {tried}, with no failure. Raise budget, or lower cases."
    if scenarios.tried < enough:
        why = "".join(f" The commonest reason: {reason.rstrip('.')}." for reason, _ in search.declined.most_common(1))
        some = f"was checked on only {tried}" if scenarios.tried else "was not checked on any scenario"
        return "inconclusive", f"{name} {some}.{why} Name its features, or give scenarios of your own."
    largest = f" Its largest relative error was {max(worst, 0):.2g}." if worst is not None else ""
    if solver.tolerance is None:
        return "inconclusive", f"{name} promises no tolerance, so it cannot pass. It ran on {tried}.{largest}"
    exactly = any(trial.against - {"simulation"} for _, trial in search.trials)
    if not exactly and (_typical_width(search) or 0) > _WIDEST:
        return "inconclusive", f"{name} was compared only with wide intervals, on {tried}. Use hysq validate on each."
    if solver.kind in ("lower", "upper"):
        return "pass", f"The {solver.kind} bound {name} held on {tried}. That is evidence, and no proof."
    return "pass", f"{name} kept to its tolerance of {solver.tolerance:g} on {tried}.{largest}"


def _coverage(search: Search, tested: set[str], compared: set[str], drawn: int) -> Iterator[str]:
    """What was and was not looked at."""
    solver, scope = search.judge.solver, search.scope
    trials = [trial for _, trial in search.trials]
    if tested:
        yield f"Features tested: {', '.join(in_order(tested))}."
    if compared:
        against = sorted({name for trial in trials for name in trial.against})
        yield f"Measures compared: {', '.join(name for name in KNOWN if name in compared)}."
        yield f"Compared with: {', '.join(against)}."
    if unchecked := {name for trial in trials for name in trial.returned} - compared:
        yield f"Returned but never compared: {', '.join(sorted(unchecked))}."
    if scope.origin == "inferred":
        others = in_order(NEEDS.keys() - NON_MARKOVIAN - tested)
        yield (
            f"{solver.name} declares no features, so it was tested on those whose keys it reads. "
            + (f"It was NOT tested on: {', '.join(others)}. " if others else "")
            + "To test on more or fewer, use --features or @solver(supports=[...])."
        )
    elif missed := in_order(scope.features - tested) if drawn else ():
        yield f"In scope but NOT tested: {', '.join(missed)}. The kit cannot draw these, or the solver declined them."
    if (width := _typical_width(search)) is not None:
        count = sum("simulation" in trial.against for trial in trials)
        yield f"{count} scenarios were simulated. There an error below about {width:.0%} would go unseen."
    if declined := sum(count for reason, count in search.declined.items() if reason.startswith(solver.name)):
        yield f"{solver.name} declined {declined:,} scenarios, which are not counted."
    if search.hung:
        yield "The search stopped at the first hang. If the solver is only slow, raise timeout."
    elif search.out_of_time:
        yield "The time budget ran out, so another run with this seed may get further."
