"""Matrices of advection and diffusion with streamline upwinding, assembled by scikit-fem."""

import numpy as np
import skfem
from skfem.helpers import dot

MESHES = {
    "line": (skfem.MeshLine, 1),
    "triangle": (skfem.MeshTri.init_tensor, 2),
    "quad": (skfem.MeshQuad.init_tensor, 2),
    "tet": (skfem.MeshTet.init_tensor, 3),
    "hex": (skfem.MeshHex.init_tensor, 3),
}


def wind(x):
    return np.array([0.8, -0.55, 0.25])[: len(x), None, None] + 0 * x


def vortex(x):
    return np.array([1 - 2 * x[1], 2 * x[0] - 1, 0 * x[0]][: len(x)])


def flow(kind, cells, peclet, velocity=wind, grading=1):
    """The operator and the mass on the inner nodes. `peclet` is that of an average cell."""
    make, dimension = MESHES[kind]
    mesh = make(*[np.linspace(0, 1, cells + 1) ** grading] * dimension)
    basis = skfem.Basis(mesh, mesh.elem(), intorder=2)
    b = 2 * cells * peclet * velocity(np.asarray(basis.global_coordinates()))
    rate = sum(np.abs(dot(b, shape[0].grad)) for shape in basis.basis)  # 2 |b| / h
    local = dot(b, b) / (rate + 1e-300)
    delay = np.minimum(local / 3, 1) / (rate + 1e-300)

    def tested(v):
        return v + delay * dot(b, v.grad)

    forms = (
        lambda u, v, _: dot(u.grad, v.grad) + dot(b, u.grad) * tested(v),
        lambda u, v, _: u * tested(v),
    )
    inner = mesh.interior_nodes()
    return [skfem.BilinearForm(form).assemble(basis)[inner][:, inner] for form in forms]
