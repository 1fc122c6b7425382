"""The channels, estimates and symbols of a site's trials, in plain NumPy.

Only the random numbers are the product's: what a seed means is part of the results' format. The
geometry, the losses, the fading and the estimates are all worked out here, from the model's
equations. Each purpose has a generator of its own for each chunk of trials.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import plain_link as plain

CHANNEL, CSI, SYMBOLS, SHUFFLE, PLACES, SHADOWING, PHASES = 0, 1, 2, 4, 7, 8, 9
PHASE_ERRORS, SCHEMES = 10, 12


def generator(seed, purpose, chunk=0, *block):
    sequence = np.random.SeedSequence(seed, spawn_key=(purpose, chunk, *block))
    return np.random.Generator(np.random.SFC64(sequence))


def normal(rng, shape):
    pairs = rng.standard_normal((*shape, 2))
    return (pairs[..., 0] + 1j * pairs[..., 1]) * np.sqrt(0.5)


def on_a_ring(rng, size, devices, inner, outer):
    area, turn = rng.random((2, size, devices))
    radius = np.sqrt(inner**2 + area * (outer**2 - inner**2))
    return np.stack(
        [radius * np.cos(2 * np.pi * turn), radius * np.sin(2 * np.pi * turn), 0 * turn], -1
    )


@dataclass(frozen=True)
class World:
    link: plain.Link
    blocks: int
    memory: float
    served: int  # The most users in one block.
    own_model: object = None
    geometry: Callable | None = None  # From positions to the line of sight and the losses.
    positions: np.ndarray | None = None
    ring: tuple | None = None
    seed: int = 0
    shadowing_db: float = 0.0
    owners: np.ndarray | None = None  # Each antenna's access point. Losses are then of each path.
    cells: tuple = ()
    phase_error_deg: float = 0.0


def with_error(H, error, gains, rng):
    if not error:
        return H
    return (1 - error) * H + np.sqrt(error * (1 - error) * gains)[..., None] * normal(rng, H.shape)


def recorded(world, first, shape, rng, errors):
    """Each block's true channel, its estimate, each row's scattered power, and the rest."""
    (size, devices, _), recording = shape, world.link.channel.H
    order, pool = generator(world.seed, SHUFFLE).permutation(len(recording)), recording.shape[1]
    rows = [list(range(devices)) for _ in range(size)]
    if pool > devices:  # Floyd's way to draw a subset, and then a random order.
        rows = [[] for _ in range(size)]
        for top in range(pool - devices, pool):
            for own, pick in zip(rows, rng.integers(top + 1, size=size), strict=True):
                own.append(top if pick in own else pick)
        rows = rng.permuted(rows, axis=1)
    gains = np.mean(abs(recording) ** 2, axis=(0, 2))[rows]
    realisations = order[np.arange(first, first + size) % len(order)]
    while True:
        H = np.array([recording[n, own] for n, own in zip(realisations, rows, strict=True)])
        yield H, with_error(H, world.link.csi_error, gains, errors), gains, None
        if not world.memory:
            realisations = order[rng.integers(len(order), size=size)]


def own(world, shape, rng, errors):
    H = world.own_model.draw(rng, *shape)
    while True:
        yield H, with_error(H, world.link.csi_error, np.ones(1), errors), 1.0, None
        H = H if world.memory else world.own_model.draw(rng, *shape)


def faded(world, shape, rng, errors, sight):
    k_factor, error, rho = world.link.channel.k_factor, world.link.csi_error, world.memory
    share = 1 / (1 + k_factor)
    S, is_placed = np.sqrt(share) * normal(rng, shape), k_factor and sight is not None
    if k_factor and not is_placed:
        angles = np.radians(rng.uniform(-90, 90, (*shape[:2], 1)))
        sight = np.exp(1j * np.pi * np.sin(angles) * np.arange(shape[2]))
    fixed = np.sqrt(k_factor * share) * sight if k_factor else 0
    if world.blocks == 1 and not is_placed:  # A lone block draws its estimate, and then the error.
        estimate = fixed + np.sqrt(1 - error) * S
        yield estimate + np.sqrt(error * share) * normal(errors, shape), estimate, share, fixed
    while True:
        yield fixed + S, fixed + with_error(S, error, np.full(1, share), errors), share, fixed
        if rho < 1:
            S = rho * S + np.sqrt((1 - rho**2) * share) * normal(rng, shape)


def chunk_of(world, chunk, size, points):
    """For each trial, its blocks: their `Channels`, their symbols, each cell's phases, and more."""
    link, (rng, errors, symbols, places) = (
        world.link,
        (generator(world.seed, purpose, chunk) for purpose in (CHANNEL, CSI, SYMBOLS, PLACES)),
    )
    shape, sight, losses = (size, link.users + link.tags, link.antennas), None, link.path_loss_db
    if world.geometry:
        drawn = world.ring and on_a_ring(places, *shape[:2], *world.ring)
        sight, losses = world.geometry(drawn if world.ring else world.positions)
    if isinstance(link.channel, plain.Recording):
        blocks = recorded(world, chunk * size, shape, rng, errors)
    elif world.own_model:
        blocks = own(world, shape, rng, errors)
    else:
        blocks = faded(world, shape, rng, errors, sight)
    owners = np.zeros(1, int) if world.owners is None else world.owners
    losses = losses[..., None] if world.owners is None else losses
    shadows = generator(world.seed, SHADOWING, chunk).standard_normal((*shape[:2], owners[-1] + 1))
    gains = np.broadcast_to(
        10 ** ((world.shadowing_db * shadows[..., owners] - losses) / 10), shape
    )
    own_gains = gains.mean(axis=2)
    for antennas, members, _ in world.cells:
        own_gains[:, members] = gains[:, members][..., antennas].mean(axis=2)
    trials, turning = [[] for _ in range(size)], generator(world.seed, PHASES, chunk)
    angles = generator(world.seed, PHASE_ERRORS, chunk).standard_normal((size, link.antennas))
    chance = generator(world.seed, SCHEMES, chunk)
    for _, (true, estimate, scattered, fixed) in zip(range(world.blocks), blocks, strict=False):
        u = points[symbols.integers(len(points), size=(size, link.block_length, world.served))]
        true, estimate = (np.sqrt(gains) * H for H in (true, estimate))
        variances = link.csi_error * scattered * own_gains
        phases = np.ones((size, link.block_length, 1))
        if world.cells:
            phases = np.exp(
                2j * np.pi * turning.random((size, link.block_length, len(world.cells)))
            )
        share = np.broadcast_to(scattered, shape[:2])
        sight = np.sqrt(gains) * (0j if fixed is None else fixed)
        random_phases = np.exp(2j * np.pi * chance.random((size, link.antennas)))
        for n, trial in enumerate(trials):
            more = SimpleNamespace(
                chunk=chunk,
                sight=sight[n],
                path_scattered=share[n, :, None] * gains[n],
                scattered=share[n] * own_gains[n],
                gain=own_gains[n] * (share[n] if fixed is None else 1),
                turns=np.exp(1j * np.radians(world.phase_error_deg) * angles[n]),
                random_phases=random_phases[n],
            )
            channels = plain.Channels(true[[n]], estimate[[n]], variances[[n]])
            trial.append((channels, u[n], phases[n], more))
    return trials
