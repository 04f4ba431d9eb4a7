"""Exact solutions of Stokes flow, for a radius and a viscosity of 1. A gap is in radii."""

from math import pi

import numpy as np

from ..reader import Array


def sphere_toward_wall(gap: Array) -> Array:
    """F/6πηaU, by Brenner's series."""
    return _bispherical_drag(1 + gap, rigid_plane=True)


def spheres_approaching(gap: Array) -> Array:
    """F/6πηaU for each sphere's own speed U. The plane midway between them is free of stress."""
    return _bispherical_drag(1 + gap / 2, rigid_plane=False)


def _bispherical_drag(height: Array, rigid_plane: bool) -> Array:
    """150 terms serve for gaps from 0.01 to 3."""
    alpha, n = np.arccosh(height), np.arange(1, 151)[:, None]
    m = 2 * n + 1
    odd, even = m * np.sinh(2 * alpha), (m * np.sinh(alpha)) ** 2
    if rigid_plane:
        ratio = (2 * np.sinh(m * alpha) + odd) / (4 * np.sinh(m * alpha / 2) ** 2 - even)
    else:
        ratio = (4 * np.cosh(m * alpha / 2) ** 2 + even) / (2 * np.sinh(m * alpha) - odd)
    terms = n * (n + 1) / ((m - 2) * (m + 2)) * (ratio - 1)
    return np.asarray(4 / 3 * np.sinh(alpha) * terms.sum(axis=0))


def disk_toward_wall(gap: Array) -> Array:
    """F/ηU."""
    alpha = np.arccosh(1 + gap)
    return np.asarray(4 * pi / (alpha - np.tanh(alpha)))


def disk_along_wall(gap: Array) -> Array:
    """F/ηU."""
    return np.asarray(4 * pi / np.arccosh(1 + gap))


def squirming_modes(dimensions: int, beta: float) -> tuple[float, float]:
    """B₁ and B₂ of a squirmer whose speed is 1."""
    first = 2.0 if dimensions == 2 else 1.5
    return first, beta * first


def squirmer_flow(offsets: Array, heading: Array, beta: float) -> Array:
    """The velocity at offsets from the centre, in the frame of the distant fluid."""
    b1, b2 = squirming_modes(len(heading), beta)
    x = 1 / np.linalg.norm(offsets, axis=-1, keepdims=True)
    outward = offsets * x
    cos = (outward @ heading)[..., None]
    if len(heading) == 3:
        radial = 2 / 3 * b1 * x**3 * cos + b2 / 2 * (x**4 - x**2) * (3 * cos**2 - 1)
        polar = b1 / 3 * x**3 + b2 * x**4 * cos
    else:
        radial = b1 / 2 * x**2 * cos + b2 / 2 * (x**3 - x) * (2 * cos**2 - 1)
        polar = b1 / 2 * x**2 + b2 * x**3 * cos
    # `polar` leaves out the factor sin θ, which the second vector has as its length.
    return np.asarray(radial * outward + polar * (cos * outward - heading))


def squirmer_stresslet(heading: Array, beta: float) -> Array:
    dimensions = len(heading)
    strength = (pi if dimensions == 2 else 4 * pi / 3) * squirming_modes(dimensions, beta)[1]
    return np.asarray(strength * (dimensions * np.outer(heading, heading) - np.eye(dimensions)))


def squirmer_beside_wall(height: Array, tilt: Array, beta: float) -> Array:
    """Ux, Uy and Ω, along the last axis, of a disk over y = 0 that heads along (cos, sin) tilt."""
    b1, b2 = squirming_modes(2, beta)
    r = height - np.sqrt(height**2 - 1)
    q = r**2
    along = (1 - q) / 2 * (b1 * np.cos(tilt) - r * b2 * np.sin(2 * tilt))
    away = (1 - q) ** 2 / (2 + 2 * q) * (b1 * np.sin(tilt) + r * b2 * np.cos(2 * tilt))
    spin = (2 * r**3 * b1 * np.cos(tilt) + q / 2 * (1 - 3 * q) * b2 * np.sin(2 * tilt)) / (1 + q)
    return np.stack([along, away, spin], axis=-1)
