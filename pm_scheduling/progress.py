"""What the user sees while runs go on: a bar in terminals and notebooks, and a word if cores are short."""

import sys
import warnings
from typing import Any


def progress_bar(show: bool | None, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # tqdm complains if a notebook has no widgets, then works without
        from tqdm.auto import tqdm

    if show is None:
        show = sys.stderr.isatty() or "ipykernel" in sys.modules
    return tqdm(disable=not show, **options)


def warn_if_crowded(runs: int, cores: int, where: str) -> None:
    if runs > cores:
        warnings.warn(
            f"{runs} timed runs at once outnumber the {cores} cores of {where}, so each gets less than its "
            "budget; use fewer workers or an evaluation budget",
            stacklevel=2,
        )
