"""Power spectra, and the evenly spaced rows that they want."""

import numpy as np
import pytest
import scipy

import pvn
from pvn.cli import main
from pvn.numerics.spectra import WINDOWS, power_spectrum
from pvn.results.spectrum import of_column

SWING = {"hbar": 0.5, "potential": "2*x**2", "initial": {"gaussian": {"x0": 1, "sigma_x": 0.4}}, "time": {"end": 20}}


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("rows", [50, 51])
def test_parseval(window, rows):
    values, weights = np.random.default_rng(0).normal(3, 1, rows), WINDOWS[window](np.abs(np.linspace(-1, 1, rows)))
    omega, power = power_spectrum(values, 0.3, window)
    variance = np.average((values - np.average(values, weights=weights)) ** 2, weights=weights**2)
    assert scipy.integrate.trapezoid(power, omega) == pytest.approx(variance, rel=1e-12) and omega[-1] == pytest.approx(
        np.pi / 0.3
    )


def test_uneven_rows_are_interpolated_or_refused():
    t = np.r_[np.arange(0, 30, 0.2), np.arange(30, 60, 0.3)]
    found = of_column("f", t, np.cos(2 * t), 1.0, "hann")
    omega, power = found.columns["omega"], found.columns["power"]
    assert omega[power.argmax()] == pytest.approx(2, abs=0.01) and not found.doubt
    assert scipy.integrate.trapezoid(power, omega) == pytest.approx(0.5, rel=1e-4)
    for times, message in ((t[(t < 20) | (t > 25)], "too uneven"), (t[:5], "at least 8 rows")):
        with pytest.raises(pvn.InputError, match=f"{message}.*series_interval"):
            of_column("f", times, np.cos(times), 1.0, "hann")
    with pytest.raises(pvn.InputError, match="no value at t = 0"):
        of_column("f", t, np.r_[np.nan, t[1:]], 1.0, "hann")


@pytest.mark.slow
def test_the_search_keeps_the_rows_and_the_command_writes_the_spectrum(run, folder, capsys):
    output = {"series_interval": 0.25, "snapshots": [1.1, 5], "observables": {"a/b": "x*cos(10*t)"}, "populations": 2}
    result = run(SWING, {"output": output}, "out")
    assert result.series["t"].tolist() == (np.arange(81) / 4).tolist() and result.times.tolist() == [1.1, 5]
    assert main(["spectrum", "out", "x_mean"]) == 0 and not capsys.readouterr().err
    saved = np.genfromtxt("out/spectrum-x_mean.csv", delimiter=",", names=True)
    assert saved["energy"][saved["power"].argmax()] == pytest.approx(1, abs=0.02)
    assert np.array_equal(saved["power"], pvn.spectrum("out", "x_mean")["power"])
    with pytest.warns(pvn.PvnWarning, match=r"highest frequency.*output.series_interval: 0.12.*\[aliasing\]"):
        pvn.spectrum(result, "a/b", save=True)
    for column, window, message in (("x_meen", None, "x_mean"), ("x_mean", "ham", "hann, blackman")):
        with pytest.raises(pvn.InputError, match=message):
            pvn.spectrum(result, column, window=window)
    assert main(["plot", "out"]) == 0
    drawn = {path.stem for path in (folder / "out" / "plots").iterdir()}
    assert {"spectrum-x_mean", "spectrum-a%2Fb", "populations"} <= drawn
