import os
import signal

from hypothesis import HealthCheck, is_hypothesis_test, settings
from hypothesis.internal.conjecture import providers

# The same examples in every run. The first one may have to compile a kernel, so there is no deadline.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws the literals that it finds in the loaded source, so an edit or import would change the examples.
# No setting turns that off. Another version draws other examples too, so pyproject.toml pins it.
providers._get_local_constants = providers.Constants

# A shell starts a background job with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Worker processes start by the clock, and would not see what a test patches. Their own tests turn them on.
os.environ["FASTRAY_PROCESSES"] = "0"


def pytest_addoption(parser):
    parser.addoption("--more-examples", type=int, default=1, metavar="N", help="N times each property test's examples")


def pytest_collection_modifyitems(config, items):
    tests = (getattr(item, "function", None) for item in items)
    # The cases of a parametrised test share one function.
    for test in {test for test in tests if is_hypothesis_test(test)}:
        own = test._hypothesis_internal_use_settings
        count = own.max_examples * config.getoption("more_examples")
        test._hypothesis_internal_use_settings = settings(own, max_examples=count)
