"""A study as one web page that needs no other file."""

import base64
import io
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pm_scheduling import plots
from pm_scheduling.io.files.atomic import check_writable, replacing, suffix_of
from pm_scheduling.io.files.limits import PathLike
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.study.analysis.results import Reference, Results
from pm_scheduling.study.analysis.tables import layout_of, marked_up
from pm_scheduling.study.methods import methods_of

_MOST_FRONTS = 6  # instances whose fronts are drawn
_MOST_FOR_PAIRS = 12  # algorithms; Tukey's p-values take a while
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em; color: #1c1c1c }
.table { overflow: auto; max-height: 40em; margin: 1em 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em .7em; text-align: left; vertical-align: top }
thead { position: sticky; top: 0; background: white } thead th { border-bottom: 1px solid #888 }
tbody tr:nth-child(even) { background: #f4f4f4 } tfoot td { border-top: 1px solid #888 }
.number { text-align: right; white-space: nowrap } th[colspan] { text-align: center }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(26em, 100%), 1fr)); gap: 1.5em }
figure { margin: 0 0 1em } img { width: 100% } figcaption, .remark { color: #555 } pre { overflow: auto }
"""


def write_report(study: Results, path: PathLike, reference: Reference) -> None:
    """Save a study's report as one self-contained page."""
    suffix_of(path, (".html", ".htm"))
    check_writable(path)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", UserWarning)
        results = list(_results(study, reference)) if len(study.runs) else []
    cautions = dict.fromkeys(
        str(w.message) for w in raised if w.category is UserWarning and "Glyph" not in str(w.message)
    )
    counts = ", ".join(f"{column}s: {study.runs[column].nunique()}" for column in ("algorithm", "instance", "seed"))
    aim = "Maximised" if study._indicator == "hv" else "Minimised"
    page = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        f"<title>Study report</title><style>{_STYLE}</style><h1>Study report</h1>",
        f"<p>{aim}: {escape(study._minimised)}. Runs: {len(study.runs):,} finished, "
        f"{len(study.failures):,} failed; {counts}.</p>",
        *(
            f"<p><strong>Caution:</strong> {escape(caution)}.</p>"
            for caution in (study._shortfall, *study._overruns, *study._handicaps, *cautions)
            if caution
        ),
        f"<h2>Methods</h2><p>{escape(methods_of(study))}</p>",
        *results,
        *_failures(study),
        *_machines(study),
        "</html>\n",
    ]
    with replacing(path) as draft:
        draft.write_text("\n".join(page), encoding="utf-8", errors="backslashreplace")


def _results(study: Results, reference: Reference) -> Iterator[str]:
    yield from _measures(study, reference)
    if study.runs["algorithm"].nunique() > 1:
        yield from _tests(study, reference)
    yield from _plots(study, reference)


def _factors(study: Results) -> list[str]:
    return [name for name in study._factor_columns if name != "replicate"]


def _measures(study: Results, reference: Reference) -> Iterator[str]:
    """Yield the report's tables of results."""
    against = "the best value in the study" if reference is None else "the given values"
    if isinstance(reference, str):
        against = f"the mean of {reference}"
    yield "<h2>Results</h2>" + _remark(
        f"Gaps are in percent, and hits are runs that reach {against}. The best is in bold."
    )
    outside = _outside(study)
    if outside:
        yield _remark(f"† Outside runs, checked by their schedules: {', '.join(outside)}.")
    marks = {name: f"{name} †" for name in outside}
    decimals = 4 if study._indicator else 2
    if _factors(study):
        by_factor = study.table(reference, ("mean_gap", "mean_rdi", "hits"), by=_factors(study))
        yield _table(by_factor.rename(columns=marks, level=0))
    for parameter in study._parameter_columns:
        yield _table(study.means(reference, by=parameter))
    for measures in (("best", "mean", "mean_gap"), ("median", "worst", "std", "hits")):
        yield _table(study.table(reference, measures).rename(columns=marks, level=0), decimals)
    effort = study.runs.groupby("algorithm", sort=False)[["seconds", "cpu_seconds", "evaluations"]].mean()
    yield _table(effort.add_prefix("mean ").rename(index=marks))
    if study.objectives and study.runs["algorithm"].nunique() > 1:
        yield "<h3>Coverage</h3>" + _remark("The share of the column's points that the row's front covers.")
        yield _table(study.coverage())


def _tests(study: Results, reference: Reference) -> Iterator[str]:
    """Yield the report's statistical tests, as far as the design allows each."""
    yield "<h2>Tests</h2>" + _remark("Seeds are averaged, and instances are the pairs.")
    yield "<h3>Wilcoxon's signed-rank test, with Holm's correction</h3>" + _table(study.wilcoxon())
    yield "<h3>Friedman's test</h3>" + _table(study.friedman())
    analyses: dict[str, Callable[[], pd.DataFrame]] = {"Analysis of variance of the mean RDI": study.anova}
    if study.runs["algorithm"].nunique() <= _MOST_FOR_PAIRS:
        analyses["Tukey's intervals for the mean RDI"] = study.tukey
    for title, analyse in analyses.items():
        try:
            yield f"<h3>{title}</h3>" + _table(analyse())
        except InputError as error:
            yield f"<h3>{title}</h3>" + _remark(f"Not possible: {error}.")
    baseline = reference if isinstance(reference, str) else study.runs["algorithm"].iloc[0]
    yield "<h3>Mann and Whitney's test on each instance</h3>"
    yield _remark(f"Over the seeds. + is better than {baseline}, − is worse, and = is not significant.")
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", UserWarning)
        yield _table(study.table(reference, ("median", "p"), baseline=baseline), 4 if study._indicator else 2)
    yield from (_remark(f"{warning.message}.") for warning in raised)


def _plots(study: Results, reference: Reference) -> Iterator[str]:
    """Yield the report's plots."""
    figures = {"The gaps of all runs": partial(plots.boxes, study, reference)}
    if study.runs["algorithm"].nunique() > 1:
        if not _factors(study):
            figures["Mean RDI"] = partial(plots.means, study)
        for by in (*_factors(study), *study._parameter_columns):
            figures[f"Mean RDI by {by}"] = partial(plots.means, study, by=by)
        figures["Performance profile"] = partial(plots.performance_profile, study)
        if study.friedman()["instances"].iloc[0]:
            caption = "A bar joins algorithms that Nemenyi's test cannot tell apart"
            figures[caption] = partial(plots.critical_difference, study)
    wide = {}
    if any(record["trace"] for record in study._records.values()):
        wide["The median gap over time"] = partial(plots.convergence, study, reference)
        figures["Time to come within 1%"] = partial(plots.time_to_target, study, reference)
    if len({sum(len(batch["jobs"]) for batch in r["schedule"]["batches"]) for r in study._records.values()}) > 1:
        figures["Mean gap against size"] = partial(plots.gap_by_size, study, reference)
    if study.objectives:
        for instance in study.runs["instance"].unique()[:_MOST_FRONTS]:
            figures[f"The fronts on {instance}"] = partial(plots.fronts, study, instance)
    yield "<h2>Plots</h2>" + "".join(_figure(*pair, (10, 5)) for pair in wide.items())
    yield f'<div class="figures">{"".join(_figure(*pair, (6, 3.6)) for pair in figures.items())}</div>'


def _remark(text: str) -> str:
    return f'<p class="remark">{escape(text, quote=False)}</p>'


def _outside(study: Results) -> list[str]:
    return list(dict.fromkeys(who[0] for who, record in study._records.items() if record.get("outside")))


def _table(table: pd.DataFrame, decimals: int = 2) -> str:
    """Return a table as HTML, with its text escaped."""
    layout = layout_of(table, decimals)

    def row(cells: list[str], tag: str) -> str:
        classes = (' class="number"' if number else "" for number in layout.numeric)
        return (
            "<tr>"
            + "".join(f"<{tag}{kind}>{cell}</{tag}>" for cell, kind in zip(cells, classes, strict=True))
            + "</tr>"
        )

    above = "".join(f'<th colspan="{width}">{escape(name)}</th>' for name, width in layout.groups)
    head = f"<tr>{above}</tr>" * bool(above) + row(list(map(escape, layout.headings)), "th")
    body = [row(cells, "td") for cells in marked_up(layout, escape, "<b>%s</b>")]
    first_of_foot = len(body) - layout.footer
    foot = f"<tfoot>{''.join(body[first_of_foot:])}</tfoot>" if layout.footer else ""
    body = body[:first_of_foot]
    return f'<div class="table"><table><thead>{head}</thead><tbody>{"".join(body)}</tbody>{foot}</table></div>'


def _figure(caption: str, draw: Callable[..., Any], size: tuple[float, float]) -> str:
    figure = Figure(size, layout="constrained")
    picture = io.BytesIO()
    draw(ax=figure.subplots())
    figure.savefig(picture, format="png", dpi=150)
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    return f'<figure><img alt="{escape(caption)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'


def _failures(study: Results) -> Iterator[str]:
    yield "<h2>Failures</h2>"
    yield _table(study.failures.drop(columns="traceback")) if len(study.failures) else "<p>No run failed.</p>"
    for failure in study.failures.drop_duplicates("error").head(20).itertuples():
        summary = escape(failure.error[:200])
        details = escape(failure.traceback)
        yield f"<details><summary>{summary}</summary><pre>{details}</pre></details>"


def _machines(study: Results) -> Iterator[str]:
    """As each run recorded them, wherever the report is made."""
    found = Counter(
        (
            record.get("hardware", "outside runs" if record.get("outside") else "not recorded"),
            ", ".join(f"{k} {v}" for k, v in record.get("versions", {}).items()),
        )
        for record in study._records.values()
    )
    table = pd.DataFrame([(count, *where) for where, count in found.items()], columns=["runs", "hardware", "versions"])
    yield "<h2>Versions and hardware</h2>" + (_table(table) if found else "<p>Not recorded.</p>")
