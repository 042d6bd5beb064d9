"""Mechanisms in Cantera's format, against what Cantera itself makes of them."""

import pickle
from pathlib import Path

import cantera as ct
import numpy as np
import pytest
import stiffsweep as ss
from harness import EXAMPLES
from mechanism_text import NAMES, random_mechanism, write

HYDROGEN = str(EXAMPLES / "hydrogen.yaml")
AIR = "O2:1,N2:3.76"
IGNITION = {"fuel": "H2", "oxidizer": AIR, "ignition": 400, "t_end": 1, "backend": "cpu", "method": "rodas5p"}
TIGHT = {"rtol": 1e-8, "atol": 1e-17}
REACTORS = {
    "constant-pressure": lambda gas: ct.IdealGasConstPressureReactor(gas, clone=False),
    "constant-volume": lambda gas: ct.IdealGasReactor(gas, clone=False),
    "isothermal": lambda gas: ct.IdealGasConstPressureReactor(gas, energy="off", clone=False),
}


def network_of(gas, reactor="constant-pressure"):
    network = ct.ReactorNet([REACTORS[reactor](gas)])
    network.rtol, network.atol = 1e-11, 1e-20
    return network


def hydrogen_at(temperature, pressure=101325, phi=1):
    gas = ct.Solution(HYDROGEN)
    gas.TP = temperature, pressure
    gas.set_equivalence_ratio(phi, "H2", AIR)
    return gas


def delay_of(gas):
    network, threshold, history = network_of(gas), gas.T + 400, []
    while threshold > gas.T:
        history.append((network.step(), gas.T))
    times, temperatures = np.transpose(history[-4:])
    return np.polynomial.Polynomial.fit(temperatures, times, 3)(threshold)


def expect_same_rates(path, backend, seed=0):
    gas, random = ct.Solution(path), np.random.default_rng(seed)
    names = gas.species_names
    states = np.column_stack(
        [random.uniform(400, 2800, 8), 10 ** random.uniform(3, 7, 8), random.dirichlet(np.ones(len(names)), 8)]
    )
    table = dict(zip(["T", "P0", *(f"Y:{name}" for name in names)], states.T, strict=True))
    wanted = ["heating", *(f"rate:{name}" for name in names)]
    found = ss.solve(path, params=table, t_end=0, select=wanted, backend=backend)
    for i, (temperature, pressure, *fractions) in enumerate(states):
        gas.TPY = temperature, pressure, fractions
        rates = np.array([found[name].values.flat[i] for name in wanted[1:]])
        assert np.all(np.abs(rates - gas.net_production_rates) <= 1e-10 * (gas.creation_rates + gas.destruction_rates))
        assert found["heating"].values.flat[i] == pytest.approx(gas.heat_release_rate / gas.density / gas.cp, rel=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_every_form_of_rate_and_thermo_gives_canteras_rates_in_any_units(seed):
    expect_same_rates(write("m.yaml", random_mechanism(seed)), ("cpu", "reference")[seed // 4], seed)


def test_species_and_reactions_come_from_other_files_with_their_own_units_and_stay_with_the_model():
    library = random_mechanism(1)
    Path("parts").mkdir()
    write("parts/library.yaml", library | {"more": library["reactions"][6:], "reactions": library["reactions"][:6]})
    phase = library["phases"][0] | {
        "species": [{"parts/library.yaml/species": NAMES[:-1]}],
        "reactions": [{f"parts/library.yaml/{section}": "declared-species"} for section in ("reactions", "more")],
        "skip-undeclared-third-bodies": True,
    }
    expect_same_rates(write("m.yaml", {"units": {"length": "km"}, "phases": [phase]}), "cpu")

    model = ss.Model.from_file("m.yaml")
    Path("parts/library.yaml").unlink()
    assert pickle.loads(pickle.dumps(model)).parameters == model.parameters


@pytest.mark.parametrize("reactor", REACTORS)
@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_each_reactor_follows_canteras(reactor, backend):
    gas, times = hydrogen_at(1100, 2e5, 0.7), [2e-5, 5e-5, 1e-3]
    options = IGNITION | TIGHT | {"ignition": None, "t_end": times[-1], "backend": backend, "reactor": reactor}
    columns = ["T", "P", "X:H2O", "concentration:OH"]
    found = ss.solve(HYDROGEN, set={"T": 1100, "P0": 2e5, "phi": 0.7}, save_at=times, select=columns, **options)
    network = network_of(gas, reactor)
    for row, t in enumerate(times):
        network.advance(t)
        expected = [gas.T, gas.P, gas["H2O"].X[0], gas["OH"].concentrations[0]]
        assert [found[name].values.flat[row] for name in columns] == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("options", "error"), [(TIGHT, 1e-6), ({"method": "trbdf2"}, 5e-3), ({"precision": "f32"}, 5e-3)]
)
def test_delays_are_canteras_and_a_cold_gas_has_none(options, error):
    systems = [(900, 1e5, 1), (1000, 3e6, 0.5), (1500, 1e4, 2), (300, 1e5, 1)]
    result = ss.Solver(HYDROGEN, ["T", "P0", "phi"], **IGNITION | options)(systems)
    assert list(result.status) == [ss.Status.stopped] * 3 + [ss.Status.ok]
    assert result.summaries[:3, 0] == pytest.approx([delay_of(hydrogen_at(*x)) for x in systems[:3]], rel=error)
    assert np.isnan(result.summaries[3, 0])


@pytest.mark.parametrize("method", ["rodas3", "rodas4", "rodas5p"])
def test_radicals_are_followed_far_below_atol(method):
    """In a cold, thin gas they start near 1e-20, and take hours to branch."""
    random = np.random.default_rng(0)
    systems = np.column_stack([random.uniform(460, 520, 2000), 10 ** random.uniform(0, 1.3, 2000)])
    options = IGNITION | {"ignition": 200, "t_end": 1e7}
    exact = ss.Solver(HYDROGEN, ["T", "P0"], rtol=1e-7, atol=1e-40, **options)(systems).summaries[:, 0]
    found = ss.Solver(HYDROGEN, ["T", "P0"], **options | {"method": method})(systems).summaries[:, 0]
    assert np.isfinite(exact).sum() > 200
    assert found == pytest.approx(exact, rel=0.02, nan_ok=True)


def test_a_slow_ignition_has_its_sensitivity_although_its_front_is_steep():
    result = ss.Solver(HYDROGEN, ["T"], sensitivity="T", **IGNITION | {"t_end": 1e3})([[750]])
    assert result.status[0] == ss.Status.stopped
    expected = (delay_of(hydrogen_at(750.1)) - delay_of(hydrogen_at(749.9))) / 0.2
    assert result.summaries[0, 1] == pytest.approx(expected, rel=2e-3)


def test_the_sensitivities_of_the_delay_are_its_differences_in_cantera():
    solver = ss.Solver(HYDROGEN, ["T", "P0"], sensitivity="multipliers", **IGNITION | TIGHT)
    delay, *derivatives = pickle.loads(pickle.dumps(solver))([[1050, 4e5]]).summaries[0]

    def with_multiplier(value, reaction):
        gas = hydrogen_at(1050, 4e5)
        gas.set_multiplier(value, reaction)
        return delay_of(gas)

    expected = [(with_multiplier(1.001, j) - with_multiplier(0.999, j)) / 0.002 for j in range(12)]
    assert derivatives == pytest.approx(expected, rel=1e-3, abs=1e-4 * delay)


@pytest.mark.parametrize("state", ["{}", "{T: 900, D: 2}", "{P: 2 bar, D: 0.1, Y: 'H2:1, N2:2'}"])
def test_the_files_own_state_is_read_as_by_cantera(state):
    changed("{T: 1200 K, P: 1 atm, X: {H2: 2, O2: 1, N2: 3.76}}", state)
    gas, found = ct.Solution("m.yaml"), ss.solve("m.yaml", t_end=0, select=["T", "P", "X:H2"])
    assert [found[name].item() for name in ("T", "P", "X:H2")] == pytest.approx([gas.T, gas.P, gas.X[0]], rel=1e-12)


def test_a_rising_pressure_heats_the_gas_and_a_prescribed_density_is_refused():
    squeezed = {"mixture": "N2", "set": {"T": 300}, "t_end": 1, "method": "rodas5p", **TIGHT}
    gas = ct.Solution(HYDROGEN)
    gas.TPX = 300, 1e5, "N2:1"
    gas.SP = gas.s, 1e6
    found = ss.solve(HYDROGEN, input={"P0": {"time": [0, 1], "P0": [1e5, 1e6]}}, **squeezed)
    assert found["T"].item() == pytest.approx(gas.T, rel=1e-6)
    with pytest.raises(ss.InputError, match="may not jump"):
        ss.solve(HYDROGEN, input={"P0": {"time": [0, 0.5, 0.5], "P0": [1e5, 1e5, 1e6]}}, **squeezed)
    with pytest.raises(ss.InputError, match="keeps its density"):
        ss.solve(
            HYDROGEN, reactor="constant-volume", input={"density": {"time": [0, 1], "density": [1, 9]}}, **squeezed
        )


def test_the_ends_of_thermo_fits_cost_no_restart():
    options = IGNITION | {"ignition": None, "set": {"T": 950}}
    assert ss.solve(HYDROGEN, stats=True, **options)["T"].item() > 2000
    assert len(ss.events(HYDROGEN, **options)) == 0


def changed(old, new):
    text = Path(HYDROGEN).read_text()
    assert old in text
    Path("m.yaml").write_text(text.replace(old, new, 1))
    return text[: text.index(old)].count("\n") + 1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("thermo: ideal-gas", "thermo: Redlich-Kwong", "'Redlich-Kwong', and only ideal-gas"),
        ("kinetics: gas", "kinetics: surface", "'surface' is not supported"),
        ("model: NASA7", "model: piecewise-Gibbs", "'piecewise-Gibbs' is not supported"),
        ("type: three-body", "type: Blowers-Masel", "'Blowers-Masel' are not supported"),
        ("HO2 + H => 2 OH", "HO2 + H => 2 OH, type: three-body", "needs the third body M"),
        ("HO2 + H => 2 OH", "HO2 + H => OH", "is not balanced"),
        ("HO2 + H => 2 OH", "HO2 + H => 2 HO", "'HO' is not a species"),
        ("A: 3.52e16", "A: 3.52e16 1/s", "1/s"),
        ("A: 3.52e16", "A: -3.52e16", "needs 'negative-A: true'"),
        ("A: 3.52e16", "A: .nan", "nan"),
        ("length: cm", "length: furlong", "furlong"),
    ],
)
def test_what_is_not_supported_is_refused_by_name_with_its_line(old, new, cause):
    line = changed(old, new)
    with pytest.raises(ss.ModelError, match=f"m.yaml:{line}: .*{cause}"):
        ss.Model.from_file("m.yaml")


def test_aliases_work_but_may_not_blow_the_file_up():
    changed("efficiencies: {H2: 2.5, H2O: 12}", "efficiencies: &usual {H2: 2.5, H2O: 12}")
    Path("m.yaml").write_text(Path("m.yaml").read_text().replace(": {H2: 2.5, H2O: 12}", ": *usual"))
    expect_same_rates("m.yaml", "reference")

    levels = "".join(f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(20))
    changed("phases:", f"a0: &a0 x\n{levels}phases:")
    with pytest.raises(ss.ModelError, match="aliases expand the file"):
        ss.Model.from_file("m.yaml")


def test_a_file_outside_the_models_folder_is_not_read():
    write("library.yaml", random_mechanism(0))
    Path("inner").mkdir()
    phase = {"name": "gas", "thermo": "ideal-gas", "species": [{"../library.yaml/species": "all"}]}
    with pytest.raises(ss.ModelError, match="outside the model's folder"):
        ss.Model.from_file(write("inner/m.yaml", {"phases": [phase]}))


def test_an_oversized_mechanism_is_refused():
    content = random_mechanism(0)
    content["reactions"] = [content["reactions"][1]] * 20_001
    with pytest.raises(ss.ModelError, match="at most 20000 reactions"):
        ss.Model.from_file(write("m.yaml", content))


def test_a_chemkin_file_gets_advice():
    Path("chem.inp").write_text("! A comment\nELEMENTS\nH O\nEND\nSPECIES\nH2 O2\nEND\nREACTIONS\nEND\n")
    with pytest.raises(ss.ModelError, match="ck2yaml"):
        ss.Model.from_file("chem.inp")
