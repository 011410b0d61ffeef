"""Polarisation ray tracing through a cone or a taper, with Fresnel's coefficients at each reflection."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastray._core import Ints, Shape, checks, flat_or_single, labelled, paced, require_room, shaped
from fastray.cone._geometry import Cone
from fastray.cone._taper import Taper
from fastray.cone.tracing._guides import finish, guide_tables, no_reports, warn_if_cut_short
from fastray.cone.tracing._paths import Hits, Paths
from fastray.cone.tracing.kernel import Guides, Reports, Source, layout, run, task_starts
from fastray.materials import Index

_MAX_HITS = 20_000_000
_RAY_BYTES, _HIT_BYTES = 152, 350
_REFUSALS = (
    (
        layout.OUTSIDE,
        "origins",
        "finite and inside the cone or on its surface, with z from its base to its tip (or, with end_index, in front "
        "of an end face that the ray meets)",
    ),
    (layout.NO_DIRECTION, "directions", "finite and not zero"),
    (layout.NO_FIELD, "fields", "finite, with a part across the ray's direction"),
)


@labelled
def trace(
    cone: Cone | Taper,
    origins: ArrayLike,
    directions: ArrayLike,
    fields: ArrayLike,
    max_bounces: int | None = None,
    record: bool = False,
    *,
    wavelength: ArrayLike | None = None,
    reflectance: ArrayLike | None = None,
    end_index: Index | None = None,
) -> Paths:
    """Follow polarised rays inside a cone or a taper until they leave by one of its ends.

    Parameters
    ----------
    cone : Cone or Taper
        It broadcasts with the leading axes of the rays, as do the last three arguments.
    origins : array_like, shape (..., 3)
        Starting points, inside the guide or on its surface, in the length unit.
    directions : array_like, shape (..., 3)
        Directions, of any length.
    fields : array_like of complex, shape (..., 3)
        Electric fields, in any unit. Only the part across the ray counts.
    max_bounces : int, optional
        A ray that needs more stops there, with its power in `remaining_power`. By default 10,000, with a
        `ValidityWarning` if a ray then has over 1e-6 of its power left.
    record : bool, default False
        Keep every reflection in `hits`, up to 20 million of them.
    wavelength : float or array_like, optional
        The vacuum wavelength, in the length unit. It is needed if an index is a function, or if the guide absorbs.
    reflectance : float or array_like, optional
        Make the wall a mirror that reflects this share of the power at any angle, whatever `outer_index` is.
    end_index : float, array_like or callable, optional
        The real index beyond the two end faces, which then refract and reflect: 1 for air. A ray that starts on a
        face or in front of it, heading in, comes from outside. By default the ends are open.

    Returns
    -------
    Paths
    """
    guides, designs = guide_tables(cone, max_bounces, wavelength, reflectance, end_index)
    given = {
        "origins": checks.vectors("origins", origins),
        "directions": checks.vectors("directions", directions),
        "fields": checks.vectors("fields", fields, np.complex128),
    }
    shape = checks.broadcast_shape(cone=designs, **{name: vectors.shape[:-1] for name, vectors in given.items()})
    count = math.prod(shape)
    require_room(count * _RAY_BYTES, f"tracing {count:,} rays", "trace fewer at a time, or use trace_beam for means")
    # A point meant for the wall may miss it by the rounding of its own type.
    slack = 1e-6 if getattr(origins, "dtype", None) == np.float32 else 1e-12
    design = flat_or_single(np.arange(math.prod(designs)).reshape(designs), shape, np.int64)
    starts, headings, amplitudes = (_rows(vectors, shape) for vectors in given.values())
    source = Source(design, starts, headings, amplitudes, slack, 0, False, False, np.empty((0, 0), np.uint64))
    out = _traced(guides, source, count)
    if out.bounces.min(initial=0) < 0:
        for event, name, expectation in _REFUSALS:
            checks.require(out.bounces.reshape(shape) != -event, name, _as_tuples(given[name]), expectation)
    position, direction = out.position.reshape(*shape, 3), out.direction.reshape(*shape, 3)
    field = out.field.view(np.complex128).reshape(*shape, 3)
    wall, tip, base, remaining, absorbed = (shaped(share, shape) for share in out.shares)
    warn_if_cut_short(remaining, max_bounces)
    hits = _recorded(guides, source, out.bounces) if record else None
    bounces, path_length = shaped(out.bounces, shape), shaped(out.path_length, shape)
    return Paths(bounces, path_length, wall, tip, base, remaining, position, direction, field, hits, absorbed)


def _rows(vectors: NDArray[Any], shape: Shape) -> NDArray[Any]:
    every = (3,) if vectors.size == 3 else (*shape, 3)
    rows = flat_or_single(vectors.reshape(3) if vectors.size == 3 else vectors, every, vectors.dtype)
    return rows.reshape(-1, 3).view(np.float64)


def _as_tuples(vectors: NDArray[Any]) -> NDArray[Any]:
    """One element for each vector, so that an error can quote it whole."""
    return np.ascontiguousarray(vectors).view([("", vectors.dtype)] * 3)[..., 0]


def _traced(guides: Guides, source: Source, count: int, **recording: Any) -> Reports:
    reports = no_reports()._replace(
        bounces=np.empty(count, np.int64),
        shares=np.empty((5, count)),
        path_length=np.empty(count),
        position=np.empty((count, 3)),
        direction=np.empty((count, 3)),
        field=np.empty((count, 6)),
        **recording,
    )
    starts = task_starts(count)
    finish("trace", count, run(guides, source, reports, starts[:-1], starts[1:]))
    return reports


def _recorded(guides: Guides, source: Source, bounces: Ints) -> Hits:
    """Trace again, now that the number of hits is known."""
    total = int(bounces.sum())
    remedy = "trace fewer rays at a time, or lower max_bounces"
    if total > _MAX_HITS:
        raise ValueError(f"record=True would keep {total:,} hits, over the limit of {_MAX_HITS:,}: {remedy}")
    require_room(total * _HIT_BYTES, f"recording {total:,} hits", remedy)
    first_hit, ray = np.cumsum(bounces) - bounces, np.repeat(np.arange(bounces.size), bounces)
    rows = _traced(guides, source, bounces.size, first_hit=first_hit, hits=np.empty((total, layout.PATH + 3))).hits
    # With no bounce allowed, a ray that needs one stops where it starts, or on the end face that would reflect it.
    start = _traced(guides._replace(max_bounces=0), source, bounces.size)
    design = np.broadcast_to(source.design, bounces.shape)
    position, normal, direction, incident_direction = np.empty((4, total, 3))
    field, incident_field = np.empty((2, total, 3), np.complex128)
    path_length, ratio, amplitude = np.empty((3, total))
    for part in paced("trace", total, 50_000):
        now, own = rows[part], guides.designs[:, design[ray[part]]]
        first = (first_hit[ray[part]] == np.arange(part.start, part.stop))[:, None]
        before = rows[np.arange(part.start, part.stop) - 1]
        path, normal_z, unfaded = now[:, layout.PATH :].T
        position[part], path_length[part] = now[:, :3] * own[layout.UNIT, :, None], path * own[layout.UNIT]
        # An end face has an infinite NORMAL_Z.
        on_face = np.isinf(normal_z)
        outward = np.column_stack([now[:, :2] * ~on_face[:, None], np.where(on_face, np.sign(normal_z), normal_z)])
        normal[part] = outward / np.linalg.norm(outward, axis=-1, keepdims=True)
        ratio[part] = np.where(on_face, own[layout.FACE_RATIO], own[layout.WALL_OPTICS] * (guides.wall == layout.CLEAR))
        amplitude[part] = unfaded
        faded = (unfaded * np.exp(-0.5 * own[layout.BULK_DECAY] * path))[:, None]
        direction[part], field[part] = now[:, 3:6], faded * (now[:, 6:9] + 1j * now[:, 9:12])
        incident_direction[part] = np.where(first, start.direction[ray[part]], before[:, 3:6])
        flown = path - start.path_length[ray[part]] * own[layout.SCALE]
        fading = np.exp(-0.5 * own[layout.BULK_DECAY] * flown)[:, None]
        from_start = fading * start.field.view(np.complex128)[ray[part]]
        incident_field[part] = np.where(first, from_start, faded * (before[:, 6:9] + 1j * before[:, 9:12]))
    incident = incident_direction, incident_field
    return Hits(ray, position, path_length, normal, *incident, direction, field, ratio, amplitude)
