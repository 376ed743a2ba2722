"""What is put off until its first use then works as ever. Each changes the whole process."""

import subprocess
import sys
from textwrap import dedent


def run(code):
    subprocess.run([sys.executable, "-c", dedent(code)], check=True)


def test_dataclasses_keep_their_methods():
    run("""
        from dataclasses import FrozenInstanceError, dataclass, replace
        from unittest import TestCase
        from fluewatch.cli.start_up import defer_dataclass_methods

        for _ in range(2000):  # as a program does that calls `main` again and again
            defer_dataclass_methods()

        @dataclass(frozen=True, order=True)
        class Zone:
            name: str
            burners: int = 2

        zone = Zone("soak")
        assert repr(zone) == "Zone(name='soak', burners=2)"
        assert zone == Zone("soak", 2) != replace(zone, burners=3) > zone
        assert len({zone, Zone("soak"), Zone("preheat")}) == 2
        TestCase().assertRaises(FrozenInstanceError, setattr, zone, "burners", 3)
        TestCase().assertRaises(FrozenInstanceError, delattr, zone, "name")
    """)


def test_scipy_is_imported_without_numpys_tools_which_still_work():
    run("""
        import sys
        from fluewatch.cli.start_up import defer_numpy_tools

        defer_numpy_tools()
        import numpy, scipy.special

        assert "numpy.f2py.f2py2e" not in sys.modules
        numpy.testing.assert_allclose(scipy.special.ndtr(0), 0.5)
        assert numpy.f2py.get_include()
    """)
