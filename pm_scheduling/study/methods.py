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
    "means within each instance, and is followed by Nemenyi's. The analysis of variance and Tukey's intervals "
    "take the instances as blocks. The tests by instance are Mann and Whitney's over the seeds, two-sided and with no "
    "correction. All are at the 5% level. RDI is 100·(value − best) / (worst − best) over all runs on an instance."
)


def methods_of(study: Results) -> str:
    """Return the paragraph for a study."""
    algorithms = study._names("algorithm")
    subject = f"the fronts of {' and '.join(study.objectives)}" if study.objectives else study._minimised
    sentences = [f"We compared {_count(len(algorithms), 'algorithm')} on {_instances(study)}, by {subject}."]
    by_protocol: dict[str, list[str]] = {}
    settings = []
    for name in algorithms:
        records = {who: record for who, record in study._records.items() if who[0] == name}
        if records:
            by_protocol.setdefault(_protocol(records), []).append(name)
            settings += _settings(name, next(iter(records.values())))
    sentences += [f"{', '.join(names)} {protocol}." for protocol, names in by_protocol.items()]
    if study._records:
        sentences.append(
            "Compilation is not timed, each priced move is an evaluation, and every schedule was evaluated again."
        )
    else:
        sentences.append("The values came from a table, with no record of budgets or parameters, and were not checked.")
    if len(study.optima):
        sentences.append(f"The optimum is proved for {_count(len(study.optima), 'instance')}.")
    if len(study.failures):
        sentences.append(f"{_count(len(study.failures), 'run')} failed, and no mean includes them.")
    if study.objectives:
        sentences.append(RULE)
    if len(algorithms) > 1:
        sentences.append(_TESTS)
    return " ".join(sentences + settings)


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _distinct(values: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(value for value in values if value is not None))


def _instances(study: Results) -> str:
    """Say how many instances there were, with their sizes and factors."""
    schedules = (record["schedule"] for record in study._records.values())
    sizes = sorted({sum(len(batch["jobs"]) for batch in schedule["batches"]) for schedule in schedules})
    text = _count(len(study._names("instance")), "instance")
    if len(sizes) == 1:
        text += f" of {sizes[0]} jobs"
    elif sizes:
        text += f" of {sizes[0]} to {sizes[-1]} jobs"
    factors = [f"{name}: {listed(_distinct(study.runs[column]))}" for name, column in study._factor_columns.items()]
    if factors:
        text += f" ({'; '.join(factors)})"
    return text


def _settings(name: str, record: dict[str, Any]) -> list[str]:
    """Return a sentence on an algorithm's parameters, unless it ran outside the study."""
    if record.get("outside"):
        return []
    text = f"{name} is {record['settings']}" if "settings" in record else f"{name} has no record of its parameters"
    encoding = record.get("encoding", "markers")
    if encoding != "markers":
        text += f", on the encoding {encoding!r}"
    return [text + "."]


def _protocol(records: dict[tuple[str, str, int], dict[str, Any]]) -> str:
    """Say with which seeds and budget one algorithm ran."""
    first = next(iter(records.values()))
    seeds = sorted({who[2] for who in records})
    with_seeds = f"with the {'seed' if len(seeds) == 1 else 'seeds'} {listed(seeds, 30)}"
    if first.get("outside"):
        return f"ran outside this study, {with_seeds}; the budget and times are not checked"
    limits = _distinct(record.get("limit") for record in records.values())
    if "limit" not in first:
        budget = "under a budget that is not recorded"
    elif not limits:
        budget = "to the end, under no budget"
    elif len(limits) == 1:
        budget = f"for {listed(limits, 30)}"
    else:
        budget = f"for {listed(limits, 30)}, by instance"
    return f"ran {'once on each instance' if first.get('once') else with_seeds}, {budget}"
