import numpy as np
import pytest

from femamg.cli.expression import parse_scalar, parse_vector

POINT = np.array([[2.0], [3.0], [0.5]])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e6j", 1e6j),
        (" -2 ^ 2 ", -4),
        ("2^-1", 0.5),
        ("1 + x^2*y", 13),
        ("sin(pi*z) + log(e)", 2),
        ("max(x, y) % 2", 1),
        ("(x > 1) + (y > 1) - (z > 1)", 2),
        ("x > 1 & y < 2", 0),
        ("x > 5 | not y < 2", 1),
        ("1 < x <= 2", 1),
        ("1 < y <= 2", 0),
        ("where(x < y, 7, 8j)", 7),
        ("1/mu0", 1e7 / (4 * np.pi)),
        ("10**20 * x", 2e20),
    ],
)
def test_values(text, value):
    term = parse_scalar(text)
    assert (term(POINT)[0] if callable(term) else term) == pytest.approx(value)


def test_vectors():
    assert parse_vector("(1, 2j)") == (1, 2j)
    assert parse_vector("0") == 0
    assert parse_vector("-y, atan2(0, x), 4")(POINT) == [-3, 0, 4]


@pytest.mark.parametrize(
    "text",
    [
        *("open('x')", "x.real", "x[0]", "'1'", "lambda: 1", "[x for x in y]", "x if y else z"),
        *("", "1 +", "2x", "1 # 2", "sin", "sin(x, y)", "sin(x=1)", "True", "t", "x == 1", "1, 2"),
        *("9**9**9**9", "1/0", "1e999", "x * 10**400", "sqrt(-1)", "1j % 2", "1 << 99", "\0"),
        *("9" * 1000, "x+" * 5000 + "x", "(" * 1000 + "x" + ")" * 1000, "-" * 3000 + "x"),
        "0<(" * 50 + "x" + ")<1" * 50,
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_refusals_are_short(text):
    with pytest.raises(ValueError) as refusal:
        parse_scalar(text)
    assert len(str(refusal.value)) < 300
