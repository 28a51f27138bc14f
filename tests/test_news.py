"News on real vintages."

import tarfile

import pandas as pd
import pytest

from bsgs import ExtrapolationWarning, news, nowcast, read


def test_news_in_spring_2020_adds_up_and_names_what_collapsed(shared, tmp_path):
    with tarfile.open(shared / "fred-md/all-vintages.tar.xz") as archive:
        for member in archive:
            if member.name.endswith(("2020-04.csv", "2020-05.csv")):
                (tmp_path / member.name[-11:]).write_bytes(archive.extractfile(member).read())
    gdp = read(shared / "downloads/GDPC1_to2023Q1_DATE.csv").pick()[:"2020Q1"]
    with pytest.warns(ExtrapolationWarning):
        old, new = (
            nowcast(gdp, read(tmp_path / f"2020-{month}.csv"), model="midas", random_state=0) for month in ("04", "05")
        )
    moved = news(old, new)

    assert str(moved.period) == "2020Q2" and moved.change < -5
    assert moved.table["total"].sum() + moved.reestimation == pytest.approx(new.mean - old.mean, abs=1e-9)
    assert moved.releases["impact"].sum() == pytest.approx(moved.parts["releases"])
    assert moved.parts["releases"] < 0.6 * moved.change and abs(moved.change) > 5 * moved.change_mcse

    # The largest items are output, jobs and spending, each far below anything expected of it.
    largest = moved.releases.head(4)
    scales = new.lag_weights.groupby("series")["scale"].first()[largest["series"]].to_numpy()
    assert (largest["impact"] < 0).all() and (abs(largest["actual"] - largest["expected"]) > 6 * scales).all()
    assert set(largest["period"]) <= {"2020-03", "2020-04"}
    assert pd.Series(new.series["category"][largest["series"]]).str.contains("Output|Labo|Consumption").all()
