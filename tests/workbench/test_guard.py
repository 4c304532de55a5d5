"""Who is let in, and where the workbench's hands reach."""

import io
import re
from pathlib import Path

import httpx
import psutil
import pytest

from support.programs import run, running
from support.workbench import STUDY

TABLE = "flow,purity\n1,2\n2,3\n"


def test_every_route_wants_the_token(visitor):
    stranger = visitor.app.test_client()
    for rule in visitor.app.url_map.iter_rules():
        path = re.sub(r"<[^>]*>", "plant", rule.rule)
        for query in ("", "?token=wrong", "?token=ü"):
            answer = stranger.open(path + query, method="POST" if "POST" in rule.methods else "GET")
            assert (answer.status_code, "Set-Cookie" in answer.headers) == (403, False)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "plant.example:8050"},
        {"Host": "127.0.0.1:8051"},
        {"Origin": "http://plant.example"},
        {"Origin": "http://127.0.0.1:8051"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_hosts_and_origins_are_refused_even_with_the_cookie(visitor, headers):
    cookie = {"Cookie": f"{visitor.guard.cookie}={visitor.guard.token}"}
    client, form = (
        visitor.app.test_client(use_cookies=False),
        {"files": (io.BytesIO(TABLE.encode()), "a.csv")},
    )
    assert client.get("/", headers=cookie).status_code == 200
    assert client.post("/study/plant/upload/history", data=form, headers=cookie | headers).status_code == 403
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("name", ["../../up.csv", "/up.csv", ".up.csv"])
def test_an_upload_lands_in_raw_whatever_its_name(visitor, name, tmp_path):
    visitor.upload("history", TABLE, name)
    assert [path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.csv")] == [
        "project/raw/up.csv"
    ]


def test_an_upload_replaces_nothing_and_is_stored_once(visitor):
    for text in (TABLE, TABLE + "3,4\n", TABLE):
        visitor.upload("history", text, "Kolonne ü.csv")
    assert visitor.study["data"]["history"] == ["raw/Kolonne ü.csv", "raw/Kolonne ü-2.csv"]
    assert Path("raw/Kolonne ü.csv").read_text() == TABLE
    assert len(list(Path("raw").iterdir())) == 2


def test_too_large_an_upload_is_refused_with_the_stated_limit(visitor):
    assert "1 GB at most" in visitor.words("data")
    answer = visitor.client.post(
        "/study/plant/upload/history",
        content_type="multipart/form-data; boundary=x",
        environ_overrides={"CONTENT_LENGTH": str(10**9 + 1)},
    )
    assert (answer.status_code, "1 GB at most" in answer.json["mistake"]) == (413, True)


def test_files_outside_the_project_are_not_read(visitor, tmp_path):
    (tmp_path / "secret.csv").write_text(TABLE.replace("flow", "hidden"))
    visitor.upload("history", TABLE)
    Path("raw/link.csv").symlink_to(tmp_path / "secret.csv")
    assert "no file" in visitor.mistake("use/history", file="../secret.csv")
    assert "no file" in visitor.mistake("use/history", file="raw/link.csv")
    for path in ("../secret.csv", "raw/link.csv", "raw"):
        STUDY.write_text(f"kind: sensor\ndata: {{history: {path}}}\n")
        page = visitor.words("data")
        assert ("outside the project" in page, "hidden" in page) == (True, False)


def test_nothing_is_written_through_a_link(visitor, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    Path("raw").symlink_to(tmp_path / "elsewhere")
    assert "outside the project" in visitor.mistake("upload/history", files=(io.BytesIO(b"1"), "a.csv"))
    assert list((tmp_path / "elsewhere").iterdir()) == []


@pytest.mark.slow
def test_the_command_listens_on_loopback_alone_and_prints_its_address(tmp_path):
    with running("softsense", "workbench", "new", "--no-browser", cwd=tmp_path) as server:
        address = httpx.URL(server.stdout.readline().split()[-1])
        assert httpx.get(address, trust_env=False).status_code == 200
        assert httpx.get(address.copy_with(query=None), trust_env=False).status_code == 403
        sockets = psutil.Process(server.pid).net_connections()
        assert {tuple(one.laddr) for one in sockets if one.status == "LISTEN"} == {
            ("127.0.0.1", address.port)
        }
        assert "--port" in run("softsense", "workbench", "--port", address.port, cwd=tmp_path, code=2).stderr
    assert server.returncode == 0
