"""`bnb fetch`."""

import click

from bnb import benchmarks
from bnb.formats.messages import listed, printable
from experiments.cli import common


@click.command()
@click.argument("names", nargs=-1, required=True, type=click.Choice(list(benchmarks.SETS)), metavar="SET...")
@click.option("--from", "place", metavar="PLACE", help="A mirror's URL, or a folder to search for the files.")
def fetch(names: tuple[str, ...], place: str | None) -> int:
    """Download public benchmarks, whose names are SOURCEs from then on.

    \b
    jsplib    job shops: ft06, la01-la40, abz5, orb01, swv01, yn1, dmu01, bel00, tai_10_10_1, ...
    vrf       flow shops: VFR10_5_1-VFR800_60_10
    reeves    flow shops: car1-car8, hel1, hel2, reC01-reC41
    wt        weighted tardiness: wt40_001-wt100_125
    parallel  parallel machines: instance1_20_3_0-instance6_150_12_0

    They go to your data folder, or to the folder that BNB_DATA names.
    """
    from experiments.planning import fetching

    code = common.DONE
    for chosen in (benchmarks.SETS[name] for name in dict.fromkeys(names)):
        click.echo(f"{chosen.name}: {chosen.credit}. Collected in {chosen.repository} on GitHub.")
        faults = fetching.fetch(chosen, place)
        for cause in dict.fromkeys(faults.values()):
            files = [file for file in faults if faults[file] == cause]
            common.say(f"error: {place or chosen.repository}: {cause}: {listed(files)}")
            code = common.BAD_INPUT
        ready = sum(each.file.name not in faults for each in chosen.benchmarks)
        click.echo(printable(f"{ready} of {len(chosen.files)} instances are in {benchmarks.data_folder()}"))
    return code
