"""YAML keeps only the last of two equal keys."""

import pytest

from softsense.errors import InputError
from softsense.service.config import read_config, read_site

SERVER = "server: opc.tcp://127.0.0.1:1\n"


def test_a_site_refuses_a_repeated_key_but_not_one_that_overrides_a_merge(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text(f"{SERVER}sensors:\n  a: {{model: x}}\n  a: {{model: y}}\n")
    with pytest.raises(InputError, match=r"line 4: `sensors\.a` is given again, after line 3"):
        read_site(path)
    path.write_text(f"{SERVER}sensors:\n  a: &a {{model: x}}\n  b: {{<<: *a, model: y}}\n")
    assert read_site(path).sensors["b"].model == "y"


def test_a_released_kind_of_file_opens_with_one_warning(tmp_path, monkeypatch):
    path, said = tmp_path / "live.yaml", []
    monkeypatch.setattr("logging.Logger.warning", lambda _, form, text: said.append(text))
    path.write_text(f"{SERVER}poll_s: 1\npoll_s: 2\n")
    assert read_config(path).poll_s == read_config(path).poll_s == 2
    assert ["`poll_s` is given again" in text for text in said] == [True]
