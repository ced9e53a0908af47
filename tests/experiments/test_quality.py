"""Comparing heuristics, on journals whose objectives are chosen so that the figures can be worked by hand."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bnb
import experiments
from bnb.problem.decimals import exact
from experiments.api import comparison
from experiments.harness.folder import Folder
from experiments.methods.loading import Identity
from experiments.planning.study import KnownBounds
from experiments.report import export, findings, layouts, plots, quality, statistics
from experiments.report.outcome import Outcome
from experiments.report.progress import progress
from tests.support import rows_of

SEEDS = 2
# By method and instance, the objective of each seed. The tables say 100, 200 and 50.
OBJECTIVES = {
    "a": [(100, 102), (200, 200), (51, 53)],
    "b": [(103, 105), (200, 200), (50, 52)],
    "c": [(110, 110), (230, 210), (60, 60)],
}


def journal(objectives, known=(), methods=None, **conditions):
    """A study with its records. The instance numbered 2 has two jobs, and the others have one."""
    count = len(next(iter(objectives.values())))
    instances = [bnb.FlowShop([[k / 100]] * (1 + (k == 2)), name=f"i{k}") for k in range(count)]
    methods = methods or [f"mine.py:solve,name={label}" for label in objectives]
    study = comparison(instances, methods, {"seeds": SEEDS, **conditions}, None)
    study.identities = {(label, "flow-shop"): Identity(label, label) for label in objectives}
    study.known = {f"i{k}": [KnownBounds(None, upper, "table")] for k, upper in enumerate(known)}
    records = {}
    for run in study.runs():
        given = objectives[run.method.label][instances.index(run.instance)][run.limits.seed]
        result = bnb.from_order(run.instance, range(run.instance.num_jobs)).to_dict()
        result |= {"key": run.key, "method": run.method.label, "problem": "flow-shop", "threads": 1}
        result |= {
            "seed": run.limits.seed,
            "time_limit": run.limits.time_limit,
            "seconds": 1 + run.limits.seed,
        }
        if given is None:
            given = {"status": "unknown", "objective": None, "schedule": None}
        records[run.key] = result | (given if isinstance(given, dict) else {"objective": given})
        if schedule := records[run.key]["schedule"]:  # it starts so late that it has that objective
            delay = exact(records[run.key]["objective"]) - exact(result["objective"])
            for step in schedule:
                step.update(start=exact(step["start"]) + delay, end=exact(step["end"]) + delay)
    return study, records


def section(*arguments, **keywords):
    (only,) = Outcome(*journal(*arguments, **keywords)).sections
    return only


def proof(value):
    return {"status": "optimal", "objective": value, "bound": value}


@pytest.fixture
def reported(cli, no_plots):
    """What `bnb report` prints and the headings of its page."""

    def report(*arguments, **keywords):
        study, records = journal(*arguments, **keywords)
        folder = Folder(Path("out"))
        with folder.claimed():
            folder.save(study, "")
            for record in records.values():
                folder.append(record)
        done = cli("report", "out")
        assert done.code == 0
        return done.out, re.findall("<h[23]>(.*?)(?: \\(.*)?</h", Path("out/report.html").read_text())

    return report


def test_the_deviation_is_relative_to_the_best_known_value():
    runs = section({"a": [(111, 100), (90, 99), (5, 5)]}, [100, 100]).runs
    assert runs.rpd.tolist() == [11, 0, 0, 10, 0, 0]
    assert runs.best_known.tolist() == [100, 100, 90, 90, 5, 5]
    assert runs.best_known_source.tolist()[::2] == ["table", "this study (a)", "this study (a)"]
    assert runs.above_best.iloc[0] == pytest.approx(11 / 111)


def test_seeds_are_summed_up_by_instance():
    table = quality.by_instance(section(OBJECTIVES, [100, 200, 50])).set_index(["instance", "method"])
    assert table.loc["i1", "c"][["best", "mean", "std", "best_rpd", "mean_rpd"]].tolist() == pytest.approx(
        [210, 220, math.sqrt(200), 5, 10]
    )


def test_the_table_by_size_marks_the_best_of_each_row():
    lines = export.to_latex(layouts.by_size(section(OBJECTIVES, [100, 200, 50]))).splitlines()
    rows = [line.replace(r" & \textbf{1.5}", "") for line in lines if line[0] != "\\"][1:]  # equal times
    assert rows == [
        r"1 $\times$ 1 & 2 & \textbf{0.50} & \textbf{2} & 2.00 & 1 & 10.00 & 0 \\",
        r"2 $\times$ 1 & 1 & 4.00 & 0 & \textbf{2.00} & \textbf{1} & 20.00 & 0 \\",
        r"all & 3 & \textbf{1.67} & \textbf{2} & 2.00 & \textbf{2} & 13.33 & 0 \\",
    ]
    assert lines[3] == r"\cmidrule(lr){3-5}\cmidrule(lr){6-8}\cmidrule(lr){9-11}"


def test_a_method_that_fails_on_a_hard_instance_is_not_the_best_for_it():
    own = section({"a": [(100, 100), (None, 300)], "b": [(101, 101), (330, 330)]})
    table = layouts.by_size(own)
    assert (table.rows[0][2], table.rows[0][5]) == ("0.00", "5.50")
    assert table.best & {(0, 2), (0, 5)} == {(0, 5)}
    assert layouts.summary([own]).no_schedule.tolist() == [1, 0]
    assert quality.paired_tests(own).instances.tolist() == [1]


def test_a_best_of_zero_is_in_no_mean_but_counts_in_ranks():
    own = section({"a": [(0, 0), (110, 110)], "b": [(0, 4), (100, 100)], "c": [(9, 9), (120, 120)]})
    assert own.runs.rpd.tolist()[:4] == pytest.approx([0, 0, 0, math.nan], nan_ok=True)
    summary = statistics.summary([own])
    assert (summary.mean_rpd.tolist(), summary.best_reached.tolist()) == ([10, 0, 20], [1, 2, 0])
    assert quality.by_instance(own).mean_rpd.isna().tolist()[:3] == [False, True, True]
    assert quality.mean_ranks(own).mean_rank.tolist() == [1.5, 1.5, 3]


def test_friedman_by_hand():
    table = quality.mean_ranks(section(OBJECTIVES, [100, 200, 50]))
    # The ranks are (1, 2, 3), (1.5, 1.5, 3) and (2, 1, 3); one tie of two corrects by 1 - 6 / 72.
    statistic = (12 / 36 * (4.5**2 + 4.5**2 + 9**2) - 36) / (1 - 6 / 72)
    assert table.mean_rank.tolist() == [1.5, 1.5, 3]
    assert table.iloc[0][["chi_square", "p"]].tolist() == pytest.approx([statistic, math.exp(-statistic / 2)])


def test_wilcoxon_by_hand_counts_instances_and_not_runs():
    # b is behind by 1, 2, 3, 4 and 6, ahead by 5, and level once. 10 of the 64 sums of ranks are 5 or less.
    behind = [1, 2, 3, 4, -5, 6, 0]
    own = section({"b": [(109 + k, 111 + k) for k in behind], "a": [(110, 110)] * 7}, [100] * 7)
    (pair,) = quality.paired_tests(own).itertuples(index=False)
    assert pair == ("a", "b", 7, 5, 1, 1, pytest.approx(11 / 7), 20 / 64, 20 / 64, "no")


def test_the_tests_agree_with_scipy():
    random = np.random.default_rng(1)
    known = random.integers(500, 900, 20)
    values = known[:, None] + random.integers(0, 30, (3, 20, SEEDS)) + np.array([0, 3, 20])[:, None, None]
    own = section(dict(zip("abc", values.tolist(), strict=True)), known.tolist())
    means = dict(zip("abc", 100 * (values.mean(axis=2) - known) / known, strict=True))
    tests = quality.paired_tests(own).sort_values("p")
    differences = [means[pair.better] - means[pair.worse] for pair in tests.itertuples()]
    expected = [stats.wilcoxon(each[each != 0]).pvalue for each in differences]
    assert tests.p.tolist() == pytest.approx(expected)
    assert tests.p_holm.tolist() == pytest.approx(np.maximum.accumulate(np.multiply(expected, [3, 2, 1])))
    assert quality.mean_ranks(own).p[0] == pytest.approx(stats.friedmanchisquare(*means.values()).pvalue)


def test_methods_that_always_tie_do_not_differ():
    own = section({label: [(0.1, 0.3), (0.7, 0.1), (3, 3)] for label in "abc"})
    assert quality.paired_tests(own).p_holm.tolist() == quality.mean_ranks(own).p.tolist() == [1] * 3


def test_a_study_of_heuristics_says_nothing_of_proofs(reported):
    printed, headings = reported(OBJECTIVES, [100, 200, 50])
    assert headings[:5] == [
        *("flow-shop", "Deviation by size", "Paired tests of quality", "Mean ranks", "By instance")
    ]
    assert printed.splitlines()[2].split() == ["flow-shop", "a", "6", "1.67", "2", "1.5"]
    assert "mean seconds" not in (printed + Path("out/report.html").read_text()).lower()
    assert rows_of("out/tables/ratios.csv") == []
    assert float(rows_of("out/summary.csv")[0]["mean_seconds"]) == pytest.approx(60)  # as it always was


def test_an_exact_study_says_nothing_of_deviations(reported):
    printed, headings = reported({"a": [(proof(5),) * 2], "b": [(proof(5), proof(5) | {"seconds": 9})]})
    assert headings == ["flow-shop", "Speed ratios", "One instance", "Runs", "To repeat it"]
    assert "RPD" not in printed + Path("out/report.html").read_text()


def test_a_study_stopped_before_its_first_run_has_a_report(cli):
    folder = Folder(Path("out"))
    with folder.claimed():
        folder.save(journal(OBJECTIVES)[0], "")
    assert "18 runs have not finished" in cli("report", "out").out


def test_a_new_best_comes_first(reported):
    printed, headings = reported({"a": [(100, 99), (200, 200)]}, [100, 200])
    assert printed.startswith("Better than table: i0: 99 by a, seed 1, against 100\nproblem")
    assert headings[0] == "Better than table"


def test_a_schedule_that_beats_the_built_in_table_is_not_called_a_record(cli, write, no_plots):
    plan = Path(__file__).parents[2] / "results/best-schedules/ta081.csv"
    source = f"""
        import bnb.formats
        def solve(shop): return bnb.formats.read_schedule({str(plan)!r}, shop)
    """
    done = cli("compare", "ta081", f"--method={write('stored.py', source)}:solve,name=a", "--out=out")
    assert re.match(
        r"Better than the built-in table of \d{4}-\d\d-\d\d: ta081: 6170 by a, seed 0, against 6171", done.out
    )
    assert "<h2>Better than the built-in table of 20" in Path("out/report.html").read_text()


def test_every_form_of_every_table_says_when_the_best_is_the_study_s_own(reported):
    printed, _ = reported(OBJECTIVES)
    tables = [f"tables/{name}" for name in ("summary", "by_instance", "by_size", "wilcoxon", "friedman")]
    files = [f"{table}.{kind}" for table in tables for kind in ("csv", "md", "tex")]
    for file in (*files, "runs.csv", "summary.csv", "report.html"):
        shown = re.sub("(?m)^%.*", "", Path("out", file).read_text())  # LaTeX prints no comment
        assert "study's own best" in shown, file
    assert "study's own best" in printed
    assert "best known" not in Path("out/tables/by_instance.tex").read_text()


def test_a_table_of_published_values_does_not_speak_of_an_own_best(reported):
    printed, _ = reported(OBJECTIVES, [100, 200, 50])
    texts = [file.read_text() for kind in ("md", "tex") for file in Path("out/tables").glob(f"*.{kind}")]
    assert "own best" not in printed + "".join(texts) + Path("out/report.html").read_text()


def test_the_two_kinds_of_deviation_share_no_mean(reported):
    objectives = {"a": [(110, 110), (200, 200), (50, 50)], "b": [(120, 120), (210, 210), (60, 60)]}
    printed, headings = reported(objectives, [100])

    def columns(file, *names):
        return [tuple(row[name] for name in names) for row in rows_of(f"out/{file}.csv")]

    known, own = "best known value", "study's own best"
    assert columns("summary", "rpd_from", "mean_rpd", "best_reached", "own_best_rpd", "own_best_reached") == [
        (known, "10.0", "0", "0.0", "2"),
        (known, "20.0", "0", "12.5", "0"),
    ]
    assert float(rows_of("out/summary.csv")[0]["above_best"]) == pytest.approx(10 / 110)
    # The first two instances have one size.
    assert columns("tables/by_size", "rpd_from", "mean_rpd")[1::2] == [
        (known, "20.0"),
        (own, "5.0"),
        (own, "20.0"),
    ]
    assert columns("tables/wilcoxon", "rpd_from", "rpd_difference") == [(known, "10.0"), (own, "12.5")]
    assert printed.splitlines()[3].split() == ["flow-shop", "b", "6", "20.00", "0", "12.50", "0", "1.5"]
    assert {"Deviation by size", "Deviation by size, from the study&#39;s own best"} <= set(headings)


def test_the_two_kinds_of_deviation_share_no_plot(monkeypatch):
    monkeypatch.setattr(plots, "rendered", lambda figure, kind: figure)
    study, records = journal({"a": [(110, 110), (200, 220)]}, [100])
    drawn = {
        plot.name: plot.files["svg"].axes[0]
        for plot in plots.plots(Outcome(study, records).sections[0], records)
    }
    for name, mean, is_own in (("deviation", 10, False), ("own_best-deviation", 5, True)):
        assert drawn[name].get_lines()[0].get_ydata()[-1] == pytest.approx(mean)
        assert ("own best" in drawn[name].get_ylabel()) == is_own


@pytest.mark.parametrize(
    ("objectives", "known", "text"),
    [
        (
            OBJECTIVES,
            [100, 200, 50],
            "Mean RPD from the best known values on 3 instances: a 1.67%; b 2.00%; c 13.33%. "
            "The first two don't differ significantly (p = 1 after Holm's correction).",
        ),
        (
            {"b": [(101 + k, 101 + k) for k in range(7)], "a": [(100, 100)] * 7},
            [],
            "Mean RPD from the study's own best, as no value is published, on 7 instances: a 0.00%; b 4.00%. "
            "a is significantly better than b (p = 0.0156 after Holm's correction).",
        ),
        (
            {"a": [(100, None)], "b": [(110, 110)]},
            [100],
            "Mean RPD from the best known values on 1 instance: b 10.00%. "
            "Not ranked, for lack of some schedules: a.",
        ),
        (
            {"a": [(proof(5), 5)], "b": [(proof(5), proof(5) | {"seconds": 1})]},
            [],
            "Runs proven optimal: b 2 of 2 (mean 1 s); a 1 of 2.",
        ),
    ],
)
def test_what_was_found(objectives, known, text):
    assert findings.of(section(objectives, known)) == text


def test_speed_is_compared_between_methods_that_prove():
    lucky, never = [(proof(5), 6)], [(6, 6)]
    objectives = {
        "bnb": [(proof(5),) * 2],
        "mip": never,
        "cpsat": never,
        "beam": lucky,
        "a": lucky,
        "b": never,
    }
    own = section(objectives, methods=[*list(objectives)[:4], "mine.py:f,name=a", "mine.py:f,name=b"])
    assert own.provers == ["bnb", "mip", "cpsat", "a"]
    pairs = statistics.ratios([own.among_provers()])
    assert len(pairs) == 5
    assert set(pairs.faster) == {"bnb", "a"}  # neither of the two that never prove
    assert layouts.summary([own]).mean_seconds.isna().tolist() == [False, False, False, True, False, True]


def test_a_trace_claims_no_more_than_the_checked_result():
    record = {
        "objective": 10,
        "bound": None,
        "trace": [(2, 12, 3), (1, 15, None), (3, 1, None), (4, 13, None)],
    }
    run = progress(record, 5)
    assert run.objective_at(np.arange(7)) == pytest.approx([math.nan, 15, 12, 12, 12, 10, 10], nan_ok=True)
    assert np.isnan(run.bound).all()


@pytest.mark.parametrize(("conditions", "start"), [({}, 0.5), ({"time_per_operation": 2000}, 25)])
def test_the_deviation_over_time_starts_when_every_run_has_a_schedule(conditions, start):
    def traced(first):
        return {"objective": 100, "trace": [(first, 130, None), (0.9, 100, None)]}

    stuck = {"objective": 160, "trace": [(0.2, 160, None)]}
    objectives = {"a": [(traced(0.1), traced(0.5)), (traced(0.2),) * 2, (stuck,) * 2]}
    study, records = journal(objectives, [100] * 3, **conditions)
    axes = Figure().add_subplot()
    plots._deviation_over_time(axes, plots._drawn(Outcome(study, records).sections[0]), records)
    curve = axes.get_lines()[0].get_xydata()
    assert [*curve[0], curve[-1][1]] == pytest.approx([start, 40, 20])


def test_heuristics_get_the_plots_of_quality_under_their_own_names():
    study, records = journal({"_a$x^$": OBJECTIVES["a"], "b": [(None, None), (200, 201), (50, None)]})
    drawn = list(plots.plots(Outcome(study, records).sections[0], records))
    assert [plot.name for plot in drawn] == ["deviation", "spread"]
    for plot in drawn:
        assert {"_a$x^$", "b"} <= set(ElementTree.fromstring(plot.files["svg"]).itertext())


def test_a_legend_of_long_names_stays_inside_the_plot(monkeypatch):
    monkeypatch.setattr(plots, "rendered", lambda figure, kind: figure)
    runs = plots._drawn(section(OBJECTIVES))
    runs = runs.assign(method="my_methods.py:annealing,seed_order=" + runs.method)
    figure = plots._plot("spread", plots._spread_by_size, runs).files["svg"]
    legend = figure.legends[0].get_window_extent()
    assert 0 <= legend.x0 < legend.x1 <= figure.bbox.x1


def test_seeds_and_a_time_per_operation_survive_in_the_folder(cli, no_plots):
    command = [
        "compare",
        "ta001",
        "ta011",
        "--method=neh",
        "--seeds=2",
        "--time-per-operation=30",
        "--out=out",
    ]
    assert cli(*command).code == 0
    Path("out/runs.csv").unlink()
    assert cli("report", "out").code == 0
    rows = rows_of("out/runs.csv")
    assert [(row["seed"], row["time_limit"]) for row in rows] == [
        ("0", "3"),
        ("1", "3"),
        ("0", "6"),
        ("1", "6"),
    ]
    assert (rows[0]["best_known"], float(rows[0]["rpd"])) == ("1278", pytest.approx(100 * 8 / 1278))
    assert rows[0]["best_known_source"].startswith("published bounds of ta001")
    runs = experiments.compare("ta001", "neh", seeds=[3, 5], time_per_operation=0.5)
    assert list(zip(runs.seed, runs.time_limit, strict=True)) == [(3, 0.05), (5, 0.05)]


def test_a_built_in_heuristic_keeps_its_trace():
    result = experiments.solve(bnb.read("ta001"), "neh")
    assert result.trace[-1][1:] == (1286, None)


def test_a_study_s_own_tables_count_no_late_or_refuted_proof():
    def proof(objective, seconds):
        return {"status": "optimal", "objective": objective, "bound": objective, "seconds": seconds}

    runs = [(proof(1, 1), proof(1, 70)), (proof(2, 1), proof(3, 1))]
    assert Outcome(*journal({"a": runs})).detailed_runs().proven.tolist() == [True, False, True, False]
