import cantera
import pytest

from fluewatch.physics.gases import SPECIES, Mixture
from scripts.write_nasa_data import NAMES, TARGET, nasa_text

CANTERA = {each.name: each for each in cantera.Species.list_from_file("nasa_gas.yaml")}


def test_the_shipped_file_is_what_the_script_writes():
    assert TARGET.read_text(encoding="utf-8") == nasa_text()


@pytest.mark.parametrize("name", SPECIES)
@pytest.mark.parametrize("temp_k", [300.0, 999.0, 1001.0, 2200.0])
def test_each_species_agrees_with_cantera(name, temp_k):
    ours, theirs = Mixture({name: 1000.0}), CANTERA[NAMES[name]]
    assert ours.enthalpy_j(temp_k) == pytest.approx(theirs.thermo.h(temp_k), rel=1e-9)
    assert ours.heat_capacity_j_per_k(temp_k) == pytest.approx(theirs.thermo.cp(temp_k), rel=1e-9)
    assert ours.entropy_j_per_k(temp_k) == pytest.approx(theirs.thermo.s(temp_k), rel=1e-9)
    assert ours.mass_kg == pytest.approx(theirs.molecular_weight, rel=1e-4)
