"""What importing and using fastray does to its host."""

from tests.embedding.host import run


def test_no_global_setting_changes(tmp_path):
    source = """
        import gc, locale, logging, multiprocessing, os, random, signal, sys, threading, warnings
        import numba, numpy as np, scipy.special, scipy.optimize, scipy.linalg, scipy.interpolate

        def settings():
            return {
                "environment": dict(os.environ),
                "numba": {name: repr(value) for name, value in vars(numba.config).items() if name.isupper()},
                "numpy": (np.geterr(), np.get_printoptions(), np.random.get_state()[1].tobytes()),
                "scipy": scipy.special.geterr(),
                "denormals": sys.float_info.min / 4 > 0,
                "warnings": (list(warnings.filters), warnings.showwarning),
                "logging": (logging.root.level, list(logging.root.handlers)),
                "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
                "python": (list(sys.path), sys.excepthook, sys.getrecursionlimit(), gc.isenabled(), random.getstate()),
                "process": (os.getcwd(), threading.active_count(), locale.setlocale(locale.LC_ALL)),
                "start method": multiprocessing.get_start_method(allow_none=True),
            }

        # Numba makes changes of its own when it first compiles and starts its threads.
        before = settings()
        import fastray as fr
        fr.Rod, fr.Cone, fr.AplanaticLens, fr.special
        print([name for name, value in settings().items() if value != before[name]])
        numba.njit(parallel=True)(lambda x: x.sum())(np.ones(1000))
        before = settings()
        from tests.embedding.workload import every_part
        every_part()
        print([name for name, value in settings().items() if value != before[name]], numba.get_num_threads())
    """
    assert run(tmp_path, source).splitlines() == ["[]", "[] 2"]


def test_importing_compiles_nothing_and_loads_no_heavy_library(tmp_path):
    source = """
        import sys
        from numba.core import event

        with event.install_recorder("numba:compile") as compiled:
            import fastray as fr
            fr.Rod, fr.Cone, fr.AplanaticLens, fr.special, fr.sweep
        heavy = {"xarray", "matplotlib", "dask", "distributed", "typer", "rich", "pint", "zarr", "pandas"}
        print(len(compiled.buffer), heavy & set(sys.modules))
    """
    assert run(tmp_path, source, NUMBA_CACHE_DIR=tmp_path / "cache") == "0 set()"
    assert not (tmp_path / "cache").exists()
