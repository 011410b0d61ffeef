"""A job file's whole run, its forecast or its optimisation, as the command line asks for them. Start at `_plan.py`."""

from fastray.sweep.runs._optimization import OptimizationJob
from fastray.sweep.runs._plan import Forecast, Plan, forecast, plan_job_file

__all__ = ["Forecast", "OptimizationJob", "Plan", "forecast", "plan_job_file"]
