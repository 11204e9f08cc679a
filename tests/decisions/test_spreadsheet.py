from fractions import Fraction

import pytest

from symrel import Doubling, InputError

PLAIN = "name,cost,failure_probability\nKühler,1234.5,0.125\nValve,20,0.2\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


def parts(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "parts.csv"
    path.write_bytes(text.encode(encoding))
    return [(p.name, p.cost, 1 - p.reliability[0]) for p in Doubling(path, budget=1).parts]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN.replace("\n", "\r\n"), "cp1252"),
        (PLAIN.replace(",", "\t"), "utf-16"),
        (EUROPEAN, "utf-8"),
        (EUROPEAN.replace("1234,5", "1.234,50 €"), "cp1252"),
        ("sep=;\n" + EUROPEAN.replace("1234", "1.234"), "utf-8"),
        (EUROPEAN.replace("1234", "1\u00a0234").replace("0,125", "12,5 %"), "utf-8"),
        (PLAIN.replace("1234.5", '"1,234.5"').replace("0.2", "1/5"), "utf-8"),
        (
            PLAIN.replace("name,cost,failure_probability", "NAME , Cost,Failure Probability"),
            "utf-8",
        ),
        ("Spares, by cost;;\n;;\n" + EUROPEAN.replace("\n", "\n;;\n\n"), "utf-8"),
        (PLAIN.replace("\n", ",,\n"), "utf-8"),
        (PLAIN.replace("\n", ",Supplier\n"), "utf-8"),
    ],
)
def test_the_ways_a_spreadsheet_saves(tmp_path, text, encoding):
    expected = [("Kühler", Fraction("1234.5"), Fraction(1, 8)), ("Valve", 20, Fraction(1, 5))]
    assert parts(tmp_path, text, encoding) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;cost;failure_probability\nA;1.234;1/5\n", ":2: cost: '1.234' may be 1.234 or 1234"),
        (PLAIN.replace("cost", "price"), ":1: the column 'cost' is missing"),
        (PLAIN.replace("probability", "probabilty"), ":1: .*did you mean 'failure_probability'"),
        (PLAIN.replace(",20,", ",-20,"), ":3: part 'Valve': cost must be zero or more"),
        (PLAIN.replace(",20,", ",,"), ":3: part 'Valve': 'cost' is missing"),
        (PLAIN.replace(",20,", ",#REF!,"), ":3: cost: '#REF!' is not a number"),
        (PLAIN.replace("0.2", "0,2"), ":3: the row has more cells"),
        (PLAIN + "Total,1254.5,0.325\n", ":4: this looks like a row of totals"),
        (PLAIN + "Valve,1,0.1\n", ":4: part 'Valve': this name is used twice"),
        (PLAIN.replace(",1", ",$1").replace(",2", ",£2"), ": .*different currencies"),
        (PLAIN.partition("\n")[2], ": no header"),
        (PLAIN.partition("\n")[0], ": there are no rows"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match="parts.csv" + message):
        parts(tmp_path, text)
