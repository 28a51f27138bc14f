"""Downloads, against an imitation of the St. Louis Fed's services on loopback."""

import io
import threading
import time
import traceback
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

from bsgs import DownloadError, Vintages, alfred, fred, fred_md
from bsgs.sources import download, fredmd_download

KEY = "0123456789abcdef0123456789abcdef"
FILES = "/-/media/project/frbstl/stlouisfed/research/fred-md/"
INDEX = urlsplit(fredmd_download.INDEX).path
GRAPH = "/graph/fredgraph.csv"
GDP = b"observation_date,GDPC1\n2025-07-01,100\n2025-10-01,101\n2026-01-01,102\n"
PAGE = b"<!DOCTYPE html><html><body>Access denied</body></html>"
RELEASES = [  # The period, its value, and the first and last days on which that held.
    ("2019-04-01", "99", "2020-01-30", "9999-12-31"),
    ("2019-07-01", "100", "2020-01-30", "9999-12-31"),
    ("2019-10-01", "101", "2020-01-30", "2020-04-28"),
    ("2019-10-01", "101.5", "2020-04-29", "9999-12-31"),
    ("2020-01-01", ".", "2020-04-29", "2020-05-27"),
    ("2020-01-01", "98", "2020-05-28", "9999-12-31"),
]


def monthly(vintage, level=100):
    months = pd.period_range(end=pd.Period(vintage) - 1, periods=24)
    return ("sasdate,INDPRO\nTransform:,5\n" + "".join(f"{m.month}/1/{m.year},{level}\n" for m in months)).encode()


def quarterly(vintage):
    quarters = pd.period_range(end=pd.Period(vintage, "Q") - 1, periods=12)
    return ("sasdate,GDPC1\nfactors,0\ntransform,5\n" + "".join(f"{q.month}/1/{q.year},7\n" for q in quarters)).encode()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def api(path, query):
    "FRED's XML, two rows to a page."
    if query["api_key"] != KEY:
        return 400, f'<error code="400" message="The value {query["api_key"]} is not registered."/>'.encode()
    if path.endswith("vintagedates"):
        tag, rows = "vintage_dates", [f"<vintage_date>{day}</vintage_date>" for day in sorted({r[2] for r in RELEASES})]
    else:
        first, last = (query.get(f"realtime_{end}", "2026-01-01") for end in ("start", "end"))
        tag, rows = "observations", []
        for period, value, start, end in RELEASES:
            if start <= last and end >= first:
                rows.append(f'<observation realtime_start="{max(start, first)}" date="{period}" value="{value}"/>')
    offset = int(query.get("offset", 0))
    return 200, f'<{tag} count="{len(rows)}" offset="{offset}">{"".join(rows[offset : offset + 2])}</{tag}>'.encode()


class Handler(BaseHTTPRequestHandler):
    "Gives a path's answers in turn, repeating the last. An answer is a body, a status, both with headers, or a fault."

    def do_GET(self):
        path, query = urlsplit(self.path).path, dict(parse_qsl(urlsplit(self.path).query))
        self.server.asked.append(path)
        answers = self.server.answers.get(path) or [api(path, query) if path.startswith("/fred/") else 404]
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        if answer == "silence":
            self.server.over.wait(10)
        if answer in ("silence", "hang up"):
            return
        if answer == "cut short":
            answer = 200, GDP[:-15], {"Content-Length": len(GDP)}
        answer = (200, answer) if isinstance(answer, bytes) else (answer, PAGE) if isinstance(answer, int) else answer
        self.send_response(answer[0])
        for name, value in ({"Content-Length": len(answer[1])} | dict(*answer[2:])).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(answer[1])

    def log_message(self, *_):
        pass


class Clock:
    "Stands in for the time module, and records waits instead of sleeping."

    def __init__(self):
        self.now, self.waits, self.time = 0.0, [], time.time

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        self.waits += [seconds] if seconds else []


@pytest.fixture(autouse=True)
def site(monkeypatch, tmp_path):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.answers, server.asked, server.over, server.clock = {}, [], threading.Event(), Clock()
    threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
    monkeypatch.setenv("BSGS_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("BSGS_DATA", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("FRED_API_KEY", raising=False)
    monkeypatch.setattr(download, "time", server.clock)
    monkeypatch.setattr(download, "_last_request", -1.0)
    monkeypatch.setattr(fredmd_download, "_this_month", lambda: pd.Period("2026-06"))
    yield server
    server.over.set()
    server.shutdown()
    server.server_close()


def kept(folder):
    return sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())


def test_retries_back_off_and_heed_the_server(site):
    site.answers[GRAPH] = [503, "cut short", (429, b"", {"Retry-After": "17"}), GDP]
    assert list(fred("GDPC1").pick()) == [100, 101, 102]
    assert site.clock.waits == [1, 2, 17]


def test_requests_are_throttled(site):
    site.answers[GRAPH] = [GDP]
    assert list(fred(["A", "B", "C"])) == ["A", "B", "C"]
    assert site.clock.waits == [0.5, 0.5]


@pytest.mark.parametrize(
    ("answer", "reason", "requests"),
    [
        (403, "refused the request", 1),
        (404, "no such file", 1),
        (PAGE, "web page in place of data", 1),
        (b"", "empty", 1),
        (500, "HTTP 500", 4),
        ("cut short", "cut short", 4),
        ("hang up", "cut short", 4),
        ((429, b"", {"Retry-After": "3600"}), "wait of 3600 seconds", 1),
        ((200, b"", {"Content-Length": 10**10}), "which is the limit", 1),
    ],
)
def test_a_failure_says_what_to_do_and_spares_the_cache(site, tmp_path, answer, reason, requests):
    site.answers[GRAPH] = [GDP, answer]
    first = fred("GDPC1")
    with pytest.raises(DownloadError, match=f"{reason}.*fred.stlouisfed.org/series/GDPC1.*--target.*earlier download"):
        fred("GDPC1")
    assert fred("GDPC1", offline=True) == first
    assert len(site.asked) == 1 + requests and kept(tmp_path) == ["fred/GDPC1.csv"]


def test_silence_times_out(site, monkeypatch):
    monkeypatch.setattr(download, "RETRY_POLICY", download.RetryPolicy(timeout=0.05, tries=2))
    site.answers[GRAPH] = ["silence"]
    with pytest.raises(DownloadError, match="silent"):
        fred("GDPC1")


def test_an_interrupted_write_leaves_the_old_file(site, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    site.answers[GRAPH] = [GDP, GDP.replace(b"102", b"103")]
    fred("GDPC1")
    monkeypatch.setattr("os.fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fred("GDPC1")
    assert kept(tmp_path) == ["fred/GDPC1.csv"] and (tmp_path / "fred/GDPC1.csv").read_bytes() == GDP


def test_an_unwritable_cache_costs_only_a_warning(site, tmp_path):
    site.answers[GRAPH] = [GDP]
    (tmp_path / "file").touch()
    with pytest.warns(UserWarning, match="not kept"):
        assert len(fred("GDPC1", cache=tmp_path / "file").pick()) == 3


def test_pages_vintages_and_releases_through_the_api(site, tmp_path, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    monkeypatch.setattr(import_module("bsgs.sources.fred"), "_MOST_VINTAGES", 2)
    assert list(fred("GDPC1").pick()) == [99, 100, 101.5, 98] and len(site.asked) == 2
    store = alfred("GDPC1")
    assert list(store.dates.astype(str)) == ["2020-01-30", "2020-04-29", "2020-05-28"]
    for day, expected in {"2020-04-28": [99, 100, 101], "2020-04-29": [99, 100, 101.5]}.items():
        assert list(store.as_of(day).pick()) == list(fred("GDPC1", vintage=day).pick()) == expected
    site.asked.clear()
    assert fred("GDPC1", vintage="2020-04-28") == store.as_of("2020-04-28")
    assert alfred("GDPC1", offline=True).fingerprint == store.fingerprint and not site.asked
    assert Vintages(tmp_path / "alfred/GDPC1.csv").as_of("2021") == fred("GDPC1")
    assert not any(KEY in name or KEY in (tmp_path / name).read_text() for name in kept(tmp_path))


def test_a_page_that_does_not_follow_is_an_error(site, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    site.answers["/fred/series/observations"] = [api("", {"api_key": KEY})]
    with pytest.raises(DownloadError, match="2 of 4 rows"):
        fred("GDPC1")


@pytest.mark.parametrize("answer", [None, 403, 500, PAGE, b"not XML", "hang up"])
def test_the_key_is_never_shown(site, monkeypatch, answer):
    monkeypatch.setenv("FRED_API_KEY", secret := KEY[::-1])
    site.answers["/fred/series/observations"] = [answer] if answer else []
    with pytest.raises(DownloadError) as caught:
        fred("GDPC1")
    assert secret not in "".join(traceback.format_exception(caught.value))
    assert answer or "The value [key] is not registered" in str(caught.value)


def test_alfred_says_that_it_needs_a_key(site):
    with pytest.raises(DownloadError, match="FRED_API_KEY is not set"):
        alfred("GDPC1")
    assert not site.asked


def test_the_newest_vintage_is_found_without_the_index(site):
    site.answers = {INDEX: [403], f"{FILES}monthly/2026-05-md.csv": [monthly("2026-05")], GRAPH: [GDP]}
    gdp, panel = fred_md()
    assert panel.vintage == "2026-05" and gdp["2026Q1"] == 102 and panel.groups == {"INDPRO": "Output and income"}


def test_the_index_names_a_moved_and_corrected_file(site):
    links = b'<html><a href="/new/monthly/2026-rev-05-md.csv?a=1&amp;b=2"></a><a href="/new/monthly/2026-05-md.csv">'
    site.answers = {INDEX: [links], "/new/monthly/2026-rev-05-md.csv": [monthly("2026-05", 5)], GRAPH: [GDP]}
    assert fred_md()[1]["INDPRO"].iloc[-1] == 5


def test_old_data_never_stand_in_silently(site):
    address = f"{FILES}monthly/2026-03-md.csv"
    site.answers = {address: [monthly("2026-03"), 403, PAGE, monthly("2024-01"), GDP], GRAPH: [GDP]}
    with pytest.warns(UserWarning, match="newest FRED-MD found is 2026-03"):
        fred_md()
    for reason in ["refused", "web page", "not the vintage 2026-03", "not FRED-MD"]:
        with pytest.raises(DownloadError, match=f"{reason}.*fred-databases.*--predictors.*there now is 2026-03"):
            fred_md()


def test_a_past_vintage_is_downloaded_once(site, tmp_path):
    site.answers[f"{FILES}monthly/2025-rev-08-md.csv"] = [monthly("2025-08")]
    site.answers[f"{FILES}quarterly/2025-08-qd.csv"] = [quarterly("2025-08")]
    gdp, panel = fred_md("2025-08")
    site.asked.clear()
    assert fred_md("2025-08")[1] == panel and str(gdp.index[-1]) == "2025Q2" and not site.asked
    assert kept(tmp_path) == ["fred-md/2025-08.csv", "fred-qd/2025-08.csv"]


def test_early_vintages_come_from_the_archive_with_gdp_as_known_then(site):
    archive = zipped({f"old/{month}.csv": monthly(month) for month in ("2008-09", "2008-10")})
    old = b"observation_date,GDPC1_20080930\n2007-10-01,1\n2008-01-01,2\n2008-04-01,3\n"
    site.answers = {f"{FILES}historical_fred-md.zip": [archive], "/graph/alfredgraph.csv": [old, GDP]}
    gdp, panel = fred_md("2008-09")
    assert str(gdp.index[-1]) == "2008Q2" and str(panel["INDPRO"].index[-1]) == "2008-08"
    with pytest.raises(DownloadError, match="not send the data as known on 2008-10-31"):
        fred_md("2008-10")
    assert site.asked.count(f"{FILES}historical_fred-md.zip") == 1


def test_a_cache_filled_by_hand_needs_no_network(site, tmp_path):
    download.keep(tmp_path / "mine/fred-md/vintages.zip", zipped({"FRED-MD_2020m04.csv": monthly("2020-04")}))
    download.keep(tmp_path / "mine/fred-qd/2020-04-qd.csv", quarterly("2020-04"))
    assert fred_md("2020-04", cache=tmp_path / "mine")[1].vintage == "2020-04" and not site.asked
    (tmp_path / "mine/fred-qd/2020-04-qd.csv").write_bytes(PAGE)
    with pytest.raises(ValueError, match=r"2020-04-qd\.csv.*web page"):
        fred_md("2020-04", cache=tmp_path / "mine")
