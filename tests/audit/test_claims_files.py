import pytest

from symrel import InputError, verify

GOOD = "title = 'Ünïcode'\n[[claim]]\nid = 'a'\nlatex = 'λ + λ = 2\\lambda'\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "[[claim]]\nid = 'a'\nlatx = 'x = x'",
            r"c.toml:3: claim 'a': unknown key 'latx'; did you mean 'latex'",
        ),
        (
            "asume = []\n[[claim]]\nlatex = 'x = x'",
            "c.toml:1: unknown key 'asume'; did you mean 'assume'",
        ),
        ("[[claim]]\nid = 'a'", "'latex' is missing"),
        ("[[claim]]\nlatex = 3", "'latex' must be a string"),
        ("title = 'x'", "no ..claim"),
        ("[[claim]\n", "not valid TOML.*line 1"),
        ('[[claim]]\nlatex = "\\nu = \\beta"', "single"),
        (
            "[[claim]]\nlatex = 'x = x'\nassume = ['x >']",
            "c.toml:1: claim 1: cannot read the assumption",
        ),
        ("[[claim]]\nlatex = 'x = x'\nassume = ['x > 1', 'x < 1']", "claim 1: .*contradict"),
        ("[[claim]]\nlatex = 'q = 1'\ndefine = ['q = q + 1']", "circular"),
        ("[[claim]]\nlatex = 'x = x'\nerratum = 'e'\nkind = 'typo'", "kind must be"),
        ("[[claim]]\nid = 'a'\nlatex = 'x = x'\n" * 2, "c.toml:5: .*twice"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, content, message):
    (tmp_path / "c.toml").write_text(content)
    with pytest.raises(InputError, match=message):
        verify(tmp_path / "c.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_every_encoding_gives_the_same_verdict(tmp_path, encoding):
    (tmp_path / "c.toml").write_bytes(GOOD.replace("\n", "\r\n").encode(encoding))
    assert [verdict.verdict for verdict in verify(tmp_path / "c.toml")] == ["proved"]


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        ("latex = '1 = 1'", 0),
        ("latex = '1 = 2'", 1),
        ("latex = '1 = 2'\nerratum = 'known'", 0),
        ("latex = '1 = 1 = 2'\nerratum = 'known'", 0),
        ("latex = '1 = 1'\nerratum = 'not so'", 1),
        ("latex = '1 = 2'\nerratum = 'known'\ncorrection = '1 = 3'", 1),
        ("latex = '1 = ?'", 3),
    ],
)
def test_exit_status(tmp_path, claim, status):
    (tmp_path / "c.toml").write_text(f"[[claim]]\n{claim}")
    assert verify(tmp_path / "c.toml").exit_status == status
