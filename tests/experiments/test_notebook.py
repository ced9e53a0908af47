"""Work from a notebook: frames, charts, reprs, and the example."""

import io
import json
import re
import warnings
from dataclasses import replace
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

import bnb
import experiments
from experiments.report import fonts
from experiments.report.gantt import picture
from experiments.report.gantt_rows import tags
from tests.support import optimum

ORDERS = bnb.Tardiness([10, 1.5], [0, 1], [20.1, 2], name="orders", job_names=["long", "=short"])
CHINESE = bnb.FlowShop([[1, 2], [2, 1]], job_names=["齿轮", "传动轴"])


@pytest.fixture(autouse=True)
def _no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def in_order(instance):
    return bnb.from_order(instance, range(instance.num_jobs))


def texts(axes):
    axes.figure.draw_without_rendering()
    return [text.get_text() for text in axes.findobj(Text)]


def test_the_example_notebook_runs(tmp_path, monkeypatch, no_plots):
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((Path(__file__).parents[2] / "docs/example.ipynb").read_text(encoding="utf-8"))
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["result"].status == "optimal"
    line = names["line"]
    assert bnb.check(line, bnb.formats.read_schedule("plan.xlsx", line).schedule) == optimum(line)
    assert names["runs"].groupby("method").rpd.mean()["neh"] == pytest.approx(3.30, abs=0.005)


@pytest.mark.parametrize("opened", [io.StringIO, lambda text: pd.read_csv(io.StringIO(text))])
def test_a_frame_or_a_stream_is_one_source_of_a_comparison(opened):
    runs = experiments.compare(opened("job,processing,release,due\na,2,0,1\nb,1,0,1\n"), "enumeration")
    assert runs.objective.tolist() == [2]


def test_a_frame_is_sorted_by_time_and_has_exact_lateness():
    result = bnb.from_order(ORDERS, [1, 0])
    result.schedule.reverse()
    assert experiments.schedule_frame(ORDERS, result).to_dict("list") == {
        "job": ["=short", "long"],
        "operation": [0, 0],
        "machine": [0, 0],
        "start": [1, 2.5],
        "end": [2.5, 12.5],
        "due": [2, 20.1],
        "lateness": [0.5, -7.6],
        "tardiness": [0.5, 0],
    }
    assert list(experiments.schedule_frame(CHINESE, in_order(CHINESE))) == list(bnb.Operation._fields)


@pytest.mark.parametrize("call", [experiments.schedule_frame, experiments.gantt])
def test_a_result_must_have_a_schedule_of_this_instance(call):
    with pytest.raises(bnb.InputError, match="no schedule; its status is unknown"):
        call(ORDERS, bnb.Result("unknown"))
    with pytest.raises(bnb.ScheduleError):
        call(ORDERS, in_order(CHINESE))
    with pytest.raises(TypeError, match="an instance and its result"):
        call(in_order(ORDERS), ORDERS)
    assert not pyplot.get_fignums()


def test_thirty_long_names_are_all_in_the_key_and_on_the_figure():
    names = [f"Order {4700 + job}: $_a^$ hydraulic pump cover" for job in range(30)]
    shop = bnb.FlowShop([[5, 7]] * 30, name="week", job_names=names)
    axes = experiments.gantt(shop, in_order(shop))
    shown = texts(axes)
    assert axes.get_title("left") == "week: makespan 215, feasible"
    assert all(shown.count(str(job)) >= 2 and f"{job}: {name}" in shown for job, name in enumerate(names))
    assert all(
        axes.figure.bbox.contains(*corner) for corner in axes.get_legend().get_window_extent().corners()
    )


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["A", "B7"], ["A", "B7"]),
        (["Order 1", "Order 12"], ["1", "12"]),
        (["Gear 1", "Shaft 1"], ["0", "1"]),
        (["1", "47110815"], ["#0", "#1"]),
    ],
)
def test_a_tag_never_passes_for_another_job(names, expected):
    assert tags(replace(CHINESE, job_names=names)) == expected


def test_parallel_machines_show_due_dates_and_lateness_on_the_given_axes():
    presses = bnb.Parallel(2, [4, 3, 5], [1, 1, 2], due=[9, 3, 6], machine_names=["old", "new"])
    figure = Figure(figsize=(7, 3))
    axes = figure.add_subplot()
    assert experiments.gantt(presses, in_order(presses), axes) is axes
    assert {"old", "new", "due", "late by", "parallel: weighted tardiness 4, feasible"} <= set(texts(axes))
    *_, due, late, _early = axes.collections
    assert sorted(due.get_offsets()[:, 0]) == [3, 6, 9]
    assert [line[:, 0].tolist() for line in late.get_segments()] == [[6, 8]]
    assert (figure.get_size_inches().tolist(), pyplot.get_fignums()) == ([7, 3], [])


def test_chinese_names_get_a_font():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            axes = experiments.gantt(CHINESE, in_order(CHINESE))
        except fonts.MissingFont:
            pytest.skip("needs a font for Chinese")
        assert "齿轮" in texts(axes)  # matplotlib warns of each character that it can't draw


def test_without_a_font_the_user_is_told_what_to_install(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    with pytest.warns(bnb.InputWarning, match="传动.*apt install fonts-noto-cjk"):
        picture(CHINESE, in_order(CHINESE), "png")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "齿轮" in picture(CHINESE, in_order(CHINESE), "svg").decode()


def test_reprs_are_short():
    large = bnb.read("ta111")
    result = replace(in_order(large), bound=0, message="<b>" * 30)
    assert repr(large) == "<FlowShop 'ta111': 500 jobs, 20 machines>"
    assert repr(CHINESE) == "FlowShop(processing=((1, 2), (2, 1)))"
    assert repr(result).startswith(
        "<Result: status feasible, objective 30121, bound 0, gap 100%, operations 10000"
    )
    assert set(re.findall(r"<(\w+)", result._repr_html_())) == {"table", "tr", "th", "td"}
