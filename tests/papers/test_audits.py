import shutil
import subprocess

import pytest

from docs import errata
from symrel.audit.document import paper_names
from tests.support import audited

pytestmark = pytest.mark.parametrize(
    "paper", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in paper_names()]
)


def test_all_is_decided_nearly_all_proved_and_every_erratum_corrected(paper):
    report = audited(paper)
    assert report.exit_status == 0, report.to_text()
    holding = [verdict.verdict for verdict in report if verdict.holds]
    assert holding.count("proved") >= 0.9 * len(holding)
    assert all(
        v.correction.verdict in ("proved", "checked") for v in report if v.verdict == "refuted"
    )


def test_the_errata_page_is_current(paper):
    assert errata.section(paper, audited(paper)) in errata.PAGE.read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_the_report_compiles_with_nothing_off_the_page(paper, tmp_path):
    audited(paper).write(tmp_path / "audit.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "audit.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert b"Overfull" not in log
