"""How a study was made, in a paragraph that a paper's methods section can take."""

from collections.abc import Iterable
from typing import Any

from pm_scheduling.problems.checks.validation import listed
from pm_scheduling.study.analysis.indicators import RULE
from pm_scheduling.study.analysis.results import Results

_TESTS = (
    "For the tests, each algorithm's seeds are averaged on each instance, so the instances are the sample. Wilcoxon's "
    "signed-rank test ranks the differences between two algorithms' means, each divided by the larger of the two; it "
    "is two-sided, leaves out ties, and has Holm's correction over all pairs. Friedman's test ranks the algorithms' "
    "means within each instance, and is followed by Nemenyi's. Both are at the 5% level. RDI is 100·(value − best) / "
    "(worst − best) over all runs on an instance."
)


def methods_of(study: Results) -> str:
    algorithms, records = study._names("algorithm"), study._records
    subject = f"the fronts of {' and '.join(study.objectives)}" if study.objectives else study._minimised
    sentences = [f"We compared {_count(len(algorithms), 'algorithm')} on {_instances(study)}, by {subject}."]
    if not records:
        sentences.append("The values came from a table, with no record of budgets or parameters, and were not checked.")
    for name in algorithms:
        if own := {who: record for who, record in records.items() if who[0] == name}:
            sentences.append(_entrant(name, own))
    if records:
        sentences.append(
            "Compilation is not timed, each priced move is an evaluation, and every schedule was evaluated again."
        )
    if len(study.optima):
        sentences.append(f"The optimum is proved for {_count(len(study.optima), 'instance')}.")
    if len(study.failures):
        sentences.append(f"{_count(len(study.failures), 'run')} failed, and no mean includes them.")
    return " ".join([*sentences, *[RULE] * bool(study.objectives), *[_TESTS] * (len(algorithms) > 1)])


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _distinct(values: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(value for value in values if value is not None))


def _instances(study: Results) -> str:
    sizes = sorted({sum(len(b["jobs"]) for b in r["schedule"]["batches"]) for r in study._records.values()})
    text = _count(len(study._names("instance")), "instance")
    text += f" of {sizes[0]}{f' to {sizes[-1]}' * (len(sizes) > 1)} jobs" if sizes else ""
    factors = [f"{name}: {listed(_distinct(study.runs[column]))}" for name, column in study._factor_columns.items()]
    return text + f" ({'; '.join(factors)})" * bool(factors)


def _entrant(name: str, records: dict[tuple[str, str, int], dict[str, Any]]) -> str:
    first, seeds = next(iter(records.values())), sorted({who[2] for who in records})
    with_seeds = f"with the seed{'s' * (len(seeds) > 1)} {listed(seeds, 30)}"
    if first.get("outside"):
        return f"The runs of {name} were made outside this study, {with_seeds}; their budget and times are not checked."
    what = f"{name} is {first['settings']}" if "settings" in first else f"{name} has no record of its parameters"
    what += (
        f", on the encoding {first['encoding']!r}" * (first.get("encoding", "markers") != "markers")
        if "encoding" in first
        else ""
    )
    limits = _distinct(record.get("limit") for record in records.values())
    budget = (
        f"for {listed(limits, 30)}{', by instance' * (len(limits) > 1)}" if limits else "to its end, under no budget"
    )
    budget = budget if "limit" in first else "under a budget that is not recorded"
    return f"{what}; it ran {'once on each instance' if first.get('once') else with_seeds}, {budget}."
