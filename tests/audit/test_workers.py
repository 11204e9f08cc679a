import multiprocessing
import os
import time

from symrel import Claim, verify
from symrel.audit.workers import run_jobs
from tests.support import claim_of, rows


def stuck_in_c():
    yield "provisional"
    yield pow(3, 10**9 + 7, None)


def dies():
    os._exit(1)
    yield


def test_a_job_is_killed_even_inside_c_code_and_the_others_go_on():
    outcomes = run_jobs([stuck_in_c, dies, lambda: iter([1, 2])], timeout=1.5, workers=1)
    assert [outcome.value for outcome in outcomes] == ["provisional", None, 2]
    assert "time ran out" in outcomes[0].stopped
    assert "died" in outcomes[1].stopped
    assert not multiprocessing.active_children()


def test_a_claim_that_runs_out_of_time_is_undecided():
    claim = Claim("F_n = 1", computed={"F_n": lambda n: time.sleep(600)})
    (verdict,) = verify(claim, timeout=0.5)
    assert (verdict.verdict, verdict.method) == ("undecided", "time ran out after 0.5 s")


def test_verdicts_depend_on_neither_order_nor_workers():
    claims = [
        claim_of(row)
        for row in rows(r"""
            \sum_{i=1}^n 1/i > \ln(n+1) ;; n \ge 1
            \int_0^T e^{-a t} dt = 1 - e^{-a T}
            (x - 3.7)^2 > 10^{-9}
            \sum_{i=1}^n A_i = n A_1
            a^2 + b^2 \ge 2ab
        """)
    ]
    assert list(verify(*claims, workers=1)) == list(verify(*claims[::-1], workers=3))[::-1]
