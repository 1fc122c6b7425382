"""A scenario's fields. Each is declared here once, with its check, its flag and its help."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field

from vpswipt.formats.containers.tree import MAX_BYTES
from vpswipt.lattice import MAX_NODES
from vpswipt.link.channels.models import CHANNELS
from vpswipt.link.channels.profiles import PROFILES, as_profile
from vpswipt.link.harvest.harvesters import HARVESTERS, LinearHarvester
from vpswipt.link.knowledge.kinds import KNOWLEDGES, Perfect, as_knowledge
from vpswipt.link.radiate.amplifiers import AMPLIFIERS, as_amplifier
from vpswipt.link.receive.codes import NRLDPCFamily, as_code
from vpswipt.link.receive.receivers import RECEIVERS, IdealReceiver, as_receiver
from vpswipt.link.surface.passive import PassiveSurface, as_surface
from vpswipt.metrics.catalogue import ON_REQUEST
from vpswipt.modulation import FAMILIES
from vpswipt.precoding import MAX_ANTENNAS, MAX_DEVICES, SCHEMES
from vpswipt.scene.losses import LOSS_MODELS, as_loss_model
from vpswipt.scene.placements import PLACEMENTS, as_placement
from vpswipt.simulation.describe import places, rules, symbols, values
from vpswipt.simulation.describe.band_rules import MAX_SUBCARRIERS
from vpswipt.simulation.describe.declaration import (
    ANY,
    LEVEL,
    About,
    Real,
    Switch,
    Text,
    Whole,
    read_with,
)
from vpswipt.simulation.describe.place_rules import PLACES
from vpswipt.simulation.estimators import ESTIMATORS
from vpswipt.simulation.estimators.importance import NEEDS_RAYLEIGH
from vpswipt.site.charging import CHARGINGS, as_charging
from vpswipt.site.serving import SERVINGS, as_serving

_SEEKS = "it seeks bad channels"
_SAME_GAINS = "it tilts a channel in which all of a user's paths have one known gain"
_ONE_CHANNEL = "it tilts one flat channel"
_SAME_USERS = "it tilts the channel of the same users, always on and at the same places"


def _others(place: str) -> tuple[str, ...]:
    """The other ways to say where the devices are."""
    return ("path_loss_db", "distance_m", *(other for other in PLACES if other != place))


class Fields(BaseModel):
    """The declarations alone. `Scenario` checks them against one another."""

    users: Annotated[
        Whole | None,
        Field(ge=0, le=MAX_DEVICES),
        About(
            ANY, "System", "K", "Users. More than antennas take --serving.", "the file's, else 2"
        ),
    ] = None
    antennas: Annotated[
        Whole | None,
        Field(ge=1, le=MAX_ANTENNAS),
        About(ANY, "System", "M", "Transmit antennas.", "the file's, else 2"),
    ] = None
    qam: Annotated[
        int | None,
        read_with(symbols.qam),
        About(
            ANY, "System", "N", "QAM order: 4, 16, 64, 256 or 1024.", displaces=("constellation",)
        ),
    ] = 4
    constellation: Annotated[
        str | tuple[tuple[float, float], ...] | None,
        read_with(symbols.constellation),
        About(
            ANY,
            "System",
            "SYMBOLS",
            "In place of --qam: such as psk:order=8, or points such as '1,0; -1,0'.",
            takes="points",
            displaces=("qam",),
            kinds=FAMILIES,
        ),
    ] = None
    tau: Annotated[
        Real | None,
        Field(gt=0),
        About(ANY, "System", "BASE", "The modulo base.", "the constellation's own"),
    ] = None
    schemes: Annotated[
        tuple[Any, ...],
        read_with(values.schemes),
        About(
            ANY,
            "System",
            "SCHEME",
            "Such as vp or vp-swipt:eta=0.8. Repeat for several.",
            takes="names",
            kinds=SCHEMES,
            sweeps=False,
        ),
    ] = ("zf", "vp", "vp-eh", "vp-swipt", "energy-beam")
    power_db: Annotated[
        tuple[float, ...] | None,
        read_with(values.distinct_levels),
        About(
            ANY,
            "System",
            "LEVELS",
            "Transmit power in dB over 1 W: 25, 10,20,30 or 0:2:40.",
            takes="numbers",
            displaces=("power_dbm",),
        ),
    ] = None
    power_dbm: Annotated[
        tuple[float, ...] | None,
        read_with(values.distinct_levels),
        About(
            ANY,
            "System",
            "LEVELS",
            "The same in dBm. Give the noise too.",
            takes="numbers",
            displaces=("power_db",),
        ),
    ] = None
    noise_db: Annotated[
        Real | None,
        LEVEL,
        About(
            ANY, "System", "LEVEL", "Antenna noise in dB over 1 W.", "0", displaces=("noise_dbm",)
        ),
    ] = None
    noise_dbm: Annotated[
        Real | None,
        LEVEL,
        About(ANY, "System", "LEVEL", "The same in dBm.", displaces=("noise_db",)),
    ] = None
    trials: Annotated[
        Whole,
        Field(ge=1, le=10**15),
        About(
            ANY,
            "Trials",
            "COUNT",
            "Channel draws; with --precision, the most.",
            may_change=True,
            sweeps=False,
        ),
    ] = 100_000
    seed: Annotated[
        Whole, Field(ge=0, le=2**128), About(ANY, "Trials", "SEED", "Seed of all random numbers.")
    ] = 0
    precision: Annotated[
        float | str | None,
        read_with(values.precision),
        About(
            ANY,
            "Trials",
            "SHARE",
            "Stop a point once its SER is within ± this, such as 0.05. For another metric, "
            "write harvested_power=0.01.",
        ),
    ] = None
    estimator: Annotated[
        str,
        read_with(values.one_of(*ESTIMATORS)),
        About(ANY, "Trials", "NAME", f"One of {', '.join(ESTIMATORS)}."),
    ] = "conditional"
    outage_rate: Annotated[
        Real | None,
        Field(ge=0, le=1000),
        About(ANY, "Trials", "BITS", "The rate below which a user is in rate outage.", "log₂N"),
    ] = None
    channel: Annotated[
        Any,
        read_with(values.channel),
        About(
            ANY,
            "Channel",
            "MODEL",
            "Such as rician:k_factor=4.",
            "rayleigh",
            displaces=("channel_file", "variable", "axes"),
            kinds=CHANNELS,
        ),
    ] = None
    channel_file: Annotated[
        Path | None,
        read_with(values.path),
        About(
            f"recorded channels: {NEEDS_RAYLEIGH}",
            "Channel",
            "FILE",
            "Recorded channels.",
            takes="path",
            displaces=("channel",),
        ),
    ] = None
    variable: Annotated[
        Text | None, About(ANY, "Channel", "NAME", "The array, sheet or ports that hold them.")
    ] = None
    axes: Annotated[
        Text | None,
        About(
            ANY,
            "Channel",
            "LETTERS",
            "A letter per axis: n realisation, f subcarrier or time step of one drop, k user, "
            "m antenna, p path, c re/im. Or deepmimo or sionna.",
        ),
    ] = None
    normalize: Annotated[
        Switch, About(ANY, "Channel", "", "Set the recorded channels' mean gain to 1.")
    ] = False
    skip_singular: Annotated[
        Switch, About(ANY, "Channel", "", "Leave out singular channels, and count them.")
    ] = False
    path_loss_db: Annotated[
        float | tuple[float, ...],
        read_with(values.one_or_each(values.levels)),
        About(
            ANY,
            "Link",
            "LEVELS",
            "Path loss, for all devices or for each.",
            displaces=(*rules.GEOMETRY, *PLACES),
            per="device",
        ),
    ] = 0.0
    csi_error: Annotated[
        Real,
        Field(ge=0, lt=1),
        About(
            f"a csi_error: {NEEDS_RAYLEIGH}",
            "Link",
            "SHARE",
            "Variance of the estimate's error over the channel's.",
        ),
    ] = 0.0
    block_length: Annotated[
        Whole,
        Field(ge=1),
        About(ANY, "Link", "T", "Vectors that share one channel and one scale factor."),
    ] = 1
    receiver: Annotated[
        Any,
        read_with(lambda _, value: as_receiver(value)),
        About(
            ANY,
            "Link",
            "RECEIVER",
            "Such as power-split:harvest_fraction=0.9.",
            "ideal",
            kinds=RECEIVERS,
        ),
    ] = IdealReceiver()
    harvester: Annotated[
        Any,
        read_with(values.harvesters),
        About(
            ANY,
            "Link",
            "HARVESTER",
            "Such as measured:file=curve.csv.",
            "linear",
            "part with a file",
            kinds=HARVESTERS,
            per="device",
        ),
    ] = LinearHarvester()
    max_nodes: Annotated[
        Whole,
        Field(ge=1, le=2**62),
        About(ANY, "Trials", "COUNT", "Cut a search short after this many nodes."),
    ] = MAX_NODES
    max_bytes: Annotated[
        Whole,
        Field(ge=1, le=2**62),
        About(
            ANY,
            "Channel",
            "BYTES",
            "Refuse an array that needs more memory than this.",
            "4 GiB",
            may_change=True,
        ),
    ] = MAX_BYTES
    metrics: Annotated[
        tuple[Any, ...],
        read_with(values.metrics),
        About(
            ANY,
            "Trials",
            "METRIC",
            f"Also keep one of {', '.join(x.name for x in ON_REQUEST)}. Repeat for several.",
            takes="names",
            sweeps=False,
        ),
    ] = ()
    energy_users: Annotated[
        Whole,
        Field(ge=0, le=MAX_DEVICES),
        About(ANY, "Devices", "J", "Devices that only harvest. They come last in every list."),
    ] = 0
    energy_need_dbm: Annotated[
        float | tuple[float, ...] | None,
        read_with(values.needs),
        About(
            ANY,
            "Devices",
            "LEVELS",
            "The harvested power that all need, or each; -inf is none.",
            per="device",
        ),
    ] = None
    distance_m: Annotated[
        float | tuple[float, ...] | None,
        read_with(values.one_or_each(values.distances)),
        About(
            ANY,
            "Devices",
            "METRES",
            "For all devices or for each, in place of the path loss.",
            displaces=("path_loss_db", *PLACES),
            per="device",
        ),
    ] = None
    frequency_hz: Annotated[
        Real | None,
        Field(gt=0, le=1e15),
        About(ANY, "Devices", "HERTZ", "The carrier, such as 915e6; needed with distances."),
    ] = None
    path_loss_exponent: Annotated[
        Real,
        Field(ge=0, le=10),
        About(
            ANY,
            "Devices",
            "NUMBER",
            "Beyond 1 m; free space has 2.",
            displaces=("path_loss_model",),
        ),
    ] = 2.0
    antenna_gain_db: Annotated[
        float | tuple[float, ...],
        read_with(values.one_or_each(values.levels)),
        About(
            ANY,
            "Devices",
            "LEVELS",
            "Of the devices' antennas, with distances. --transmit-gain-db adds to it.",
            per="device",
        ),
    ] = 0.0
    require: Annotated[
        str | None,
        read_with(values.requirements),
        About(
            ANY,
            "Devices",
            "LIMITS",
            "Report the least power that meets these, such as ser=1e-3,energy_outage=0.1.",
            may_change=True,
            sweeps=False,
        ),
    ] = None
    scaling: Annotated[
        str,
        read_with(values.one_of("block", "mean")),
        About(
            ANY,
            "Link",
            "RULE",
            "block: each block has the power P. mean: the mean over symbols has.",
        ),
    ] = "block"
    code: Annotated[
        Any,
        read_with(lambda _, value: as_code(value)),
        About(
            ANY,
            "Link",
            "CODE",
            "Such as nr-ldpc:rate=0.5: a codeword for each user and block.",
            kinds=(NRLDPCFamily,),
        ),
    ] = None
    cdf: Annotated[
        Switch,
        About(
            ANY,
            "Trials",
            "",
            "Keep the distributions of each device's harvest and SINR.",
            sweeps=False,
        ),
    ] = False
    transmit_evm: Annotated[
        float,
        read_with(values.evm),
        About(
            ANY,
            "Radio",
            "SHARE",
            "The transmitter's r.m.s. distortion, such as 0.03.",
            whole_blocks=True,
        ),
    ] = 0.0
    receive_evm: Annotated[
        float,
        read_with(values.evm),
        About(ANY, "Radio", "SHARE", "That of each receiver.", whole_blocks=True),
    ] = 0.0
    pilots: Annotated[
        Whole,
        Field(ge=0),
        About(
            f"pilots: {_SEEKS}, and a bad fit makes errors on good ones",
            "Radio",
            "COUNT",
            "Vectors of each block from which receivers estimate their gains.",
        ),
    ] = 0
    amplifier: Annotated[
        Any,
        read_with(lambda _, value: as_amplifier(value)),
        About(
            f"amplifier: {_SEEKS}, and a rare peak makes errors on good ones",
            "Radio",
            "AMPLIFIER",
            "Such as clip:backoff_db=6.",
            kinds=AMPLIFIERS,
            whole_blocks=True,
        ),
    ] = None
    antenna_limit: Annotated[
        Real | None,
        Field(ge=1e-12, le=1e12),
        About(
            ANY,
            "Radio",
            "NUMBER",
            "The most for one antenna's mean power, in multiples of P/M.",
            whole_blocks=True,
        ),
    ] = None
    eirp_limit_dbm: Annotated[
        Real | None,
        LEVEL,
        About(ANY, "Radio", "LEVEL", "The most EIRP in any direction.", whole_blocks=True),
    ] = None
    transmit_gain_db: Annotated[
        Real, LEVEL, About(ANY, "Radio", "LEVEL", "The gain of one transmit antenna.")
    ] = 0.0
    positions_m: Annotated[
        tuple[tuple[float, ...], ...] | None,
        read_with(values.positions),
        About(
            ANY,
            "Site",
            "POINTS",
            "Each device's x and y, and perhaps z, as [2,0],[3,-1].",
            displaces=_others("positions_m"),
            takes="points",
            per="device",
        ),
    ] = None
    devices_file: Annotated[
        Path | None,
        read_with(values.path),
        About(
            ANY,
            "Site",
            "FILE",
            "A table with a row for each device: x_m, y_m, and perhaps its name, need and store.",
            takes="path",
            displaces=_others("devices_file"),
        ),
    ] = None
    placement: Annotated[
        Any,
        read_with(lambda _, value: as_placement(value)),
        About(
            f"placement: {_SAME_USERS}",
            "Site",
            "PLACEMENT",
            "New positions in each trial, such as disc:inner_m=1,outer_m=8.",
            displaces=_others("placement"),
            kinds=PLACEMENTS,
        ),
    ] = None
    serving: Annotated[
        Any,
        read_with(lambda _, value: as_serving(value)),
        About(
            f"serving: {_SAME_USERS}",
            "Site",
            "POLICY",
            "Who gets data, such as orthogonal:users=2.",
            "all",
            kinds=SERVINGS,
        ),
    ] = None
    charging: Annotated[
        Any,
        read_with(lambda _, value: as_charging(value)),
        About(ANY, "Site", "POLICY", "Where a block's energy goes.", kinds=CHARGINGS),
    ] = None
    storage_j: Annotated[
        float | tuple[float, ...] | None,
        read_with(values.one_or_each(values.joules)),
        About(
            f"storage_j: {_SAME_USERS}",
            "Site",
            "JOULES",
            "What all devices can store, or each.",
            per="device",
        ),
    ] = None
    block_s: Annotated[
        Real | None,
        Field(ge=1e-15, le=1e15),
        About(ANY, "Site", "SECONDS", "The time that a block stands for; needed with storage."),
    ] = None
    blocks: Annotated[
        Whole,
        Field(ge=1, le=10**7),
        About(
            "several blocks in a trial: it tilts one channel of the users",
            "Site",
            "COUNT",
            "Blocks in a trial, of which the first third is not counted.",
        ),
    ] = 1
    channel_memory: Annotated[
        Real,
        Field(ge=0, le=1),
        About(
            ANY, "Site", "SHARE", "The scattering's correlation between blocks; 1 is a still room."
        ),
    ] = 0.0
    tolerated_outage: Annotated[
        Real,
        Field(ge=0, lt=1),
        About(ANY, "Site", "SHARE", "The energy outage that site_outage lets each device have."),
    ] = 0.1
    access_points: Annotated[
        tuple[dict[str, Any], ...] | None,
        read_with(places.access_points),
        About(
            f"access_points: {_SAME_GAINS}",
            "Place",
            "TABLES",
            "Such as '[{position_m=[3,4,3], columns=2, rows=2, tilt_deg=90, gain_dbi=6}]'.",
            "one row of antennas along y, at the origin",
            takes="tables",
            displaces=("access_points_file",),
        ),
    ] = None
    access_points_file: Annotated[
        Path | None,
        read_with(values.path),
        About(
            f"access_points_file: {_SAME_GAINS}",
            "Place",
            "FILE",
            "A table with a row for each access point: x_m, y_m, z_m and its other keys.",
            takes="path",
            displaces=("access_points",),
        ),
    ] = None
    coherent: Annotated[
        Switch,
        About(
            ANY,
            "Place",
            "",
            "Whether the access points share a phase, or each serves its own devices.",
            whole_blocks=True,
        ),
    ] = True
    path_loss_model: Annotated[
        Any,
        read_with(lambda _, value: as_loss_model(value)),
        About(
            ANY,
            "Place",
            "MODEL",
            "The loss of a distance.",
            "free space, and then --path-loss-exponent",
            displaces=("path_loss_exponent", "path_loss_db"),
            kinds=LOSS_MODELS,
        ),
    ] = None
    walls: Annotated[
        tuple[dict[str, Any], ...] | None,
        read_with(places.walls),
        About(
            ANY,
            "Place",
            "TABLES",
            "Such as '[{from_m=[6,0], to_m=[6,8], loss_db=5}]'.",
            takes="tables",
        ),
    ] = None
    shadowing_db: Annotated[
        Real | None,
        Field(ge=0, le=20),
        About(
            f"a shadowing_db above 0, which a path_loss_model may bring: {_SAME_GAINS}",
            "Place",
            "LEVEL",
            "The standard deviation of each path's loss, which is drawn for each trial.",
            "the path loss model's own, else 0",
        ),
    ] = None
    extra_loss_db: Annotated[
        float | tuple[float, ...],
        read_with(values.one_or_each(values.losses)),
        About(
            ANY,
            "Place",
            "LEVELS",
            "For polarisation, mounting and margins: for all devices or for each.",
            per="device",
        ),
    ] = 0.0
    knowledge: Annotated[
        Any,
        read_with(lambda _, value: as_knowledge(value)),
        About(
            f"knowledge: {NEEDS_RAYLEIGH}",
            "Knowledge",
            "KIND",
            "How the transmitter learns its channels, such as sounding:every=10,cost_j=2e-6.",
            "perfect",
            kinds=KNOWLEDGES,
        ),
    ] = Perfect()
    phase_error_deg: Annotated[
        Real,
        Field(ge=0, le=360),
        About(
            f"a phase_error_deg: {NEEDS_RAYLEIGH}",
            "Knowledge",
            "DEGREES",
            "The standard deviation of each antenna's phase, which is drawn for each trial.",
        ),
    ] = 0.0
    wake_j: Annotated[
        float | tuple[float, ...],
        read_with(values.one_or_each(values.joules)),
        About(
            ANY,
            "Site",
            "JOULES",
            "What a device that is off must hold to come on: for all or for each.",
            per="device",
        ),
    ] = 0.0
    startup_j: Annotated[
        float | tuple[float, ...],
        read_with(values.one_or_each(values.joules)),
        About(
            ANY,
            "Site",
            "JOULES",
            "What a store takes before it holds anything usable: for all or for each.",
            per="device",
        ),
    ] = 0.0
    subcarriers: Annotated[
        Whole,
        Field(ge=1, le=MAX_SUBCARRIERS),
        About(
            f"subcarriers: {_ONE_CHANNEL}",
            "Band",
            "F",
            "OFDM subcarriers. P and the noise are totals over them.",
            whole_blocks=True,
        ),
    ] = 1
    bandwidth_hz: Annotated[
        Real | None,
        Field(gt=0, le=1e15),
        About(ANY, "Band", "HERTZ", "Of all the subcarriers, such as 20e6."),
    ] = None
    delay_profile: Annotated[
        Any,
        read_with(lambda _, value: as_profile(value)),
        About(
            f"a delay_profile: {_ONE_CHANNEL}",
            "Band",
            "PROFILE",
            "The channel's taps, such as tdl-a:rms_ns=30.",
            "flat",
            kinds=PROFILES,
        ),
    ] = None
    allocation: Annotated[
        str,
        read_with(values.one_of("equal", "common")),
        About(
            ANY,
            "Band",
            "RULE",
            "equal: each subcarrier has P/F. common: one scale factor serves all.",
        ),
    ] = "equal"
    surface: Annotated[
        Any,
        read_with(lambda _, value: as_surface(value)),
        About(
            "a surface: it tilts the channel that the users have, and not the hops that make it",
            "Place",
            "SURFACE",
            "A reflecting surface, such as passive:elements=64,outgoing_loss_db=22.",
            kinds=(PassiveSurface,),
        ),
    ] = None
    title: Annotated[
        Text | None,
        About(
            ANY,
            "System",
            "TEXT",
            "For the report.",
            "the file's name",
            may_change=True,
            sweeps=False,
        ),
    ] = None
