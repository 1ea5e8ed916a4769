"""MSA on 6 to 15 jobs with longer candidate lists than the paper's r = 3: ten seeds of 0.2·n s."""

import click
from common import show
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination import get_termination

import pm_scheduling as pms
from pm_scheduling.operators import GreedyConstruction


@click.command(help=__doc__)
@click.argument("candidates", type=int, nargs=-1, required=True)
@click.option("--workers", default=2)
def main(candidates: tuple[int, ...], workers: int) -> None:
    optima = {f"paper_{n:03}": pms.best_known(f"paper_{n:03}").objective for n in range(6, 16)}

    def budget(instance: pms.Instance) -> Termination:
        return TerminateIfAny(
            get_termination("time", 0.2 * instance.n_jobs), get_termination("fmin", optima[instance.name])
        )

    def msa(r: int) -> pms.MSA:
        return pms.MSA(construction=GreedyConstruction(r))

    study = pms.sweep(msa, {"r": candidates}, map(pms.load_instance, optima), termination=budget, n_jobs=workers)
    show("Gap to the optimum, %", study.summary(optima)[["best_gap", "mean_gap"]].unstack())


if __name__ == "__main__":
    main()
