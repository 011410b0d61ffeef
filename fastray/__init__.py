"""Waves guided, radiated and focused by round dielectric bodies."""

import importlib
from typing import TYPE_CHECKING

from fastray._core import FastrayWarning, ToleranceWarning, ValidityWarning, progress
from fastray._version import __version__
from fastray.sweep import export, sweep

__all__ = [
    "PEC",
    "AntennaPattern",
    "AplanaticLens",
    "Bend",
    "Body",
    "Caustics",
    "Cone",
    "ConeRays",
    "Dipole",
    "FastrayWarning",
    "Field",
    "FocalField",
    "FocalSpot",
    "GaussianBeam",
    "GradedRod",
    "Hits",
    "HyperbolicLens",
    "Illumination",
    "Junction",
    "LayeredRod",
    "Layers",
    "Material",
    "ModalHits",
    "Mode",
    "Network",
    "Optimum",
    "Part",
    "Paths",
    "Pattern",
    "PlaneWave",
    "Port",
    "Rays",
    "Repeat",
    "Resonance",
    "RingSlot",
    "RingSource",
    "Rod",
    "RodMode",
    "RodRays",
    "Section",
    "Solution",
    "Step",
    "SurfaceField",
    "Taper",
    "Throughput",
    "ToleranceWarning",
    "ValidityWarning",
    "Wave",
    "__version__",
    "antenna",
    "best_ring_radius",
    "cascade",
    "collimated_rays",
    "coupling",
    "cutoff_v",
    "cutoff_wavelength",
    "export",
    "find_modes",
    "focal_coupling",
    "focal_field",
    "focal_spot",
    "lambertian_rays",
    "launch",
    "material",
    "mode_rays",
    "mode_root",
    "objective",
    "optimize",
    "overlap",
    "plot",
    "progress",
    "propagate",
    "psf",
    "radiate",
    "read_outline",
    "reference",
    "resonances",
    "s_matrix",
    "save_tiff",
    "solve",
    "solve_mode",
    "solve_modes",
    "special",
    "surface_field",
    "sweep",
    "trace",
    "trace_beam",
    "transfer_function",
    "zernike_terms",
]

if TYPE_CHECKING:
    from fastray import plot, reference, special
    from fastray._waves import Field, GaussianBeam
    from fastray.body import (
        Body,
        Dipole,
        Optimum,
        Part,
        PlaneWave,
        Port,
        Resonance,
        RingSlot,
        RodMode,
        Solution,
        Step,
        objective,
        optimize,
        resonances,
        s_matrix,
        solve,
    )
    from fastray.cone import (
        AntennaPattern,
        Cone,
        ConeRays,
        Hits,
        Junction,
        ModalHits,
        Paths,
        Pattern,
        Rays,
        SurfaceField,
        Taper,
        Throughput,
        antenna,
        collimated_rays,
        lambertian_rays,
        mode_rays,
        radiate,
        surface_field,
        trace,
        trace_beam,
    )
    from fastray.lens import (
        AplanaticLens,
        Caustics,
        FocalField,
        FocalSpot,
        HyperbolicLens,
        Illumination,
        Layers,
        focal_coupling,
        focal_field,
        focal_spot,
        psf,
        save_tiff,
        transfer_function,
        zernike_terms,
    )
    from fastray.materials import PEC, Material, material
    from fastray.network import Network, cascade
    from fastray.propagation import Repeat, Section, Wave, propagate
    from fastray.rod import (
        Bend,
        GradedRod,
        LayeredRod,
        Mode,
        RingSource,
        Rod,
        RodRays,
        best_ring_radius,
        coupling,
        cutoff_v,
        cutoff_wavelength,
        find_modes,
        launch,
        mode_root,
        overlap,
        solve_mode,
        solve_modes,
    )
    from fastray.sweep.inputs import read_outline
else:
    # Each part is imported at its first use, so that a program pays only for those that it needs.
    def __getattr__(name: str) -> object:
        if name in ("cone", "lens", "plot", "reference", "rod", "special"):
            return importlib.import_module(f"fastray.{name}")
        for part in (
            ("materials", "_waves", "network", "rod", "lens", "cone", "body", "propagation", "sweep.inputs")
            if name in __all__
            else ()
        ):
            module = importlib.import_module(f"fastray.{part}")
            if name in module.__all__:
                return globals().setdefault(name, getattr(module, name))
        raise AttributeError(f"module 'fastray' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
