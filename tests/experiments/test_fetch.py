"""`bnb fetch`, against a server on loopback, with small stand-ins for the public files."""

import fnmatch
import threading
import tomllib
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import bnb
from bnb import benchmarks
from experiments.planning import fetching
from experiments.planning.study_file import built_in_studies, read_study
from tests.support import benchmark

FILES = {"reC01": "2 2\n0 3 1 2\n0 1 1 4\n", "reC03": "2 2\n0 5 1 2\n0 1 1 4\n"}
SHOPS = {"reC01": bnb.FlowShop([[3, 2], [1, 4]]), "reC03": bnb.FlowShop([[5, 2], [1, 4]])}


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("BNB_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(fetching, "GITHUB", "")  # no address, until a test starts its server
    monkeypatch.setattr(fetching, "RETRY", fetching.RETRY.new(backoff_factor=0))
    return tmp_path / "data"


@pytest.fixture
def small(monkeypatch):
    """The set `reeves`, cut down to two shops."""
    whole = benchmarks.SETS["reeves"]
    monkeypatch.setitem(
        benchmarks.SETS, "reeves", whole._replace(files={name: whole.files[name] for name in FILES})
    )
    monkeypatch.setattr(fetching, "fingerprint_of", lambda name: SHOPS[name].fingerprint)
    return benchmarks.SETS["reeves"]


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves the folder `site`. It first answers with the codes in `failures`."""

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(self.path)
            return self.send_error(served.failures.pop()) if served.failures else super().do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path / "site")) as served:
        served.url, served.asked, served.failures = f"http://127.0.0.1:{served.server_port}", [], []
        monkeypatch.setattr(fetching, "GITHUB", served.url)
        threading.Thread(target=served.serve_forever, args=[0.01], daemon=True).start()
        yield served
        served.shutdown()


@pytest.mark.filterwarnings("ignore::bnb.InputWarning")  # that the shops are read as flow shops
def test_a_set_comes_from_its_repository_and_a_study_finds_it(cli, write, small, server):
    for name, text in FILES.items():
        write(f"site/{small.repository}/{small.commit}/{small.files[name]}", text)
    server.failures = [503]
    done = cli("fetch", "reeves")
    assert (done.code, done.err, "Reeves (1995)" in done.out) == (0, "", True)
    study = read_study(write("s.toml", '[[instances]]\ndata = ["reC03", "reC01"]'))
    assert [each.fingerprint for each in study.instances] == [SHOPS[name].fingerprint for name in FILES][::-1]
    assert (cli("fetch", "reeves").code, len(server.asked)) == (0, 3)  # nothing is downloaded twice


def test_a_fetched_name_is_a_source(cli, write):
    done = cli("solve", "reC01")
    assert (done.code, "`bnb fetch reeves` gets it" in done.err) == (2, True)
    for name, text in FILES.items():
        write(f"data/{name}.txt", text)
    done = cli("solve", "reC01-reC03", "--method=enumeration")
    assert [line.split(", ")[2] for line in done.out.splitlines()] == ["makespan 7", "makespan 8"]
    assert (done.err, bnb.read("rec03").name) == ("", "reC03")
    assert bnb.read("reC01", problem="job-shop").problem == "job-shop"
    assert [each.name for each in read_study(write("s.toml", 'instances = ["reC03"]')).instances] == ["reC03"]


def test_a_file_of_a_benchmark_s_name_comes_first(cli, write):
    write("ft06", "1 2\n1 3 0 4\n")
    assert bnb.read("ft06", problem="job-shop").num_jobs == 1


def test_a_set_in_an_archive_is_downloaded_once(cli, small, server, data, tmp_path, monkeypatch):
    monkeypatch.setitem(benchmarks.SETS, "reeves", small._replace(archive="all.zip"))
    (folder := tmp_path / "site" / small.repository / small.commit).mkdir(parents=True)
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for name, text in FILES.items():
            archive.writestr(small.files[name], text)
    assert (cli("fetch", "reeves").code, len(server.asked)) == (0, 1)
    assert {path.stem: path.read_text() for path in data.iterdir()} == FILES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FILES["reC01"], "not the published content"),
        ("<html>Sign in", "not the published content"),
        (None, "not found"),
    ],
)
def test_a_mirror_s_wrong_file_is_not_kept(cli, write, small, server, data, text, cause):
    write("site/mirror/reC01.txt", "# with a comment\n" + FILES["reC01"])
    if text:
        write("site/mirror/reC03.txt", text)
    done = cli("fetch", "reeves", "--from", f"{server.url}/mirror/")
    assert (done.code, done.err.endswith(f"{cause}: reC03.txt\n"), "1 of 2" in done.out) == (2, True, True)
    assert [path.name for path in data.iterdir()] == ["reC01.txt"]


def test_a_server_that_fails_ends_the_command_with_one_line(cli, small, server):
    server.failures = [503] * 9
    done = cli("fetch", "reeves")
    assert (done.code, done.err.count("\n"), "(503 " in done.err, len(server.asked)) == (2, 1, True, 4)


def test_files_are_found_under_a_folder_and_a_changed_one_moves_aside(cli, write, small, data):
    write("mine/a/reC01.txt", FILES["reC03"])
    write("mine/b/REC01.dat", FILES["reC01"])
    write("mine/reC03", FILES["reC03"])
    write("data/reC03.txt", "my notes")
    assert cli("fetch", "reeves", "--from=mine").code == 0
    assert {name: (data / f"{name}.txt").read_text() for name in FILES} == FILES
    assert (data / "reC03-1.txt").read_text() == "my notes"
    assert "neither a folder nor" in cli("fetch", "reeves", "--from=nowhere").err


@pytest.mark.parametrize(
    ("source", "count"),
    [
        *(("reC01-reC41", 21), ("VFR20_5_1-VFR20_5_10", 10), ("wt40_001-wt100_125", 375), ("la02-la01", 0)),
        *(("dct-long-100-10000-1-dct-long-100-10000-3", 3), ("ft06-la01", 0), ("ft06-plan.csv", 0)),
    ],
)
def test_ranges(source, count):
    assert len(benchmarks.named(source)) == count


def test_a_built_in_study_says_which_command_gets_its_files():
    with pytest.warns(bnb.InputWarning, match="left out la29, abz7, swv01, swv05 .`bnb fetch jsplib`"):
        read_study("job-shop-proofs")


def test_the_built_in_studies_need_only_files_that_can_be_fetched():
    files = [each.file for each in benchmarks.ALL]
    groups = [
        group
        for path in built_in_studies().values()
        for group in tomllib.loads(path.read_text())["instances"]
    ]
    for pattern in {pattern for group in groups for pattern in group.get("data", ())}:
        assert fnmatch.filter([file.stem for file in files], pattern), pattern


@pytest.mark.filterwarnings("ignore::bnb.InputWarning")
def test_the_public_files_pass_the_check(cli):
    assert cli("fetch", "reeves", "wt", "parallel", "--from", benchmark("instances")).code == 0
    on_one, on_two = bnb.read("wt40_006"), bnb.read("wt40_006", machines=2)
    assert (on_one.problem, on_two.problem, on_two.name) == ("tardiness", "parallel", "wt40_006")
    assert bnb.read("instance1_20_3_0").num_machines == 3
