"""What each page says of its outputs, as a check that any seed's path should pass.

A check gets the outputs of its page in order. Another processor rounds differently and the search
is chaotic, so it compares them with the problem's true answer, and never with the digits shown.
"""

import re

from pytest import approx

NUMBER = re.compile(r"-?\d+(?:,\d{3})*\.?\d*(?:e[-+]?\d+)?")
CLAIMS = {}


def numbers(text):
    return [float(number.replace(",", "")) for number in NUMBER.findall(text)]


def row(name, text):
    """The numbers in the line that starts with `name`."""
    return numbers(re.search(rf"(?m)^ *{name}\b(.*)", text)[1])


def of(*pages):
    return lambda check: CLAIMS.update(dict.fromkeys(pages, check))


@of("README.md", "docs/index.md")
def _(result):
    assert row("x", result) == approx([1, 1, 1], abs=0.4)
    fun, stderr, _, low, high, _ = row("fun", result)
    assert low < fun < high
    assert fun == approx(10, abs=0.2 + 4 * stderr)
    assert stderr < 0.4


@of("docs/tutorial.md")
def _(singles, answer, truths, gain, insight):
    assert len(set(numbers(singles))) > 1
    level, size, fun, stderr = numbers(answer)
    today, truly, reported, _, luckiest = numbers(truths)
    assert reported == fun == approx(truly, abs=4 * stderr)
    assert luckiest < truly - 1
    _, low, high = numbers(gain)
    assert 0 < low < high < low + 3
    assert (low + high) / 2 == approx(today - truly, abs=high - low)
    assert (today - truly) / today == approx(1 / 5, abs=0.04)
    for name, value in (("level", level), ("size", size)):
        x, _, least, most = row(name, insight)
        assert least < x == value < most
    assert row("level", insight)[2] > 30  # today's is 20
    assert row("headroom", insight)[0] < low / 3


@of("docs/questions.md")
def _(ridge):
    penalty, error = numbers(ridge)
    assert 10 <= penalty <= 80  # the weights' variance makes 25 the best on average
    assert error == approx(1.9, abs=0.15)


@of("docs/explanation/luck.md")
def _(best):
    assert numbers(best)[0] < 8


@of("docs/how-to/conditions.md")
def _(x):
    assert "'gas'" in x
    assert numbers(x) == approx([40, 0.35], abs=0.051)


@of("docs/how-to/constraints.md")
def _(shares, service):
    assert numbers(shares) == approx([1 / 2, 1 / 3, 1 / 6], abs=0.08)
    assert numbers(shares)[0] <= 0.5
    assert sum(numbers(shares)) == approx(1, abs=0.011)
    first, second = numbers(service)
    assert 400 / first + 200 / second < 201
    assert first + 2 * second < 8.6  # 8 at best


@of("docs/how-to/scipy.md")
def _(answer, gain):
    assert numbers(answer) == approx([1, 1, 2, 0], abs=0.25)
    assert numbers(gain) == [8]


@of("docs/how-to/tables.md")
def _(columns):
    assert columns.split()[:4] == ["trial", "feed_rate", "tool", "value"]


@of("docs/how-to/win-rate.md")
def _(rate):
    low, high = numbers(rate)
    assert 60 <= low < high <= low + 7


@of("docs/reference/solvers.md")
def _(extra):
    assert numbers(extra) == [5, 5, 0]


@of("docs/how-to/baseline.md")
def _(gain, stop):
    estimate, stderr, _, low, _, baseline = numbers(gain)
    assert low > 0
    assert estimate == approx(6, abs=0.3 + 4 * stderr)
    assert baseline == approx(26, abs=1)
    assert stop.split() == ["tolerance", "True"]


@of("docs/how-to/instances.md")
def _(means):
    assert numbers(means) == approx([24.7, 10, 53.3], rel=0.15)


@of("docs/how-to/explain.md")
def _(insight, shares):
    x, importance, low, high = row("rate", insight)
    assert 2e-4 < low <= x <= high < 5e-3
    assert importance > row("activation", insight)[0]
    assert row("layers", insight)[0] == 4
    assert row("headroom", insight)[0] < 0.1
    assert "layers is on its upper bound" in insight
    assert numbers(shares) == approx([80, 20], abs=5)


@of("docs/how-to/select.md")
def _(table, paired):
    assert table.splitlines()[1].split()[0] in ("river", "tunnel")
    assert re.search(r"(?m)^river .* yes$", table)
    assert re.search(r"(?m)^hills .* no$", table)
    assert row("hills", table)[-1] < 30 < row("river", table)[-1]
    assert paired.strip() == "['river']"


@of("docs/how-to/pareto.md")
def _(table, pick):
    for place, layers in enumerate([4, 3, 2, 1]):
        accuracy, _, _, latency, _, _, chosen, _ = row(place, table)
        assert chosen == layers
        assert accuracy == approx(0.95 - 0.3 / layers, abs=0.03)
        assert latency == approx(20 + 15 * layers, abs=5)
    assert numbers(pick) == [2]
