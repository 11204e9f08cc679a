import pytest

from symrel import InputError
from symrel.tables import Table


def load(tmp_path, text):
    (tmp_path / "m.toml").write_text(text, encoding="utf-8")
    return Table.load(tmp_path / "m.toml").entries


def test_a_greek_key_and_a_no_break_space_are_forgiven(tmp_path):
    text = "λ = 1\nμ_1\xa0=\xa02\nlatex = '''\nλ = 3'''\n"
    assert load(tmp_path, text) == {"λ": 1, "μ_1": 2, "latex": "λ = 3"}


def test_another_fault_is_still_placed(tmp_path):
    with pytest.raises(InputError, match="line 2"):
        load(tmp_path, "λ = 1\nμ = = 2\n")
