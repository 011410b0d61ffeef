"""The FDTD tables of HE11-fed cones, and the agreement that is asked of the full-wave method."""

import numpy as np

import fastray as fr
from tests.tables import read_table

THIN, WIDEST = (2.1, 0.3, 3), (2.1, 2.5, 10)
TABLES = (THIN, (11.7, 0.13, 2), (2.56, 1, 6), WIDEST)


def cone_of(permittivity, radius, length):
    return fr.Cone(radius, length, permittivity**0.5)


def assert_matches_table(pattern, permittivity, radius, length):
    rows = read_table(f"cone_eps{permittivity}_a{radius}_L{length}.csv")
    table = np.array([[row["gain_e_plane_dbi"], row["gain_h_plane_dbi"]] for row in rows])
    theta = np.radians([[row["theta_deg"]] for row in rows])
    error = np.abs(10 * np.log10(pattern.gain(theta, [0, np.pi / 2])) - table)
    assert error[0].max() < 0.05
    assert error[table > table.max() - 10].max() < 0.13
    assert abs(pattern.radiated_power + pattern.reflected_power - 1) < 1e-4
