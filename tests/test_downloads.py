"""Downloads, against an imitation of the St. Louis Fed's services on loopback."""

import io
import shutil
import socket
import ssl
import struct
import subprocess
import threading
import time
import traceback
import warnings
import zipfile
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import certifi
import pandas as pd
import pytest

from bsgs import DownloadError, Vintages, alfred, fred, fred_md, snapshot
from bsgs.cli.app import main
from bsgs.core.notes import FRED_NOTICE
from bsgs.sources import download, fredmd_download

KEY = "0123456789abcdef0123456789abcdef"
FILES = "/-/media/project/frbstl/stlouisfed/research/fred-md/"
INDEX = urlsplit(fredmd_download.INDEX).path
GRAPH, ARCHIVE = "/graph/fredgraph.csv", "/graph/alfredgraph.csv"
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
                held = f'realtime_start="{max(start, first)}" realtime_end="{min(end, last)}"'
                rows.append(f'<observation {held} date="{period}" value="{value}"/>')
    offset = int(query.get("offset", 0))
    return 200, f'<{tag} count="{len(rows)}" offset="{offset}">{"".join(rows[offset : offset + 2])}</{tag}>'.encode()


class Handler(BaseHTTPRequestHandler):
    """Gives a path's answers in turn, repeating the last. An answer is a body, a status, both with headers, or a fault,
    or a function of the request that gives one."""

    def do_GET(self):
        path, query = urlsplit(self.path).path, dict(parse_qsl(urlsplit(self.path).query))
        self.server.asked.append(path)
        answers = self.server.answers.get(path) or [api(path, query) if path.startswith("/fred/") else 404]
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        answer = answer(self, query) if callable(answer) else answer
        if answer == "silence":
            self.server.over.wait(10)
        if answer == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.connection.close()
        if answer in ("silence", "hang up", "reset"):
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
    monkeypatch.setattr(import_module("bsgs.sources.fred"), "_was_down", set())
    monkeypatch.setattr(download, "_agents", list(download._agents))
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
        (403, "refused the request", 2),
        (404, "no such file", 1),
        (PAGE, "web page in place of data", 2),
        (b"", "empty", 1),
        (500, "HTTP 500", 5),
        ("cut short", "cut short", 5),
        ("hang up", "cut short", 5),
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


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(download, "RETRY_POLICY", download.RetryPolicy(timeout=0.5))


def test_silence_everywhere_is_waited_for_once_however_many_series(site, impatient):
    site.answers = {GRAPH: ["silence"], ARCHIVE: ["silence"]}
    with pytest.raises(DownloadError, match="silent"):
        fred(["A", "B", "C"], errors="note")
    assert site.asked == [GRAPH, GRAPH, ARCHIVE, ARCHIVE]


@pytest.mark.parametrize("ignored", ["bsgs", "Python-urllib"])
def test_a_server_that_ignores_one_user_agent_costs_one_timeout(site, impatient, ignored):
    site.answers[GRAPH] = [lambda request, _: "silence" if request.headers["User-Agent"].startswith(ignored) else GDP]
    assert list(fred(["A", "B", "C"])) == ["A", "B", "C"] and len(site.asked) <= 4


def test_a_server_that_is_down_gives_way_to_the_next(site, impatient, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    site.answers = {"/fred/series/observations": [504], GRAPH: ["silence"], ARCHIVE: [GDP]}
    assert list(fred(["A", "B"])["B"]) == [100, 101, 102]
    assert len(fred("C").pick()) == 3 and site.asked[4:] == [GRAPH, GRAPH, ARCHIVE, ARCHIVE, ARCHIVE]


def test_a_silent_index_page_gives_way_to_the_known_addresses(site, impatient):
    site.answers = {INDEX: ["silence"], f"{FILES}monthly/2026-06-md.csv": [monthly("2026-06")], GRAPH: [GDP]}
    with warnings.catch_warnings(action="error"):
        assert fred_md()[1].vintage == "2026-06"


@pytest.mark.parametrize("status", [429, 423])
@pytest.mark.parametrize("headers", [{}, {"Retry-After": "1"}, {"Retry-After": "90"}])
def test_a_rate_limit_of_a_minute_is_waited_out(site, status, headers):
    site.answers[GRAPH] = [lambda *_: GDP if site.clock.now >= 60 else (status, b"", headers)]
    assert len(fred("GDPC1").pick()) == 3 and min(site.clock.waits) >= int(headers.get("Retry-After", 1))


def test_a_rate_limit_that_never_lifts_is_an_error(site):
    site.answers = {GRAPH: [429], ARCHIVE: [GDP]}
    with pytest.raises(DownloadError, match="too busy"):
        fred(["A", "B"], errors="note")
    assert 60 < site.clock.now < 90 and ARCHIVE not in site.asked


def test_series_that_fail_can_be_left_out_with_a_note(site):
    names, seen = [f"S{i}" for i in range(35)], []
    site.answers[GRAPH] = [lambda _, query: {"S3": 404, "S20": b"nonsense"}.get(query["id"], GDP)]
    with pytest.warns(UserWarning, match="without 'S3'.*'S20'"):
        panel = fred(names, errors="note", progress=seen.append)
    assert set(names) - set(panel) == {"S3", "S20"} and seen == names
    assert [note.split()[0] for note in panel.notes] == ["S3", "S20"] and "no such file" in panel.notes[0]
    with pytest.raises(DownloadError, match="S3"):
        fred(names)


@pytest.mark.parametrize("answer", [403, 500, PAGE, b"<h1>Blocked</h1>", b'{"error": "blocked"}', "reset"])
@pytest.mark.parametrize("key", ["", KEY])
def test_any_failure_gives_way_to_the_next_address_which_then_comes_first(site, monkeypatch, answer, key):
    monkeypatch.setenv("FRED_API_KEY", key)
    site.answers = {"/fred/series/observations": [answer], GRAPH: [answer], ARCHIVE: [GDP]}
    assert list(fred(["A", "B"])["B"]) == [100, 101, 102]
    assert site.asked[-3:] == [GRAPH, ARCHIVE, ARCHIVE]


def test_a_refusal_of_one_series_does_not_cost_the_others(site):
    site.answers[GRAPH] = [lambda _, query: 403 if query["id"] == "A" else GDP]
    with pytest.warns(UserWarning, match="without 'A'.*refused"):
        assert list(fred(["A", "B"], errors="note")) == ["B"]


def test_a_wrong_key_is_reported_and_not_needed(site, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", "wrong")
    site.answers[GRAPH] = [GDP]
    with pytest.warns(UserWarning, match="not registered.*Check FRED_API_KEY") as said:
        assert list(fred(["A", "B"])) == ["A", "B"]
    assert len(said) == 1


@pytest.mark.parametrize("fault", ["reset", "hang up"])
@pytest.mark.parametrize("ignored", ["bsgs", "Python-urllib"])
def test_a_server_that_drops_one_user_agent_is_asked_by_the_other(site, ignored, fault):
    site.answers[GRAPH] = [lambda request, _: fault if request.headers["User-Agent"].startswith(ignored) else GDP]
    assert list(fred(["A", "B", "C"])) == ["A", "B", "C"] and len(site.asked) <= 4


def test_an_error_at_one_address_of_fred_md_gives_way_to_the_next(site):
    site.answers = {f"{FILES}monthly/2026-rev-06-md.csv": [500], GRAPH: [GDP]}
    site.answers[f"{FILES}monthly/2026-06-md.csv"] = [monthly("2026-06")]
    assert fred_md()[1].vintage == "2026-06"


NOT_YET = 400, b'<error message="Bad Request.  The series does not exist in ALFRED but may exist in FRED."/>'


@pytest.mark.parametrize("answers", [[NOT_YET], []], ids=["refused", "empty"])
def test_a_day_before_the_first_vintage_is_named_as_such(site, tmp_path, monkeypatch, answers):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    site.answers["/fred/series/observations"] = answers
    with pytest.raises(DownloadError, match=r"vintages of it start on 2020-01-30.*may well have been published"):
        fred("GDPC1", vintage="2019-12-31")
    assert not kept(tmp_path)


@pytest.mark.parametrize("answer", [404, GDP.replace(b"GDPC1", b"GDPC1_20260430")])
def test_without_a_key_too_later_data_never_stand_in_for_a_vintage(site, answer):
    site.answers[ARCHIVE] = [answer]
    with pytest.raises(DownloadError, match="vintages of it may start later"):
        fred("GDPC1", vintage="2019-12-31")


def test_a_withdrawn_value_leaves_the_vintages(site, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    monkeypatch.setitem(globals(), "RELEASES", [("2019-01-01", "98", "2020-01-30", "2020-04-28"), *RELEASES])
    store = alfred("GDPC1")
    assert [store.as_of(day).pick().iloc[0] for day in store.dates] == [98, 99, 99]


def test_a_vintage_is_not_kept_until_its_day_is_over_in_st_louis(site, tmp_path, monkeypatch):
    class Morning(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.combine(date.today(), datetime.min.time(), UTC) + timedelta(hours=2)

    monkeypatch.setattr(import_module("bsgs.sources.fred"), "datetime", Morning)
    site.answers[ARCHIVE] = [GDP.replace(b"GDPC1", b"GDPC1_20200101")]
    days = [date.today() - timedelta(days=back) for back in (1, 2)]
    for day in days:
        fred("GDPC1", vintage=str(day))
    assert kept(tmp_path) == [f"fred/GDPC1_{days[1]}.csv"]


def test_freds_notice_is_in_the_help_the_readme_and_a_run_that_uses_the_api(site, monkeypatch, capsys):
    main(["--help"])
    assert FRED_NOTICE in " ".join(capsys.readouterr().out.split())
    assert FRED_NOTICE.partition(" By")[0] in " ".join(
        (Path(__file__).parents[1] / "README.md").read_text("utf-8").split()
    )
    for key in ("", KEY):
        monkeypatch.setenv("FRED_API_KEY", key)
        main(["nowcast", "--target", "fred:GDPC1"])
        assert capsys.readouterr().err.count(FRED_NOTICE) == bool(key)


@pytest.fixture
def authority(site, tmp_path, monkeypatch):
    "The file of the certificate that signs the site's, which now speaks HTTPS."
    if not shutil.which("openssl"):
        pytest.skip("needs openssl to make certificates")
    new = "req -new -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -config empty"
    (tmp_path / "empty").write_text("[req]\ndistinguished_name=none\n[none]\n")
    (tmp_path / "leaf").write_text("subjectAltName=IP:127.0.0.1\n")
    for command in (
        f"{new} -x509 -subj /CN=proxy -addext basicConstraints=CA:TRUE -keyout ca.key -out ca.pem",
        f"{new} -subj /CN=site -keyout site.key -out site.csr",
        "x509 -req -in site.csr -CA ca.pem -CAkey ca.key -set_serial 1 -extfile leaf -out site.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    served = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    served.load_cert_chain(tmp_path / "site.pem", tmp_path / "site.key")
    accept = site.get_request
    site.get_request = lambda: (served.wrap_socket(accept()[0], server_side=True), ("127.0.0.1", 0))
    site.answers[GRAPH] = [GDP]
    monkeypatch.setenv("BSGS_MIRROR", f"https://127.0.0.1:{site.server_port}")
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    download._trusting.cache_clear()
    yield tmp_path / "ca.pem"
    download._trusting.cache_clear()


@pytest.mark.parametrize("holder", ["certifi", "SSL_CERT_FILE", "system"])
def test_each_store_of_certificates_is_trusted_beside_the_others(authority, monkeypatch, holder):
    def lenient(make=ssl.create_default_context):
        context = make()
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # These certificates are minimal.
        return context

    files = {"certifi": "absent.pem", "SSL_CERT_FILE": certifi.where(), "system": "absent.pem", holder: str(authority)}
    paths = ssl.get_default_verify_paths()._replace(openssl_cafile=files["system"])
    monkeypatch.setattr(ssl, "_create_default_https_context", lenient)
    monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: paths)
    monkeypatch.setattr(certifi, "where", lambda: files["certifi"])
    monkeypatch.setenv("SSL_CERT_FILE", files["SSL_CERT_FILE"])
    monkeypatch.setenv("FRED_API_KEY", KEY)
    assert len(alfred("GDPC1")) == 3


def test_a_mistyped_file_of_certificates_is_named(authority, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", "absent.pem")
    with pytest.raises(DownloadError, match=r"absent\.pem, which is not a file"):
        fred("GDPC1")


def test_advice_on_a_certificate_fits_the_reason(authority, monkeypatch):
    def ask(trusted, strict):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.verify_flags |= ssl.VERIFY_X509_STRICT if strict else 0  # Python's default from 3.13.
        if trusted:
            context.load_verify_locations(authority)
        monkeypatch.setattr(ssl, "_create_default_https_context", lambda: context)
        return fred("GDPC1")

    assert len(ask(trusted=True, strict=False).pick()) == 3
    with pytest.raises(DownloadError, match=r"not trusted.*set SSL_CERT_FILE"):
        ask(trusted=False, strict=False)
    with pytest.raises(DownloadError, match=r"stricter checks of Python 3.13"):
        ask(trusted=True, strict=True)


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
    with pytest.warns(UserWarning, match="found is 2026-05, with data to 2026-04. For a later one, .* no such file"):
        gdp, panel = fred_md()
    assert panel.vintage == "2026-05" and gdp["2026Q1"] == 102 and panel.groups == {"INDPRO": "Output and income"}


@pytest.mark.filterwarnings("ignore:The newest FRED-MD")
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


def test_this_months_name_on_last_months_data_is_not_silent(site):
    site.answers = {f"{FILES}monthly/2026-06-md.csv": [monthly("2026-05")], GRAPH: [GDP]}
    with pytest.warns(UserWarning, match="data to 2026-04"):
        fred_md()


def test_gdp_comes_from_the_quarterly_database_when_fred_refuses(site):
    site.answers = {f"{FILES}monthly/2026-06-md.csv": [monthly("2026-06")], GRAPH: [403]}
    site.answers[f"{FILES}quarterly/2026-06-qd.csv"] = [quarterly("2026-06")]
    with pytest.warns(UserWarning, match="GDP is from FRED-QD 2026-06, and ends in 2026Q1.*refused"):
        assert fred_md()[0].iloc[-1] == 7


@pytest.fixture(scope="module")
def published():
    "The names and the rest of a file in the published layout, from the bundled data."
    panel = snapshot()[1]
    table = pd.DataFrame(dict(panel))["1979":"2026-05"]
    rows = table.set_axis(table.index.strftime("%m/%d/%Y")).to_csv(header=False, lineterminator="\n")
    return list(panel), "\nTransform:," + ",".join(str(panel.codes[name]) for name in panel) + "\n" + rows


@pytest.mark.parametrize("end", [[], [""], ["NEW"]])
def test_a_shifted_header_is_never_kept_and_the_corrected_file_is_preferred(site, tmp_path, published, end):
    names, rest = published
    good, bad = (("sasdate," + ",".join(head) + rest).encode() for head in (names, names[:70] + names[71:] + end))
    index = f'<html><a href="{FILES}monthly/2026-06-md.csv">'.encode()
    site.answers = {INDEX: [index], f"{FILES}monthly/2026-06-md.csv": [bad], GRAPH: [GDP]}
    with pytest.raises(DownloadError, match=r"wrong file.*Its header"):
        fred_md()
    assert not kept(tmp_path)
    site.answers[f"{FILES}monthly/2026-rev-06-md.csv"], site.asked = [good], []
    assert list(fred_md()[1]) == names and (tmp_path / "fred-md/2026-06.csv").read_bytes() == good
    assert f"{FILES}monthly/2026-06-md.csv" not in site.asked


@pytest.mark.parametrize("listed", [True, False])
def test_an_archive_is_found_under_a_later_years_name(site, monkeypatch, listed):
    monkeypatch.setattr(fredmd_download, "_this_month", lambda: pd.Period("2029-02"))
    names = {"md": "2015-01", "qd": "2018-05"}
    for kind, make in (("md", monthly), ("qd", quarterly)):
        path = f"{FILES}historical-vintages-of-fred-{kind}-{names[kind]}-to-2027-12.zip"
        names[kind] = f"/moved/FRED_{kind.upper()}_vintages_2015-2028.zip" if listed else path
        site.answers[names[kind]] = [zipped({"2026-03.csv": b"faulty", "2026-rev-03.csv": make("2026-03")})]
    site.answers[INDEX] = [("<html>" + "".join(f'<a href="{n}">' for n in names.values())).encode() if listed else 403]
    assert fred_md("2026-03")[1].vintage == "2026-03"
