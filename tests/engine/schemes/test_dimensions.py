"""Whether a step's orders hold in more dimensions."""

import pytest

import weakerror
from weakerror.app.cli.main import main
from weakerror.engine.schemes.examples import EXAMPLES
from weakerror.engine.schemes.own import typed_schemes
from weakerror.engine.schemes.series import dimensions

ON_A_LINE = (
    "y = x + (h*a(x) + w + z)/2; u = x + w + h*(2*a(y) - 7*a(x)/6 + a(x+w)/24 + a(x-w)/8); "
    "x_next = x + w + h*(a(x) + 4*a(y) + a(u))/6"
)


def typed(text):
    return typed_schemes({"mine": text}, {})[0]


@pytest.mark.parametrize(
    ("name", "orders"),
    [
        *[("euler", (1, 1)), ("heun", (2, 2)), ("lm", (1, 2)), ("sra1", (2, 2))],
        *[("trapezoidal", (2, 2)), ("tamed", None), ("lost-factor", None)],
    ],
)
def test_published_orders_hold(name, orders):
    assert dimensions.orders_in_the_plane(typed(EXAMPLES[name].text)) == orders


def test_third_order_is_lost_only_where_the_coordinates_interact():
    scheme = typed(ON_A_LINE)
    assert dimensions.orders_in_the_plane(scheme) == (2, 2)
    assert dimensions._orders(scheme, (3, 3), ((1, 0), (0, 1))) == (3, 3)


@pytest.mark.slow
def test_the_verdict_says_so(capsys):
    small = {"h": 0.2, "horizon": 0.4, "bins": 4, "scheme": "euler"}
    assert weakerror.scheme("lm", **small).any_dimension is True
    assert weakerror.scheme("tamed", **small).any_dimension is None
    assert main(["scheme", ON_A_LINE, *(f"--{name}={v}" for name, v in small.items())]) == 0
    assert (
        "in two, the finite-time order is 2 and the long-time order is 2" in capsys.readouterr().out
    )
