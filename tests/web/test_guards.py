"""Every request here goes to the server that the test itself has started."""

import re
import signal
import subprocess
import sys
import urllib.request

import pytest

from clo_select.tape.formats import input_limits


def test_the_page_listens_on_loopback_and_may_fetch_only_from_itself(client):
    response = client.request("GET", client.url.path)
    assert (client.url.hostname, response.status) == ("127.0.0.1", 200)
    assert response.getheader("content-security-policy").startswith("default-src 'self';")


@pytest.mark.parametrize("path", ["/", "/api/state", "/main.js", "/wrong/api/state", "/%C3%A9/", "//"])
def test_a_request_without_the_token_is_refused(client, path):
    response = client.request("GET", path)
    assert response.status == 403
    assert client.url.path.strip("/").encode() not in response.content


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_another_host_or_origin_is_refused_even_with_the_token(client, headers):
    path = f"{client.url.path}api/files/ids.txt"
    assert client.request("PUT", path, b"L1", headers).status == 403
    assert client.ask("state")["files"] == []
    assert client.request("PUT", path, b"L1", {"Origin": f"http://{client.url.netloc}"}).status == 200


@pytest.mark.parametrize(
    "deal",
    [
        "pool.include = '{}'",
        "pool.current = '{}'",
        "allocation.current = '{}'",
        "allocation.pinned = '{}'",
        "rates.index = '{}'",
        "curves.table = '{}'",
        "ratings.scale = '{}'",
        "model.factor_correlation = '{}'",
        "[[tape.join]]\nfile = '{}'",
        "[[stress]]\nmodel.factor_correlation = '{}'",
    ],
)
def test_a_deal_reads_no_file_that_was_not_uploaded(client, deal):
    private = client.workspace.folder / "private.csv"
    private.write_text("loan_id,secret\nL1,swordfish\n")
    client.ask("tape/loans.csv", "PUT", b"loan_id,notional\nL1,5\n")
    for path in (private, "../private.csv"):
        state = client.ask("deal/deal.toml", "PUT", deal.format(path).encode())
        assert "reads only what it is given" in state["faults"][""]
        assert "reads only what it is given" in client.ask("runs", "POST", [], status=400)["message"]
        assert "swordfish" not in str(client.ask("survey"))
    client.ask("files/private.csv", "PUT", private.read_bytes())
    assert client.ask("deal/deal.toml", "PUT", deal.format("private.csv").encode())["faults"] == {}


@pytest.mark.parametrize("name", ["..%5Cx.csv", ".hidden", "c:x.csv", "NUL.csv", "-", "a%00b", "x" * 300])
def test_a_name_that_is_no_plain_file_name_is_refused(client, name):
    assert "Rename it" in client.ask(f"files/{name}", "PUT", b"1", status=400)["message"]


def test_an_upload_over_the_readers_limit_leaves_the_earlier_file_whole(client, monkeypatch):
    monkeypatch.setattr(input_limits, "FILE_BYTES", 10)
    client.ask("tape/loans.csv", "PUT", b"small")
    assert "the limit is 10 bytes" in client.ask("tape/loans.csv", "PUT", b"x" * 11, status=400)["message"]
    assert [path.read_bytes() for path in client.workspace.uploads.folder.iterdir()] == [b"small"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGHUP"])
def test_the_command_deletes_the_uploads_when_it_is_closed(tmp_path, monkeypatch, ending):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    command = [sys.executable, "-m", "clo_select", "serve", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:\S+", server.stdout.readline())[0]
            upload = urllib.request.Request(f"{address}api/tape/loans.csv", b"id\n1", method="PUT")
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(upload).close()
            assert len(list(tmp_path.rglob("loans.csv"))) == 1
        finally:
            server.send_signal(getattr(signal, ending))
        assert (server.communicate(timeout=30)[1], server.returncode) == ("", 0)
    assert list(tmp_path.iterdir()) == []
