"""What is put off until its first use then works as ever. It changes the whole process."""

import subprocess
import sys
from textwrap import dedent


def run(code):
    subprocess.run([sys.executable, "-c", dedent(code)], check=True)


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
