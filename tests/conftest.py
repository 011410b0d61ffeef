import os
import signal

from hypothesis import HealthCheck, settings

# The same examples in every run. The first one may have to compile a kernel, so there is no deadline.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Worker processes start by the clock, and would not see what a test patches. Their own tests turn them on.
os.environ["FASTRAY_PROCESSES"] = "0"
