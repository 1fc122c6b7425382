"""An episode of a whole site in plain NumPy, on top of the plain link.

It is slow and obvious on purpose: a loop over trials, and in it a loop over blocks.

    learn → choose the users → weigh the devices → send → harvest → pay → receive

A block is sent once and then heard several times, each time with new noise. So a metric has a
sample for each hearing, and their spread is what noise alone can do to it.
"""

import collections
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import plain_knowledge
import plain_link as plain

from vpswipt import Transmission
from vpswipt.precoding.catalogue import as_scheme

LIGHT = 299_792_458
WITH_DATA_AND_AIM = ("vp-beam", "zf-beam", "linear-optimum", "time-share")


# Places and channels


def sight_and_loss(positions, antennas, spacing, frequency_hz, exponent, gain_db):
    """From (..., 3) in metres: each antenna's phase (..., M), and the path loss in dB (...)."""
    wavelength = LIGHT / frequency_hz
    array = np.zeros((antennas, 3))
    array[:, 1] = (np.arange(antennas) - (antennas - 1) / 2) * spacing * wavelength
    to_each = np.linalg.norm(positions[..., None, :] - array, axis=-1)
    loss = plain.path_loss_db(np.linalg.norm(positions, axis=-1), frequency_hz, exponent, gain_db)
    return np.exp(-2j * np.pi * to_each / wavelength), loss


def each_its_own(harvesters):
    """One plain harvester, from one for each device."""

    def harvester(power):
        return np.hstack([each(power[..., k : k + 1]) for k, each in enumerate(harvesters)])

    return harvester


# Who gets data. A policy takes the state of one trial, and gives a list of users.


def queue(state):
    users = range(len(state.waited))
    return sorted(users, key=lambda k: (-state.waited[k], state.turns[k], k))


def round_robin(count):
    return lambda state: queue(state)[:count]


def orthogonal(count):
    def choose(state):
        chosen, *candidates = queue(state)[: 3 * count]
        chosen = [chosen]

        def distance_from_span(k):
            h, rows = state.channel[k], state.channel[chosen]
            return np.linalg.norm(h - h @ np.linalg.pinv(rows) @ rows) / np.linalg.norm(h)

        while len(chosen) < count and candidates:
            chosen.append(max(candidates, key=distance_from_span))
            candidates.remove(chosen[-1])
        return chosen

    return choose


# Where the energy goes. A policy takes the state of one trial, and gives a weight for each device.


def only(device, state):
    return 1.0 * (np.arange(len(state.needs)) == device)


def in_turn(state):
    needy = np.flatnonzero(state.needs)
    return only(needy[state.block % len(needy)], state)


def neediest(state):
    needy = np.flatnonzero(state.needs)
    return only(min(needy, key=lambda k: state.stored[k] / state.capacity[k]), state)


def best_beam(H, weights):
    return np.linalg.eigh(H.conj().T @ (weights[:, None] * H))[1][:, -1]


def greedy(state):
    needy = np.flatnonzero(state.needs)
    urgency = np.zeros(len(state.needs))
    urgency[needy] = np.exp(-10 * state.stored[needy] / state.capacity[needy]) / state.needs[needy]

    def received(weights):
        return state.power * abs(state.channel @ best_beam(state.channel, weights)) ** 2

    def worth(weights):
        return urgency @ state.harvest(received(weights))

    best = max((only(k, state) for k in needy), key=worth)
    for _ in range(2):
        p = received(best)
        slope = (state.harvest(1.2 * p) - state.harvest(p / 1.2)) / (1.2 * p - p / 1.2)
        weights = urgency * np.maximum(slope, 0)
        if weights.any() and worth(weights) > worth(best):
            best = weights
    return best


# The site


@dataclass(frozen=True)
class Site:
    link: plain.Link  # With every user and tag, and the needs.
    serving: Callable | None = None
    charging: Callable | None = None
    capacity: np.ndarray | None = None  # (K + J,), joules
    block_s: float | None = None
    own_metrics: tuple = ()
    tolerated_outage: float = 0.1
    owners: np.ndarray | None = None  # Each antenna's access point.
    cells: tuple = ()  # For each that is on its own: its antennas, its devices and its share of P.
    knowledge: tuple = ("perfect", 0.0, 0.0, 0.0)  # The arguments of a `Mind`.
    wake: object = 0.0  # joules
    startup: object = 0.0


def steady_harvest(link, received):
    return plain.harvest(link, received.reshape(1, 1, -1)).reshape(received.shape)


def link_of(link, served, aimed_at, antennas):
    """The link of one block: the served users first, and then the rest of `aimed_at` as tags."""
    fields = vars(link.receiver).items()
    each = {name: np.broadcast_to(value, link.users)[served] for name, value in fields}
    link, tags = replace(link, antennas=antennas), len(aimed_at) - len(served)
    receiver = plain.Receiver(**each)
    return replace(
        link, users=len(served), tags=tags, receiver=receiver, needs=None, aimed_at=aimed_at
    )


class Weighing:
    """One of the schemes with an energy signal, told a policy's weights."""

    name, whole_blocks = "weighing", True

    def __init__(self, scheme, weights):
        self.scheme, self.weights = as_scheme(scheme), weights

    def transmit(self, H, u, context):
        return self.scheme.transmit(H, u, replace(context, energy_weights=self.weights[None]))


class Given:
    """Equal power on each antenna, with these phases, and no data."""

    name, accepts_singular, whole_blocks = "given", True, True

    def __init__(self, phases):
        self.phases = phases

    def transmit(self, H, u, context):
        x = np.broadcast_to(self.phases, (*u.shape[:2], H.shape[2]))
        return Transmission.scaled(x, context.power, receiver_gain=np.zeros(u.shape))


def send(link, scheme, power, channels, u, weights, is_alone):
    """`weights` are a charging policy's, or None. Unless it `is_alone`, other signals add."""
    if not link.users:
        # `precode` wants a user, and the energy signal takes no notice of who is one.
        link = replace(link, users=1, tags=link.tags - 1, receiver=plain.Receiver())
        u = np.full((*u.shape[:2], 1), 1 + 1j)
        if isinstance(scheme, str):
            scheme = "energy-beam:" + re.search(r"aim=\w+", scheme)[0]
    if weights is not None and plain.family_of(scheme) == "energy-beam" and is_alone:
        # The aim "mean" maximises the sum of the powers over their needs, which are then 1/weight.
        needs = np.divide(weights.max(), weights, out=np.zeros(len(weights)), where=weights > 0)
        link, scheme = replace(link, aimed_at=needs), "energy-beam:aim=mean"
    elif weights is not None and plain.family_of(scheme) in (*WITH_DATA_AND_AIM, "energy-beam"):
        # Beside another signal, the beam's phase shows, and that is the scheme's own choice.
        link = replace(link, wrap=lambda scheme: Weighing(scheme, weights))
    sent = plain.precode(link, scheme, power, channels, u)
    return plain.radiate(link, scheme, power, channels, sent)


def hear(link, rng, power, channels, u, sent, hearings):
    """The served users' samples (hearings, S, ...), and the SINRs (T, S) of the first hearing."""

    def again(array):
        return np.repeat(array, hearings, axis=0) if isinstance(array, np.ndarray) else array

    channels, sent = plain.Channels(*map(again, channels)), plain.Sent(*map(again, sent))
    received = plain.receive(link, rng, power, channels, sent)
    samples = plain.detect(link, again(u), sent, received)
    if link.code:
        samples |= plain.decode(link, rng, again(u), sent, received)
    return samples, sent.carries[0] * link.qam.energy / received.distortion[0]


class Tally:
    """The sums (hearings, ...) of each metric's totals and counts."""

    def __init__(self, hearings):
        self.hearings = np.zeros(hearings)
        self.totals, self.counts = collections.defaultdict(float), collections.defaultdict(float)

    def add_heard(self, name, total, count):
        self.totals[name] += total
        self.counts[name] += count

    def add(self, name, value):
        """A sample that noise does not change."""
        total = np.add.outer(self.hearings, 1.0 * np.asarray(value))
        self.add_heard(name, total, np.ones(total.shape))

    def values(self):
        """A metric of each user also has a pooled form, unless it is a distribution."""
        values = {}
        with np.errstate(invalid="ignore"):
            for name, total in self.totals.items():
                count = self.counts[name]
                values[name] = total / count
                if name.startswith("user_"):
                    values[name.removeprefix("user_")] = total.sum(axis=1) / count.sum(axis=1)
        return values

    def steps(self, block_length):
        """What one more wrong symbol would add to each metric of the users."""
        steps = {}
        for name in (name for name in self.counts if name.startswith("user_")):
            count = self.counts[name][0] * (1 if name in OVER_SYMBOLS else block_length)
            steps[name] = 1 / np.maximum(count, 1)
            steps[name.removeprefix("user_")] = 1 / max(count.sum(), 1)
        return steps


OVER_SYMBOLS = ("user_ser", "user_ber", "user_outage", "user_coded_ber")
OVER_ALL_TIME = ("rate", "shannon_rate", "goodput")


def count_users(tally, users, served, is_on, samples):
    """A user that is off, or is not served, has no symbols to get wrong, and a rate of 0."""
    for name, (total, count, _) in samples.items():
        totals, counts = np.zeros((2, len(total), users, *total.shape[2:]))
        for place, k in enumerate(served):
            if is_on[k]:
                totals[:, k], counts[:, k] = total[:, place], count[:, place]
        if name in OVER_ALL_TIME:
            counts[:] = 1
        tally.add_heard(name if name.endswith("_cdf") else f"user_{name}", totals, counts)


def count_transmitter(tally, site, x, drive, missed, turns):
    link, each = site.link, np.mean(abs(x[0]) ** 2, axis=0)
    tally.add("radiated_power", each.sum())
    tally.add(
        "access_point_power",
        each.sum() if site.owners is None else np.bincount(site.owners, each).max(),
    )
    tally.add("missed", missed)
    tally.add("peak_antenna_power", np.mean(abs(drive[0]) ** 2, axis=0).max())
    if link.channel.spacing is not None:
        directions = plain.steering_vectors(link.antennas, link.channel.spacing)
        tally.add("eirp", link.transmit_gain * plain.mean_powers(x * turns, directions).max())


def count_weakest(tally, link, harvested):
    tally.add("weakest_harvested_power", harvested.min())
    if link.needs is not None:
        needy = link.needs > 0
        tally.add("energy_margin", np.min(harvested[needy] / link.needs[needy]))


def side_by_side(each):
    """The samples of several transmitters' users, one after another."""
    return {
        name: [np.concatenate([own[name][i] for own in each], axis=1) for i in (0, 1)] + [None]
        for name in each[0]
    }


def capacity(link, cell, power, channels):
    antennas, members, share = cell
    if not (users := [k for k in members if k < link.users]):
        return 0.0
    own = channels._replace(true=channels.true[:, users][..., antennas])
    return plain.sum_capacity(link_of(link, users, users, len(antennas)), share * power, own)[0]


def pay(site, stored, was_on, harvested):
    """Which devices are on, and the stores after the block."""
    stored, cost = stored + harvested * site.block_s, site.link.needs * site.block_s
    is_on = (stored >= cost) & (was_on | (stored >= site.wake) | (cost == 0))
    return is_on, np.minimum(np.where(is_on, stored - cost, stored), site.capacity)


def needed_powers(link):
    if link.needs is None:
        return np.ones(link.users + link.tags)
    return np.where(link.needs > 0, plain.need_weights(link), 0)


def plan(site, members, channel, power, index, stored, waited, turns):
    """Whom one transmitter serves, and its weights for the devices that it has."""
    link, users = site.link, members[members < site.link.users]

    def harvest(received):
        every = np.zeros(link.users + link.tags)
        every[members] = received.ravel()
        return steady_harvest(link, every)[members].reshape(received.shape)

    state = SimpleNamespace(
        channel=channel,
        stored=stored[members],
        capacity=None if site.capacity is None else site.capacity[members],
        needs=None if link.needs is None else link.needs[members],
        waited=waited[users],
        turns=turns[users],
        block=index,
        power=power,
        harvest=harvest,
    )
    served = users[site.serving(state)] if site.serving and len(users) else users
    return list(served), site.charging(state) * (state.needs > 0) if site.charging else None


def episode(site, scheme, power, blocks, tally, rng, guesses):
    """`blocks` has each block's `Channels` of one trial, its symbols, phases and more."""
    link, K, devices = site.link, site.link.users, site.link.users + site.link.tags
    stored, waited, turns, harvests = np.zeros(devices), np.zeros(K, int), np.zeros(K, int), []
    aimed_at, outages = needed_powers(link), []
    cells = site.cells or [(np.arange(link.antennas), np.arange(devices), 1.0)]

    kind, *ageing = site.knowledge
    mind = plain_knowledge.Mind("perfect" if scheme == "blind" else kind, *ageing, guesses)
    is_on, first_on = np.zeros(devices, bool), {}
    if site.capacity is not None:
        stored -= site.startup * (link.needs > 0)

    for index, (channels, drawn, phases, more) in enumerate(blocks):
        channels, paid = mind.learn(index, channels, more, is_on, stored, link.needs)
        stored = stored - paid
        x, drive = np.zeros((2, 1, link.block_length, link.antennas), complex)
        served, sendings = [], []
        for (antennas, members, share), phase in zip(cells, phases.T, strict=True):
            seen = channels.estimate[0][members][:, antennas]
            own, weights = plan(site, members, seen, share * power, index, stored, waited, turns)
            order = own + [k for k in members if k not in own]
            weights = None if weights is None else weights[np.searchsorted(members, order)]
            part = link_of(link, own, aimed_at[order], len(antennas))
            paths = (H[:, order][..., antennas] for H in channels[:2])
            rows = plain.Channels(*paths, channels.error_variance[:, order])
            u = drawn[None, :, len(served) : len(served) + len(own)]
            own_scheme = Given(more.random_phases[antennas]) if scheme == "blind" else scheme
            sent, drive[..., antennas] = send(
                part, own_scheme, share * power, rows, u, weights, not site.cells
            )
            x[..., antennas] = phase[:, None] * sent.x
            served += own
            sendings.append((own, part, share * power, rows, u, sent))
        was_served = np.isin(np.arange(K), served)
        waited, turns = np.where(was_served, 0, waited + 1), turns + was_served

        received = x @ channels.true.mT
        harvested = plain.harvest(link, abs(received) ** 2)[0]
        if site.capacity is None:
            is_on = np.ones(devices, bool)
        else:
            is_on, stored = pay(site, stored, is_on, harvested)
            first_on = dict.fromkeys(np.flatnonzero(is_on), index + 1) | first_on
        if index < len(blocks) // 3:
            continue

        symbols, sinr = np.zeros((link.block_length, K), complex), np.zeros((link.block_length, K))
        if K:
            got_data, each = np.zeros(K), []
            for own, part, own_power, rows, u, sent in (x for x in sendings if x[0]):
                samples, heard = hear(part, rng, own_power, rows, u, sent, len(tally.hearings))
                symbols[:, own], sinr[:, own] = u[0], heard * is_on[own]
                got_data[own] = sent.carries[0].any(axis=0)
                each.append(samples)
            count_users(tally, K, served, is_on, side_by_side(each))
            tally.add("user_served", got_data)
            tally.add("sum_capacity", sum(capacity(link, cell, power, channels) for cell in cells))
        missed = any(own[-1].missed.any() for own in sendings)
        count_transmitter(tally, site, x, drive, missed, more.turns)
        tally.add("user_received_power", np.mean(abs(received[0]) ** 2, axis=0))
        tally.add("user_harvested_power", harvested)
        if link.harvest_levels_db:
            levels = 10 ** (np.array(link.harvest_levels_db) / 10)
            tally.add("harvested_power_cdf", harvested[:, None] <= levels)
        if site.capacity is not None:
            outages.append(~is_on)
            harvests.append(harvested)
        else:
            count_weakest(tally, link, harvested)
            if link.needs is not None:
                outages.append(harvested < link.needs)
        arrival = SimpleNamespace(x=x, received=received, channel=channels.true, power=power)
        arrival.symbols, arrival.sinr = symbols[None], sinr[None]
        for metric in site.own_metrics:
            sample = metric(arrival)[0]
            tally.add(f"user_{metric.name}" if sample.ndim else metric.name, sample)

    if site.capacity is not None:
        count_weakest(tally, link, np.mean(harvests, axis=0))
        last = max(first_on.get(k, len(blocks)) for k in range(devices))
        tally.add("start_time", last * site.block_s)
    for outage in outages:
        tally.add("user_energy_outage", outage)
    if outages:
        tally.add("site_outage", max(np.mean(outages, axis=0)) > site.tolerated_outage)


def simulate(site, scheme, power, trials, hearings, rng):
    """The tally of these trials, with each metric under its name in the product's results."""
    tally, guesses = Tally(hearings), {}
    for blocks in trials:
        episode(site, scheme, power, blocks, tally, rng, guesses)
    return tally
