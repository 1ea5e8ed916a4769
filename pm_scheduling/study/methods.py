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
    algorithms, records = study._names("algorithm"), study._records
    subject = f"the fronts of {' and '.join(study.objectives)}" if study.objectives else study._minimised
    sentences = [f"We compared {_count(len(algorithms), 'algorithm')} on {_instances(study)}, by {subject}."]
    if not records:
        sentences.append("The values came from a table, with no record of budgets or parameters, and were not checked.")
    groups: dict[str, list[str]] = {}
    settings = []
    for name in algorithms:
        if own := {who: record for who, record in records.items() if who[0] == name}:
            groups.setdefault(_protocol(own), []).append(name)
            settings += _settings(name, next(iter(own.values())))
    sentences += [f"{', '.join(names)} {protocol}." for protocol, names in groups.items()]
    if records:
        sentences.append(
            "Compilation is not timed, each priced move is an evaluation, and every schedule was evaluated again."
        )
    if len(study.optima):
        sentences.append(f"The optimum is proved for {_count(len(study.optima), 'instance')}.")
    if len(study.failures):
        sentences.append(f"{_count(len(study.failures), 'run')} failed, and no mean includes them.")
    return " ".join([*sentences, *[RULE] * bool(study.objectives), *[_TESTS] * (len(algorithms) > 1), *settings])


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


def _settings(name: str, record: dict[str, Any]) -> list[str]:
    if record.get("outside"):
        return []
    what = f"{name} is {record['settings']}" if "settings" in record else f"{name} has no record of its parameters"
    encoding = record.get("encoding", "markers")
    return [what + f", on the encoding {encoding!r}" * (encoding != "markers") + "."]


def _protocol(records: dict[tuple[str, str, int], dict[str, Any]]) -> str:
    """How one algorithm ran."""
    first, seeds = next(iter(records.values())), sorted({who[2] for who in records})
    with_seeds = f"with the seed{'s' * (len(seeds) > 1)} {listed(seeds, 30)}"
    if first.get("outside"):
        return f"ran outside this study, {with_seeds}; the budget and times are not checked"
    limits = _distinct(record.get("limit") for record in records.values())
    budget = (
        f"for {listed(limits, 30)}{', by instance' * (len(limits) > 1)}" if limits else "to the end, under no budget"
    )
    budget = budget if "limit" in first else "under a budget that is not recorded"
    return f"ran {'once on each instance' if first.get('once') else with_seeds}, {budget}"
