"""Finds the round edges in a picture, by growing each long edge into the ellipse that it lies on."""

from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.specimens.ellipses import Ellipse, in_frame

_SECTORS = 72
_MOST_SEEDS = 250
_LEAST_RADIUS = 0.03
"""As a share of the picture's shorter side: a well of a 96-well plate is just above it."""
_LEAST_ROUNDNESS = 0.55
_LEAST_IN_FRAME = 0.25
_ALIGNED = 0.97
"""The cosine of the angle by which an edge may be turned against the ring."""


class Ring(NamedTuple):
    ellipse: Ellipse
    support: float
    """The share of its outline in the frame along which there is an edge."""


class _Edges(NamedTuple):
    points: Array
    normals: Array
    shape: tuple[int, ...]


def find_rings(planes: Array, least_support: float) -> list[Ring]:
    """``planes`` are the channels of one picture, in like units."""
    from scipy.ndimage import label

    is_edge, normals = _long_edges(planes)
    edges = _Edges(np.argwhere(is_edge).astype(float), normals[is_edge], is_edge.shape)
    chains = label(is_edge, np.ones((3, 3)))[0][is_edge]
    lengths, least = np.bincount(chains), max(6, _LEAST_RADIUS * min(is_edge.shape))
    rings, explained = [], np.zeros(len(chains), np.bool_)
    for chain in np.argsort(-lengths, kind="stable")[:_MOST_SEEDS]:
        own = chains == chain
        if lengths[chain] < 2 * least or explained[own].mean() > 0.7:
            continue
        seeds = Ellipse.circle_through(edges.points[own]), Ellipse.through(edges.points[own])
        grown = [ring for seed in seeds if seed and (ring := _grown(seed, edges, least))]
        best = max(grown, key=lambda ring: ring.support, default=None)
        if best and best.support >= least_support:
            rings.append(best)
            explained |= _along(best.ellipse, edges, 1.5)
    return rings


def _long_edges(planes: Array) -> tuple[Array, Array]:
    """The crests of edges that keep their direction for a while, as those of colonies do not."""
    from scipy.ndimage import gaussian_filter, map_coordinates

    dy, dx = (
        gaussian_filter(planes, 1, order, mode="nearest", axes=(1, 2))
        for order in np.eye(2, dtype=int)
    )
    tensor = np.array([(dy * dy).sum(0), (dx * dx).sum(0), (dy * dx).sum(0)])
    strength = np.sqrt(tensor[0] + tensor[1])
    floor = max(2 * float(np.quantile(strength, 0.3)), 0.002)
    # Every clear edge has the same say, or bright colonies would drown a faint rim beside them.
    yy, xx, yx = gaussian_filter(tensor / (strength**2 + floor**2), 2, axes=(1, 2))
    angle = np.arctan2(2 * yx, yy - xx) / 2
    normals = np.stack([np.cos(angle), np.sin(angle)], -1)
    is_edge = (strength > floor) & (np.hypot(yy - xx, 2 * yx) > 0.7 * (yy + xx))
    points, across = np.argwhere(is_edge), normals[is_edge]
    beside = [map_coordinates(strength, (points + s * across).T, order=1) for s in (1, -1)]
    is_edge[is_edge] = strength[is_edge] >= np.maximum(*beside)
    return is_edge, normals


def _grown(ellipse: Ellipse, edges: _Edges, least: float) -> Ring | None:
    def is_plausible(own: Ellipse) -> bool:
        return least <= own.radius <= max(edges.shape) and own.roundness >= _LEAST_ROUNDNESS

    if not is_plausible(ellipse):
        return None
    reach = 1.3 * np.abs(ellipse.stretch).sum(1).max()
    near = (np.abs(edges.points - ellipse.centre) < reach).all(1)
    edges = _Edges(edges.points[near], edges.normals[near], edges.shape)
    for tolerance in (3, 3, 2, 2, 1.5, 1.5):
        points = edges.points[_along(ellipse, edges, tolerance)]
        if len(points) < 2 * least:
            return None
        # A short arc does not tell an ellipse's shape.
        fitted = Ellipse.through(points) if _sectors(ellipse, points).mean() > 0.4 else None
        ellipse = fitted or Ellipse.circle_through(points)
        if not is_plausible(ellipse):
            return None
    seen = in_frame(ellipse.points(_SECTORS), edges.shape)
    if seen.mean() < _LEAST_IN_FRAME:
        return None
    points = edges.points[_along(ellipse, edges, min(1.5, 0.5 + 0.03 * ellipse.radius))]
    return Ring(ellipse, float(_sectors(ellipse, points)[seen].mean()))


def _along(ellipse: Ellipse, edges: _Edges, tolerance: float) -> Array:
    unit = ellipse.on_unit_circle(edges.points)
    along: Array = np.abs(np.hypot(*unit.T) - 1) * ellipse.radius <= tolerance
    outward = unit[along] @ np.linalg.inv(ellipse.stretch)
    agreement = np.abs((outward * edges.normals[along]).sum(1))
    along[along] = agreement >= _ALIGNED * np.hypot(*outward.T)
    return along


def _sectors(ellipse: Ellipse, points: Array) -> Array:
    """Which sectors have points along at least a third of their arc."""
    angles = np.arctan2(*ellipse.on_unit_circle(points).T) % (2 * np.pi)
    sectors = (angles * _SECTORS / (2 * np.pi)).astype(int) % _SECTORS
    return np.bincount(sectors, minlength=_SECTORS) >= 2 * np.pi * ellipse.radius / _SECTORS / 3
