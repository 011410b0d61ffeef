from hypothesis import HealthCheck, settings

# The same examples in every run. The first one may have to compile a kernel, so there is no deadline.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
