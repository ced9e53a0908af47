from itertools import islice, repeat

import bnb
from bnb.search import Limits, Search
from bnb.search.scheduler import FIRST, Part, Scheduler


def logging(log, name, works, **keywords):
    def slices():
        for work in works:
            log.append(name)
            yield work

    return Part(name, slices(), **keywords)


def test_a_start_runs_to_its_end_and_then_the_leader_earns_the_others_their_shares():
    log = []
    parts = [
        logging(log, "s", [0, 50], credit=FIRST),
        logging(log, "h", repeat(1), share=2, credit=1),
        logging(log, "b", repeat(2), share=lambda: 1),
        logging(log, "x", repeat(1)),
    ]
    list(islice(Scheduler(parts), 14))
    assert "".join(log) == "ssh" + "xhhb" + "xhh" + "xhhb"
    assert [part.work for part in parts] == [50, 7, 4, 3]


def test_the_part_before_a_leader_that_ends_or_waits_takes_over():
    log = []
    parts = [logging(log, "h", [1] * 3), logging(log, "x", [1] * 2, ready=lambda: len(log) != 1)]
    assert list(Scheduler(parts)) == [1] * 5
    assert "".join(log) == "xhxhh"


def test_a_search_without_time_has_one_turn_and_can_go_on_later():
    log, search = [], Search(bnb.FlowShop([[1]]), Limits(time_limit=0))
    scheduler = Scheduler([logging(log, "s", [0], credit=FIRST), logging(log, "x", [1] * 3)])
    scheduler.run(search)
    assert log == ["s"]
    search.extend(float("inf"))
    scheduler.run(search)
    assert "".join(log) == "sxxx"
