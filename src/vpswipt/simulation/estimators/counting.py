"""The estimator that sends real bits through real noise."""

from typing import ClassVar

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.link.receive.reception import Reception
from vpswipt.modulation import Detection
from vpswipt.simulation.estimators.conditional import Conditional
from vpswipt.simulation.randomness import Data


class Counting(Conditional):
    """Each trial gives the errors that its detectors made. Outage and rate need no noise."""

    needs_noise: ClassVar[bool] = True

    def detect(
        self, reception: Reception, data: Data, power_ratios: RealArray, outage_rate: float
    ) -> Detection:
        count, _, users = data.labels.shape
        qam, (ser, ber) = reception.qam, np.empty((2, len(power_ratios), users, count))
        for j, ratio in enumerate(power_ratios):
            y = reception.at_slicer(data.noise, ratio)
            wrong = qam.labels(y, reception.modulo) ^ data.labels
            if reception.carries is not None:
                wrong[~reception.carries] = 0
            ser[j] = (wrong != 0).mean(axis=1).T
            ber[j] = np.bitwise_count(wrong).mean(axis=1).T / qam.bits_per_symbol
        return reception.expected(power_ratios, outage_rate)._replace(ser=ser, ber=ber)
