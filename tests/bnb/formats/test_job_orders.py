"""A list of jobs in place of a schedule."""

import pytest

NAMED = "job,processing,release,due\nbig frame,10,0,14\nwheel,1,1,3\nchain,4,2,9\n"


@pytest.fixture
def check(cli, write):
    def check(order, instance=NAMED):
        return cli("check", write("orders.csv", instance), write("order.txt", order))

    return check


@pytest.mark.parametrize(
    "text",
    [
        *(
            "1 2 0",
            "1, 2, 0\n",
            "1\r\n2\r\n0\r\n",
            "1;2;0",
            "1\t2\t0",
            "[1, 2, 0]",
            "(1, 2, 0)",
            "[1 2 0]",
            "1 2\n0",
        ),
        *("2 3 1", "job\n1\n2\n0", '{"order": [1, 2, 0], "objective": 2}', '["wheel", "chain", "big frame"]'),
        *("  job order: wheel, chain, big frame", "wheel\nchain\nbig frame\n", 'wheel chain "big frame"'),
    ],
)
def test_a_list_as_people_write_it(check, text):
    done = check(text)
    assert (done.out, "counted from 1" in done.err) == ("valid: total tardiness 2\n", text == "2 3 1")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2", "job 0 is listed 0 times, not 1"),
        ("0 1 1 2", "job 1 is listed 2 times, not 1"),
        ("0 1 3", "no job '3'"),
        ("wheel, chian, big frame", "no job 'chian'"),
        ('{"order": [1, 2, 0], "objective": 1}', "its objective is 2, not the 1 claimed"),
        ('{"order": [2, 3, 1]}', "each job from 0 to 2"),
    ],
)
def test_a_wrong_list_is_invalid(check, text, cause):
    done = check(text)
    assert (done.code, cause in done.err) == (1, True), done.err


def test_numbers_that_are_names_are_names(check):
    assert check("3 1 2", "job,processing,release,due\n2,10,0,14\n3,1,1,3\n1,4,2,9\n").out.endswith(" 2\n")


def test_a_job_shop_lists_a_job_once_per_operation(cli, write):
    shop = write("shop.json", '{"problem": "job-shop", "jobs": [[[0, 3], [1, 2]], [[1, 4], [0, 1]]]}')
    assert cli("check", shop, write("order", "1 0 0 1")).out == "valid: makespan 6\n"
    assert "job 0 is listed 1 times, not 2" in cli("check", shop, write("order", "1 0")).err
