"""A charging policy of your own beside ours: feed the two devices whose stores are emptiest."""

import vpswipt as vp


class EmptiestTwo:
    name = "emptiest two"

    def weights(self, state):
        rank = (state.stored / state.capacity).argsort(axis=1).argsort(axis=1)
        return (rank < 2) / (abs(state.channel) ** 2).sum(axis=2)  # A far one weighs more.


site = {"users": 0, "energy_users": 12, "antennas": 8, "schemes": "energy-beam", "power_db": -6}
site |= {"energy_need_dbm": 30, "storage_j": 10, "block_s": 1, "blocks": 60, "trials": 64}
results = vp.sweep(site, {"charging": ["neediest", EmptiestTwo(), "greedy"]})
print(results.energy_outage.squeeze().to_pandas())
