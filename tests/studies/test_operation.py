from dataclasses import fields, replace

import numpy as np
from numpy.testing import assert_array_equal

from fluewatch.studies.gas import Rates
from fluewatch.studies.measures.as_run import as_run
from tests.support.plants import scenario, simulated_history


def worked_out(run):
    gases = (mol for gas in (run.furnace_gas, run.stack_gas) for mol in gas.mol.values())
    heats = run.available_w, run.closing_stack_w, run.cold_air_j_per_mol, *run.terms_w.values()
    heats += run.most_preheat_w, run.furnace_air_mol, run.furnace_gas_w, run.stack_enthalpy_w
    return np.broadcast_arrays(run.products.mol("O2"), run.stack_k, *gases, *heats)


def test_a_changed_operation_keeps_nothing_that_the_change_makes_wrong():
    history = simulated_history(scenario(days=0.25))
    run = as_run(history, Rates.of(history.ledger.windows, history.diagnosis))
    worked_out(run)
    values = {each.name: getattr(run, each.name) for each in fields(run)}
    changes = {
        name: x * 0.9 + 0.01 for name, x in values.items() if isinstance(x, float | np.ndarray)
    }
    changes["fuels"] = {name: fuel * 0.9 for name, fuel in run.fuels.items()}
    assert set(values) - set(changes) == {"history", "measured", "losses_left", "made"}
    for name, value in changes.items():
        kept, anew = run.changed(**{name: value}), replace(run, **{name: value})
        assert_array_equal(worked_out(kept), worked_out(anew), err_msg=name)
