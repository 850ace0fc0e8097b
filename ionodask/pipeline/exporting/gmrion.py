"""The `gmrion` command: one file in, one ionPrf out, without a store."""

import os
from pathlib import Path

import netCDF4
import xarray as xr

from ionodask.core.codes import Status
from ionodask.core.errors import FormatError, IonodaskError
from ionodask.formats.cdaac.cdaac_reader import read_cdaac
from ionodask.formats.cdaac.ionprf_writer import ionprf_name
from ionodask.formats.containers.compression import read_file
from ionodask.formats.output import absolute, write_file
from ionodask.methods.abel.classic_methods import invert_abel
from ionodask.methods.derived_values import derive_profiles
from ionodask.methods.settings import Settings, SettingsLike, altitude_axis, load_settings
from ionodask.pipeline.exporting.ionprf_export import profile_file
from ionodask.rays.from_samples import rays_from_samples

#: Filled in with GMRION's settings.
_CAUSES = {
    Status.too_few_samples: "it has fewer than 20 levels",
    Status.invalid_values: "too few of its samples hold valid numbers",
    Status.invalid_times: "its times are missing, repeated or out of order",
    Status.invalid_geometry: "its positions are not those of an occultation",
    Status.gap_in_occultation_arc: "there is a jump, or a gap of over {gapmax:g} s (gapmax)",
    Status.gap_in_auxiliary_arc: "there is a jump, or a gap of over {gapmax:g} s (gapmax)",
    Status.no_auxiliary_arc: "the arc above the horizon is too short, and fallback is off",
    Status.top_too_low: "it ends over {toplim:g} km below the orbit (toplim)",
    Status.bottom_too_high: "it does not reach down to {botlim:g} km (botlim)",
    Status.no_peak: "the density has no positive peak above 150 km",
    Status.unsuitable_source: "its transmitter's carriers are unknown: set fr1 and fr2",
}


def gmrion(
    file: str | os.PathLike[str],
    parms: SettingsLike = "parms8",
    *,
    out: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """Retrieve one occultation by the classic inversion, on its own levels.

    Args:
        file: An ionPhs file; or a podTec file with one occultation, or an ionPrf file.
        parms: A TOML file, or `parms8`, the defaults. In Python, also a mapping with the same keys.
        out (PATH): The ionPrf file to write, or a folder for it. In Python, by default nothing is
            written.

    Returns:
        The ionPrf file's content, in CDAAC's names and units. Where one was written, its path is
        `encoding["source"]`.
    """
    settings, source = load_settings(parms), Path(file).expanduser()
    try:
        samples = read_cdaac(read_file(source), source.name)
    except FormatError as error:
        raise IonodaskError(f"{file}: {error}") from None
    if len(samples) > 1:
        raise IonodaskError(f"{file} holds {len(samples)} occultations: use ingest and retrieve")
    rays = rays_from_samples(samples, settings)
    densities = invert_abel(rays)
    derived = derive_profiles(rays, densities, settings)
    if status := Status(derived["status"][0]):
        cause = _CAUSES.get(status, "the inversion failed").format(**settings.gmrion.model_dump())
        raise IonodaskError(f"{file}: no profile ({status.name}): {cause}")

    named = Path(parms).name if isinstance(parms, str | os.PathLike) else "custom"
    attrs = {"parmsfile": "parms8" if settings == Settings() else named}
    data = profile_file(rays, densities.ne, derived, altitude_axis(settings), 0, attrs)
    with xr.open_dataset(xr.backends.NetCDF4DataStore(netCDF4.Dataset("-", memory=data))) as opened:
        profile = opened.load()
    if out is not None:
        target = absolute(out)
        if os.fspath(out).endswith("/") or Path(target).is_dir():
            target = f"{target}/{ionprf_name(profile.attrs['fileStamp'])}"
        if Path(target).resolve() == source.resolve():
            raise IonodaskError(f"{target} is the input: choose another --out")
        write_file(target, data)
        profile.encoding["source"] = target
    return profile
