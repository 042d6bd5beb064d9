"""Models traced from Python functions. NumPy and SciPy, on plain numbers, give the expected values."""

import math
import operator
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.special
import stiffsweep as ss
from scipy.integrate import solve_ivp
from stiffsweep._numpy import COMPOSITES, SPELLINGS


def traced_values(function, rows):
    """function(p) for each row of parameters, as one Euler step of length 1 from zero."""
    size = np.size(function(rows[0]))
    model = ss.Model.from_function(lambda t, y, p: function(p[:]), y0=[0] * size, p=rows[0])
    table = dict(zip(model.parameters, rows.T, strict=True))
    result = ss.solve(model, params=table, t_end=1, method="euler", step=1, backend="reference")
    return np.hstack([result[name].values for name in model.states])


def assert_traces(function, rows):
    expected = [np.ravel(function(row)).astype(float) for row in rows]
    np.testing.assert_allclose(traced_values(function, rows), expected, rtol=1e-12)


@pytest.mark.parametrize("name", sorted({*SPELLINGS, *COMPOSITES} - {"clip", "invert", "bitwise_and", "bitwise_or"}))
def test_each_elementwise_function_keeps_its_digits_from_tiny_to_large(name):
    ufunc = getattr(np, name, None) or getattr(scipy.special, name)
    random = np.random.default_rng(1)
    rows = random.choice([-1, 1], (400, ufunc.nin)) * 10 ** random.uniform(-12, 4, (400, ufunc.nin))
    if name in ("remainder", "floor_divide"):  # a - b floor(a / b) cancels where the quotient is large
        rows = random.uniform(-9, 9, (400, 2))
    with np.errstate(all="ignore"):
        values = ufunc(*rows.T)
    assert_traces(lambda p: ufunc(*p), rows[(abs(values) < 1e300) & ((values == 0) | (abs(values) > 1e-300))])


@pytest.mark.parametrize(
    "function",
    [
        lambda p: np.sum(p, initial=5),
        lambda p: np.max(p, initial=0),
        lambda p: np.sum(p, where=p > 0, initial=1),
        lambda p: np.min(p, where=p > 0, initial=1),
        lambda p: np.prod(p, where=np.array([True, False, True, True])),
        lambda p: p.reshape(2, 2) / np.sum(p.reshape(2, 2), axis=1, keepdims=True),
        lambda p: np.sum(p.reshape(2, 1, 2), axis=(0, 2)),
        lambda p: np.sum(p[:0]) + np.prod(p[:0]) + np.mean(p),
        lambda p: np.cumsum(p) * np.linalg.norm(p),
        lambda p: np.divide(1, p, out=np.zeros_like(p), where=p > 0),
        lambda p: np.clip(p, a_min=0, a_max=None) + np.clip(p, -1, p[0] ** 2) + p.clip(-0.5, 0.5),
        lambda p: np.subtract.outer(p, p) @ np.diff(p, prepend=1),
        lambda p: [7 % p[0], 7 // p[0], 1 * ((p[0] > 0) & ~(p[1] > 0) | (p[2] > 0))],
        lambda p: np.select([p < -1, p < 1], [p**2, 3], default=-p),
        lambda p: np.interp(p, [-1, 0, 0, 1.5], [2, 3, -1, 5]) + np.interp(p[0], [0, 1], p[1:3], left=7, right=9),
        lambda p: [1 * np.any(p > 1), 1 * np.all(p > -1)],
    ],
)
def test_keywords_and_reductions_mean_what_they_do_in_numpy(function):
    assert_traces(function, np.random.default_rng(2).uniform(-2, 2, (50, 4)))


def test_a_traced_function_agrees_with_scipy_on_the_same_function():
    coupling = np.array([[-2.0, 1, 0], [1, -2, 1], [0, 1, -2]])

    def f(t, y, p):
        rate, drive = p
        dy = np.zeros_like(y)
        dy[:] = rate * coupling @ y + np.tanh(y) ** 2 - 0.1 * np.roll(y, 1) * np.sum(y**2)
        dy[0] += np.where(t < 1, drive, -drive) + np.clip(y[1], 0, 0.3) + t % 0.7 + np.dot(y, y) / 9
        dy[1:] -= np.maximum(np.exp(-np.stack([y[0], y[1]])), 0.8) + ss.erf(y[2]) + np.heaviside(t - 0.5, 0.5)
        return dy

    model = ss.Model.from_function(f, y0=[1, 0, -1], p={"rate": 3, "drive": 2})
    expected = solve_ivp(f, (0, 2), [1, 0, -1], args=([5, 2],), rtol=1e-11, atol=1e-12).y[:, -1]
    for version in (model, pickle.loads(pickle.dumps(model))):
        result = ss.solve(version, {"rate": [5]}, t_end=2, method="rodas5p", rtol=1e-10, backend="reference")
        np.testing.assert_allclose([result[name].item() for name in model.states], expected, atol=1e-7)


@pytest.mark.parametrize(
    ("function", "p"),
    [
        (lambda t, y: -6 * y, ()),
        (lambda t, y, k=6: -k * y, ()),
        (lambda t, y, k: -k * y, 6),
        (lambda t, y, k=1: -k * y, [6]),
        (lambda t, y, a, b: -a * b**2 * y, (1.5, 2)),
        (lambda t, y, a, b=1: -a * b**2 * y, (1.5, 2)),
        (lambda t, y, *args: -args[0] * args[1] * y, (2, 3)),
        (lambda t, y, p: -np.prod(p) * y, np.array([2, 3])),
        (lambda t, y, p: -p.T * p["size"] * y, pd.Series({"T": 2, "size": 3})),
    ],
)
def test_parameters_arrive_as_they_would_from_scipy(function, p):
    result = ss.solve(ss.Model.from_function(function, 1, p), t_end=1, method="euler", step=1, backend="reference")
    assert result.y0.item() == -5


def test_a_narrow_peak_of_an_interpolated_table_is_not_stepped_over():
    model = ss.Model.from_function(lambda t, y: np.interp(t, [500, 500.5, 501], [0, 4, 0]), 0, t_span=(0, 1000))
    assert ss.solve(model, backend="reference").y0.item() == pytest.approx(2, rel=1e-6)


def assign_to_floats(t, y, p):
    dy = np.zeros(1)
    dy[0] = y[0]
    return dy


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda t, y, p: [1 if y[0] > 0 else 2], "np.where"),
        (lambda t, y, p: [max(y[0], 0)], "np.maximum"),
        (lambda t, y, p: [math.sin(t)], "NumPy's functions"),
        (assign_to_floats, "zeros_like"),
        (lambda t, y, p: [np.cbrt(t)], "np.cbrt cannot be traced"),
        (lambda t, y, p: np.add.at(y, [0], t), "np.add.at cannot be traced"),
        (lambda t, y, p: [np.sum(y, dtype=int)], "another dtype"),
        (lambda t, y, p: y[y > 0], "np.where"),
        (lambda t, y, p: operator.setitem(y, y < 0, 0), "np.where"),
        (lambda t, y, p: [[1, 2][int(t)]], "np.interp"),
        (lambda t, y, p: [round(t, 1)], "np.floor"),
        (lambda t, y, p: 1 if p else 0, "np.where"),
        (lambda t, y, p: np.linalg.solve([[2]], y), "np.solve cannot be traced"),
        (lambda t, y, p: [1, 2], "2 derivatives for 1 states"),
    ],
)
def test_what_cannot_be_traced_names_the_alternative(function, message):
    with pytest.raises(ss.TracingError, match=message):
        ss.Model.from_function(function, y0=[1])


@pytest.mark.parametrize(
    "function",
    [
        lambda t, y, a, b: [a - 10 * b],
        lambda t, y, a, b, /: [a - 10 * b],
        lambda t, y, a, *, b: [a - 10 * b],
        lambda t, y, c=10, a=0, b=0: [a - c * b],
        lambda t, y, a, other=0, **rest: [a - 10 * rest["b"]],
        lambda t, y, first, second: [second - 10 * first],
    ],
)
def test_parameters_are_bound_by_name_where_the_names_match(function):
    model = ss.Model.from_function(function, [0], p={"b": 2, "a": 1})
    assert ss.solve(model, t_end=1, backend="reference").y0.item() == pytest.approx(-19)


def test_names_that_match_in_part_are_refused():
    with pytest.raises(ss.TracingError, match="no argument 'k'.*lacks 'a'"):
        ss.Model.from_function(lambda t, y, a, b: [a * b], [0], p={"b": 2, "k": 1})


@pytest.mark.parametrize(
    "function",
    [
        *(
            lambda x, f=f, order=order: f(*(np.log(x), -x)[::order])
            for f in (np.maximum, np.minimum, np.fmax, np.fmin)
            for order in (1, -1)
        ),
        lambda x: np.maximum(np.log(x), 0),
        lambda x: np.minimum(0, np.log(x)),
        lambda x: np.fmax(0, np.log(x)),
        lambda x: np.clip(np.log(x), 0, 1),
        lambda x: np.sign(np.log(x)),
        lambda x: np.heaviside(np.log(x), 0.5),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_nan_goes_where_numpy_takes_it(function):
    points = np.array([-1, 0.3, 2])
    model = ss.Model.from_function(lambda t, y, p: [function(p[0])], [0], [1])
    result = ss.solve(model, {"p0": points}, t_end=1, backend="reference")
    np.testing.assert_allclose(result.y0.where(result.status == 0).values.ravel(), function(points), atol=1e-12)
