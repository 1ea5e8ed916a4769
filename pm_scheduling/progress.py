"""Progress bars that show in terminals and notebooks, and nowhere else."""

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
