"""What the transmitter knows in each block of one episode, one device at a time."""

import math

import numpy as np
import plain_draws
import plain_link as plain


class Mind:
    """`kind` is "perfect", "positions", (every, cost_j), or a part with `estimate`."""

    def __init__(self, kind, memory, csi_error, phase_error_deg, guesses):
        """`guesses` has the generator of each chunk's block, which its trials use in turn."""
        self.kind, self.memory, self.error, self.guesses = kind, memory, csi_error, guesses
        self.alike = math.exp(-(math.radians(phase_error_deg) ** 2) / 2)  # The mean of e^(jφ).
        self.last = {}  # For each device that has sounded: when, and its scattered part.

    def learn(self, index, channels, world, was_on, stored, needs):
        """The block's channels with what is known of them, and the joules that each has paid."""
        estimate, variance = channels.estimate[0].copy(), channels.error_variance[0].copy()
        guessed, paid = np.zeros(len(stored)), np.zeros(len(stored))
        if self.kind == "positions":
            estimate, variance = world.sight, world.scattered
        elif hasattr(self.kind, "estimate"):
            estimate = self.kind.estimate(channels.true, None)[0]
            variance = self.kind.error_variance * world.gain
        elif self.kind != "perfect":
            every, cost = self.kind
            for k in range(len(stored)):
                price = cost if needs[k] else 0.0
                is_due = k not in self.last or index - self.last[k][0] >= every
                if is_due and was_on[k] and stored[k] >= price:
                    paid[k], is_due = price, False
                    self.last[k] = index, channels.estimate[0, k] - world.sight[k]
                when, scattered = self.last.get(k, (index, 0.0))
                fading = self.memory ** (index - when) if k in self.last else 0.0
                unknown = 1 - (1 - self.error) * fading**2
                estimate[k] = world.sight[k] + fading * scattered
                variance[k] = unknown * world.scattered[k]
                if is_due or variance[k] == world.gain[k]:
                    key = world.chunk, index
                    rng = self.guesses.setdefault(key, plain_draws.generator(0, 11, *key))
                    draw = plain_draws.normal(rng, (estimate.shape[1],))
                    estimate[k] += np.sqrt(unknown * world.path_scattered[k]) * draw
                    guessed[k] = variance[k]
        # E|H·e^(jφ) − Ĥ|² = E|H|² + E|Ĥ|² − 2·E[e^(jφ)]·E[H·Ĥ*]. E|Ĥ|² = E[H·Ĥ*] = gain − error.
        told = world.gain + (1 - 2 * self.alike) * (world.gain - variance) + guessed
        told = variance + guessed if self.alike == 1 else told
        return plain.Channels(channels.true * world.turns, estimate[None], told[None]), paid
