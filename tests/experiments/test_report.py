"""The tables and the page, on a study with a conflict, an error and hostile names."""

import json
import math
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import bnb
import experiments
from experiments.report import export, significance, statistics
from experiments.report.outcome import Section
from tests.support import rows_of

SCRIPT = "</script><script>document.title='owned'</script>"
NAMES = ["=1+1", SCRIPT, "a_b% $x^$", "../x"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report") / "out"
    instances = [
        bnb.Tardiness([10 * k, 1], [0, 1], [200, 2], name=name, job_names=[SCRIPT, "=2"])
        for k, name in zip((1, 12, 2, 3), NAMES, strict=True)
    ]
    planted = Path(__file__).with_name("planted.py")
    kinds = ("exact", "false_optimum", "plain", "raises")
    methods = [f"{planted}:{kind},name={name}" for kind, name in zip(kinds, NAMES, strict=True)]
    experiments.compare(instances, methods, out=out)
    return out


def test_names_stay_text_in_every_file(folder):
    assert [path.name for path in folder.parent.iterdir()] == ["out"]
    assert [row["method"] for row in rows_of(folder / "summary.csv")] == ["'=1+1", *NAMES[1:]]
    assert rows_of(folder / "runs.csv")[0]["instance"] == "'=1+1"
    assert (
        "<script>document"
        not in (folder / "report.html").read_text() + (folder / "tables/summary.md").read_text()
    )
    assert r"a\_b\% \$x\textasciicircum{}\$" in (folder / "tables/summary.tex").read_text()
    assert r"{c}{a\_b\% \$x\textasciicircum{}\$}" in (folder / "tables/by_size.tex").read_text()
    for name in ("profile", "proven", "growth"):
        assert (folder / f"plots/tardiness-{name}.pdf").read_bytes().startswith(b"%PDF")
        labels = set(ElementTree.parse(folder / f"plots/tardiness-{name}.svg").getroot().itertext())
        assert NAMES[0] in labels
        assert NAMES[2] not in labels  # it proves nothing


def test_large_costs_keep_every_digit(tmp_path, no_plots):
    instance = bnb.Tardiness([2**61 + 1], [0], [0], name="huge")
    experiments.compare(
        [instance], ["enumeration", f"{Path(__file__).with_name('planted.py')}:dies"], out=tmp_path
    )
    assert [row["objective"] for row in rows_of(tmp_path / "runs.csv")] == [str(2**61 + 1), ""]
    assert [row["best_known"] for row in rows_of(tmp_path / "runs.csv")] == [str(2**61 + 1)] * 2
    assert [row["best"] for row in rows_of(tmp_path / "tables/by_instance.csv")] == [str(2**61 + 1), ""]


def test_an_unproven_or_refuted_run_counts_as_its_limit(folder):
    means = [float(row["mean_seconds"]) for row in rows_of(folder / "summary.csv")]
    assert means[1:] == pytest.approx([60] * 3)


def test_the_shifted_geometric_mean():
    assert statistics.shifted_geometric_mean([0.9, 3.9]) == pytest.approx(1.9)


def test_holm():
    assert significance.holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_a_paired_ratio_uses_shared_instances_and_averages_seeds():
    seconds = [1, 2, 3, 4, 5, 6]
    rows = [(f"i{k}", "fast", each) for k, each in enumerate(seconds) for _seed in range(3)]
    rows += [(f"i{k}", "slow", 3 * each) for k, each in enumerate(seconds)] + [("extra", "slow", 1000)]
    runs = pd.DataFrame(rows, columns=["instance", "method", "counted_seconds"])
    (pair,) = statistics.ratios([Section("tardiness", "", "t", runs)]).itertuples()
    fast, slow = (math.prod(k * each + 0.1 for each in seconds) ** (1 / 6) - 0.1 for k in (1, 3))
    assert (pair.faster, pair.instances, pair.ratio) == ("fast", 6, pytest.approx(slow / fast))
    assert 2.9 < pair.low < pair.ratio < pair.high < 3.1
    assert pair.p == pair.p_holm == pytest.approx(2 / 2**6)


def test_line_breaks_and_brackets_stay_in_their_cell():
    table = pd.DataFrame({"name": ["[a]\n|b--c"], "objective": [-0.123456]})
    assert (
        export.to_latex(table).splitlines()[4] == r"{[}a{]}\textbackslash{}n\textbar{}b-{}-c & -0.123456 \\"
    )
    assert export.to_markdown(table).splitlines()[2] == r"| \[a\]\\n\|b--c |   -0.123456 |"


@pytest.fixture(scope="module")
def browser(folder):
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"]
    flags += ["disable-background-networking", "disable-component-update"]
    for flag in flags + ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        session.get((folder / "report.html").as_uri())
        yield session


def texts(browser, selector):
    query = f"[...document.querySelectorAll({json.dumps(selector)})]"
    return browser.execute_script(f"return {query}.map((each) => each.textContent)")


def test_the_page_works_in_chromium(browser):
    assert browser.title == "Comparison"
    assert texts(browser, "h2")[:3] == ["Conflicts", "Errors", "tardiness"]
    assert (
        browser.execute_script("return [...document.images].map((each) => each.naturalWidth > 0)")
        == [True]  # one method proves, on one size, and every best is 0
    )
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0

    assert texts(browser, "h1 + #findings li")[0].startswith("Runs proven optimal: =1+1 4 of 4")
    targets = (
        "[...document.querySelectorAll('nav a')].map((link) => document.querySelector(link.hash + ' h2'))"
    )
    assert browser.execute_script(f"return {targets}.map((each) => each.textContent)") == texts(
        browser, "nav a"
    )
    assert browser.find_element("css selector", "td.size").value_of_css_property("white-space") == "nowrap"

    assert texts(browser, "#instance option") == NAMES
    browser.find_elements("css selector", "#instance option")[1].click()
    assert texts(browser, "#gantt rect title") == [
        "job =2: 1 to 2, due 2",
        f"job {SCRIPT}: 2 to 122, due 200",
    ]
    assert len(texts(browser, "#bounds path")) == 4  # three objectives, and the bound that isn't 0

    objective = browser.find_element("css selector", "#runs th:nth-child(10)")
    objective.click()
    objective.click()
    descending = [str(value) for value in (119, 29, 19, 9, 0) for _ in range(2)]
    assert texts(browser, "#runs td:nth-child(10)") == [*descending, "0", "0", "", "", "", ""]
    browser.find_element("id", "filter").send_keys("off by one")
    assert len(texts(browser, "#runs tbody tr:not([hidden])")) == 4
    assert browser.get_log("browser") == []
