"""Schedules as CSV and as workbooks."""

from decimal import Decimal

import openpyxl
import pytest

import bnb
from bnb.formats import read_schedule, write_schedule

NAMES = ["=1+1", "'=x", "007", "#N/A", '齿轮, "a"', "1.5"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "instance",
    [
        bnb.Tardiness([1.234, 0, 2, 0.1, 0.2, 3], [0] * 6, [-1, 0, 9, 9, 2, 2.5], job_names=NAMES),
        bnb.Tardiness([2**59 + 1, 1], [0, 0], [0, 3]),
        bnb.FlowShop([[Decimal("123456789.123456789"), 1e-9], [0, 0]], machine_names=["-a", "0"]),
        bnb.Parallel(2, [4, 3, 5], [1, 1, 2], due=[9, 3, 6]),
    ],
)
def test_what_is_written_reads_back(tmp_path, instance, suffix):
    result = bnb.from_order(instance, reversed(range(instance.num_jobs)))
    write_schedule(tmp_path / f"plan.{suffix}", instance, reversed(result.schedule))
    read = read_schedule(tmp_path / f"plan.{suffix}", instance).schedule
    assert sorted(read) == sorted(result.schedule)
    assert [step.start for step in read] == sorted(step.start for step in read)


def test_a_workbook_from_the_command_holds_numbers_and_no_formula(cli, write):
    write("jobs.csv", "job,processing,release,due\nlong,10,0,20\n=short,1.5,1,2\n")
    assert cli("solve", "jobs.csv", "--method=enumeration", "--schedule=plan.xlsx").code == 0
    sheet = openpyxl.load_workbook("plan.xlsx").active
    assert list(sheet.values) == [
        ("job", "operation", "machine", "start", "end", "due", "lateness", "tardiness"),
        ("=short", 0, 0, 1, 2.5, 2, 0.5, 0.5),
        ("long", 0, 0, 2.5, 12.5, 20, -7.5, 0),
    ]
    assert sheet["A2"].data_type == "s"
    checked = cli("check", "jobs.csv", "plan.xlsx")
    assert (checked.out, checked.err) == ("valid: total tardiness 0.5\n", "")
    assert cli("solve", "jobs.csv", "--method=enumeration", "--start=plan.xlsx").code == 0


def test_a_name_that_no_workbook_holds_is_refused(tmp_path):
    instance = bnb.FlowShop([[1]], job_names=["a\x01"])
    with pytest.raises(bnb.InputError, match="write CSV"):
        write_schedule(tmp_path / "plan.xlsx", instance, bnb.from_order(instance, [0]).schedule)
    assert not list(tmp_path.iterdir())
