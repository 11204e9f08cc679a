"""State diagrams in one line, for the tests."""

STANDBY = "A B a; B C b; B A r; C B r"


def diagram(transitions, clocks=None, up="A B", **more):
    """``FROM TO RATE_OR_CLOCK [key=value ...]; ...`` with the parameters a = 1, b = 1/2 and c = 2."""
    rows, clocks = [], clocks or {}
    for line in transitions.split(";"):
        source, target, how, *extras = line.split()
        kind = "clock" if how in clocks else "rate"
        rows.append({"from": source, "to": target, kind: how, **dict(x.split("=") for x in extras)})
    parameters = {"a": 1, "b": "1/2", "c": 2}
    return {
        "initial": "A",
        "up": up.split(),
        "transitions": rows,
        "clocks": clocks,
        "parameters": parameters,
    } | more
