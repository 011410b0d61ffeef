"""Bent fibres: a loss curve, and one bend beside NGSolve if that is installed."""

import time

import numpy as np
import pytest

import fastray as fr
from benchmarks.timing import best_seconds

RADII, INDICES, OUTER, WAVELENGTH = [4.1, 9.0, 14.0], [1.4492, 1.444, 1.439], 1.444, 1.55
TRENCH = fr.LayeredRod(RADII, INDICES, OUTER)


def test_a_trench_fibre_at_100_radii(within):
    bend = fr.Bend(TRENCH, np.linspace(3e3, 2e4, 100))
    modes = within("a trench fibre at 100 bend radii", lambda: fr.solve_mode(bend, WAVELENGTH), seconds=2, memory=1e9)
    assert (np.diff(modes.loss_per_turn) < 0).all()
    assert modes.loss_error.max() < 1e-3


def by_ngsolve(ng, radius, degree, guess):
    """Edge and nodal elements on half of the cross-section, with a radial PML, by inverse iteration from `guess`."""
    from netgen.occ import Glue, OCCGeometry, WorkPlane, Y

    k, start, end = 2 * np.pi / WAVELENGTH, 15.0, 36.0
    half, faces, inner = WorkPlane().MoveTo(-end, 0).Rectangle(2 * end, end).Face(), [], None
    for number, edge in enumerate([*RADII, start, end]):
        disc = WorkPlane().Circle(0, 0, edge).Face() * half
        faces.append(disc if inner is None else disc - inner)
        faces[-1].faces.name, inner = f"layer{number}", disc
    shape = Glue(faces)
    shape.edges.Max(Y).name = "wall"
    mesh = ng.Mesh(OCCGeometry(shape, dim=2).GenerateMesh(maxh=7.0, curvaturesafety=1.0)).Curve(degree + 1)
    # The PML is written out, since h must be stretched too.
    r = ng.sqrt(ng.x**2 + ng.y**2)
    along, across = (mesh.MaterialCF({"layer4": 1 + 0.7j * share}, default=1) for share in (1, 1 - start / r))
    radial = ng.OuterProduct(ng.CF((ng.x, ng.y)), ng.CF((ng.x, ng.y))) / r**2
    tensor, area = (across / along * radial + along / across * (ng.Id(2) - radial)).Compile(), along * across
    permittivity = mesh.MaterialCF({f"layer{n}": index**2 for n, index in enumerate(INDICES)}, default=OUTER**2)
    space = ng.HCurl(mesh, order=degree - 1, type1=False, complex=True, dirichlet="wall")
    space = space * ng.H1(mesh, order=degree, complex=True, dirichlet="wall")
    (e, psi), (v, phi) = space.TnT()
    h = 1 + across * ng.x / radius
    a = h * (ng.curl(e) * ng.curl(v) / area - k**2 * permittivity * (tensor * e) * v)
    b = ((tensor * (e - ng.grad(psi))) * (v - ng.grad(phi)) - k**2 * permittivity * area * psi * phi) / h
    shift = (k * guess) ** 2
    shifted = ng.BilinearForm((a + shift * b).Compile() * ng.dx, symmetric=True).Assemble().mat
    mass = ng.BilinearForm(b.Compile() * ng.dx, symmetric=True).Assemble().mat
    inverse, field = shifted.Inverse(space.FreeDofs(), inverse="sparsecholesky"), ng.GridFunction(space)
    field.components[0].Set((ng.exp(-(ng.x**2 + ng.y**2) / 25), 0))
    product, value = field.vec.CreateVector(), 0.0
    for _ in range(30):
        product.data = mass * field.vec
        norm = field.vec.InnerProduct(product, conjugate=False)
        field.vec.data = inverse * product
        last, value = value, shift - norm / field.vec.InnerProduct(product, conjugate=False)
        field.vec.data /= field.vec.Norm()
        if abs(value - last) < 1e-11 * abs(value):
            break
    return np.sqrt(value) / k


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
def test_beside_ngsolve(target):
    """It gets the lowest degree at which two solutions agree as fastray's do, and pays for just those two."""
    ng, radius = pytest.importorskip("ngsolve"), 5e3

    def ours():
        return fr.solve_mode(fr.Bend(TRENCH, radius), WAVELENGTH)

    mode, found, seconds = ours(), [], []
    for degree in range(2, 9):
        start = time.perf_counter()
        found.append(by_ngsolve(ng, radius, degree, mode.straight.n_eff if degree == 2 else found[-1].real))
        seconds.append(time.perf_counter() - start)
        if degree > 2 and abs(found[-1] / found[-2] - 1) < 1e-6 and abs(found[-1].imag / found[-2].imag - 1) < 1e-3:
            break
    assert found[-1].real == pytest.approx(mode.n_eff.real, rel=1e-6)
    assert found[-1].imag == pytest.approx(mode.n_eff.imag, rel=1e-3)
    target("a bent trench fibre, against NGSolve", lambda: sum(seconds[-2:]) / best_seconds(ours), "×", at_least=30)
