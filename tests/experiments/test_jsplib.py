import pandas as pd

from experiments.studies.jsplib import tables

COLUMNS = ["instance", "time_limit", "proven", "seconds", "rpd"]


def families(*runs):
    frame = pd.DataFrame(runs, columns=COLUMNS).assign(method="bnb", gap=0.0)
    return tables(frame)["families"].set_index("family")


def test_the_open_shops_have_families_of_their_own():
    names = ["la40", "ta40", "ta41", "ta50", "ta51", "dmu05", "dmu40", "dmu41", "dmu80"]
    names += ["tai_100_100_1", "tai_100_1000_1", "dct-long-100-10000-1", "bel00"]
    table = families(*[(name, 60, False, 60.0, 1.0) for name in names])
    assert table.runs.to_dict() == {
        "ft, la, abz, orb, swv, yn": 1,
        "ta41-50": 2,
        "other ta": 2,
        "dmu41-80": 2,
        "other dmu": 2,
        "tai, 100 x 100": 1,
        "other tai": 1,
        "dct": 1,
        "bel": 1,
        "all": 13,
    }


def test_the_sample_is_not_counted():
    table = families(
        ("la01", 60, True, 1.0, 0.0),
        ("la01", 10, True, 1.0, 0.0),
        ("la02", 60, False, 70.0, 0.0),
        ("la03", 60, False, 1.0, 3.0),
    )
    assert table.loc["all", ["runs", "proven", "mean_rpd", "longest_run"]].tolist() == [3, 1, 1.0, 70.0]
