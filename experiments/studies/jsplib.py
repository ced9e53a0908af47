"""The table of the study `jsplib`: proofs and distances from the best known makespans, by family of shops."""

import re

import pandas as pd

# A shop belongs to the first family whose pattern fits its name. The open shops have rows of their own.
FAMILIES = {
    "ft, la, abz, orb, swv, yn": r"(ft|la|abz|orb|swv|yn)\d",
    "ta41-50": r"ta(4[1-9]|50)",
    "other ta": r"ta\d",
    "dmu41-80": r"dmu(4[1-9]|[5-8])",
    "other dmu": r"dmu",
    "tai, 100 x 100": r"tai_100_100_",
    "other tai": r"tai_",
    "dct": r"dct",
    "bel": r"bel",
}


def tables(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    # The sample repeats some shops with a shorter limit.
    runs = runs[runs["time_limit"] == runs["time_limit"].max()]
    runs = runs.assign(family=runs["instance"].map(_family))
    parts = {family: runs[runs["family"] == family] for family in FAMILIES} | {"all": runs}
    rows = [
        _row(family, str(method), part)
        for family, of_family in parts.items()
        for method, part in of_family.groupby("method", sort=False)
    ]
    return {"families": pd.DataFrame(rows)}


def _family(name: str) -> str | None:
    return next((family for family, pattern in FAMILIES.items() if re.match(pattern, name)), None)


def _row(family: str, method: str, runs: pd.DataFrame) -> dict[str, object]:
    return {
        "family": family,
        "method": method,
        "runs": len(runs),
        "proven": int(runs["proven"].sum()),
        "mean_rpd": runs["rpd"].mean(),
        "mean_gap": runs["gap"].mean(),
        "longest_run": round(runs["seconds"].max(), 1),
    }
