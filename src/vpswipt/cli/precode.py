"""`vpswipt precode`: the encoder alone, from file to file."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from vpswipt.cli.inspect import DEFAULT_MAX_BYTES, Axes, MaxBytes, Variable
from vpswipt.errors import InputError, check_integer, check_number, warn


def _levels(text: str) -> Any:
    return Option(metavar="LEVELS", help=text)


def precode(
    channels: Annotated[Path, Argument(help="The channel file.")],
    symbols: Annotated[Path, Option(help="A file of symbols, for QAM on the grid ±1, ±3, …")],
    out: Annotated[Path, Option(help="The file to write: .mat or .npz.")],
    scheme: Annotated[str, Option(help="Such as vp-swipt:eta=0.8; run --help lists all.")] = "vp",
    qam: Annotated[int | None, Option(help="The QAM order.", show_default="4")] = None,
    constellation: Annotated[
        str | None, Option(help="In place of --qam: psk:order=8, or points such as '1,0; -1,0'.")
    ] = None,
    tau: Annotated[float | None, Option(help="The modulo base; by default its own.")] = None,
    power_db: Annotated[float | None, Option(help="Power in dB over 1 W; 0 if unset.")] = None,
    power_dbm: Annotated[float | None, Option(help="Power in dBm.")] = None,
    noise_db: Annotated[
        str | None, _levels("Noise in dB over 1 W, for all or each; 0 if unset.")
    ] = None,
    noise_dbm: Annotated[str | None, _levels("The same in dBm.")] = None,
    variable: Variable = None,
    axes: Axes = None,
    symbols_variable: Annotated[
        str | None, Option(help="The array or sheet that holds the symbols.")
    ] = None,
    symbols_axes: Annotated[
        str | None,
        Option(help="A letter per axis of the symbols: k user, n channel, t vector, c re/im."),
    ] = None,
    workers: Annotated[int | None, Option(help="Threads; all cores if unset.", min=1)] = None,
    max_nodes: Annotated[
        float | None, Option(metavar="COUNT", help="Cut a search short after this many nodes.")
    ] = None,
    max_bytes: MaxBytes = DEFAULT_MAX_BYTES,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the output file.")] = False,
    energy_users: Annotated[
        int, Option(metavar="J", min=0, help="So many last rows are devices that only harvest.")
    ] = 0,
    energy_needs: Annotated[
        str | None,
        Option(metavar="WEIGHTS", help="The received power that each device needs, on any scale."),
    ] = None,
    transmit_evm: Annotated[
        float, Option(help="The transmitter's distortion, such as 0.03.")
    ] = 0.0,
    receive_evm: Annotated[float, Option(help="That of each receiver.")] = 0.0,
    antenna_limit: Annotated[
        float | None, Option(help="The most for one antenna's mean power, in multiples of P/M.")
    ] = None,
    saturation_dbm: Annotated[
        float | None, Option(help="Where each amplifier clips, for the schemes with an aim.")
    ] = None,
) -> None:
    """Precode symbols over recorded channels, and write x, offsets and gamma.

    For a block scheme such as vp-beam, or under a limit, each channel's vectors are one block.
    """
    import numpy as np

    from vpswipt import precoding
    from vpswipt.formats.atomic import expand
    from vpswipt.formats.channels import read_channels
    from vpswipt.formats.containers.tree import check_size
    from vpswipt.formats.symbols import read_symbols
    from vpswipt.formats.writing import check_output, write_arrays
    from vpswipt.lattice import MAX_NODES
    from vpswipt.modulation import as_constellation
    from vpswipt.modulation.symbols import Wording, check_symbols
    from vpswipt.simulation.describe import symbols as fields
    from vpswipt.simulation.describe.values import numbers

    max_bytes = check_integer("--max-bytes", max_bytes, 1)
    channels, symbols, out = map(expand, (channels, symbols, out))
    if out.exists() and any(file.exists() and out.samefile(file) for file in (channels, symbols)):
        raise InputError(f"--out is {out}, one of the inputs; give another name")
    is_mat = check_output(out, overwrite)
    fields.unpacked({"qam": qam, "constellation": constellation})
    named: Any = 4 if qam is None else qam
    named = named if constellation is None else fields.constellation("constellation", constellation)
    encoder, alphabet = precoding.as_precoder(scheme), as_constellation(named, tau)
    power, noise = _watts("power", power_db, power_dbm), _watts("noise", noise_db, noise_dbm)
    unset = noise_db is None and noise_dbm is None
    if power_dbm is not None and unset and encoder.depends_on_power:
        raise InputError(f"{scheme} depends on the noise; give --noise-dbm with --power-dbm")

    recorded = read_channels(channels, variable, axes, max_bytes=max_bytes)
    print(f"Channels: {recorded.description}")
    if recorded.scale_doubt:
        warn(f"{channels}: {recorded.scale_doubt}")
    users = recorded.channels.shape[1] - energy_users
    if users < 1:
        raise InputError(
            f"--energy-users is {energy_users}, but {channels} has {users + energy_users} rows; "
            "leave at least one for a user"
        )
    others = recorded.channels[:, None, users:]
    recorded = replace(recorded, channels=recorded.channels[:, :users])
    are_real = not alphabet.points.imag.any()
    data = read_symbols(symbols, recorded, symbols_variable, symbols_axes, max_bytes, are_real)
    print(f"Symbols: {data.description}")
    wording = Wording(
        place="the symbol for channel {}, vector {} and user {} (counting from 0)",
        rounding="round them",
        scaling="multiply by {:.6g} and round",
        making="save qammod(labels, order)",
    )
    if not alphabet._is_square:
        wording = wording._replace(
            rounding="save them with at least eight digits",
            scaling="multiply by {:.9g}",
            making="save its points, as they were given; those of psk lie 2 apart, and one is real",
        )
    check_symbols(str(symbols), data.symbols, alphabet, wording=wording)
    H = recorded.channels[:, None]
    vectors = len(H) * data.symbols.shape[1]
    check_size(f"x for {vectors} vectors", 16 * vectors * H.shape[-1], max_bytes)
    nodes = MAX_NODES if max_nodes is None else check_integer("--max-nodes", max_nodes, 1)
    tx = precoding.precode(
        *(H, data.symbols, scheme, alphabet, power, noise, workers),
        max_nodes=nodes,
        energy_channels=others,
        energy_needs=None if energy_needs is None else numbers("--energy-needs", energy_needs),
        transmit_evm=transmit_evm,
        receive_evm=receive_evm,
        antenna_limit=antenna_limit,
        saturation_power=None
        if saturation_dbm is None
        else _watts("saturation", None, saturation_dbm),
    )

    names = ["x", "offsets", "gamma", "exact", "receiver_gain"]
    names += [x for x in ("missed", "known", "harmless", "carries") if getattr(tx, x) is not None]
    arrays = {name: data.arrange(getattr(tx, name), keep_users=is_mat) for name in names}
    arrays |= {"tau": np.array(float(alphabet.tau)), "modulo": np.array(bool(tx.modulo))}
    write_arrays(out, arrays, overwrite)
    shapes = (f"{name} ({' × '.join(map(str, arrays[name].shape)) or 1})" for name in names)
    print(f"Wrote {out}: {', '.join(shapes)}, tau, modulo")


def _watts(name: str, db: object, dbm: object) -> Any:
    """One power, or several."""
    from vpswipt.simulation.describe.values import numbers

    if db is not None and dbm is not None:
        raise InputError(f"--{name}-db and --{name}-dbm are both given; keep one")
    flag, given, offset = (f"--{name}-db", db or 0, 0) if dbm is None else (f"--{name}-dbm", dbm, 3)
    watts = [10 ** (check_number(flag, x, -1000, 1000) / 10 - offset) for x in numbers(flag, given)]
    return watts[0] if len(watts) == 1 else watts
