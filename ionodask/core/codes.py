"""The numbers that a store holds. They are part of its format: add, never renumber."""

from enum import IntEnum, IntFlag

#: In place of the processing version of samples that came in one of our own exports.
EXPORT_VERSION = b"export"


class Kind(IntEnum):
    """The kinds of CDAAC file, rawest first. podTc2 files count as podTec; `rays` are a user's."""

    ionPhs = 0
    podTec = 1
    ionPrf = 2
    igaPrf = 3
    rays = 4


class Status(IntEnum):
    """Why a row of a product holds a profile, or does not."""

    retrieved = 0
    pending = 1
    no_source = 2
    too_few_samples = 3
    invalid_values = 4
    invalid_times = 5
    invalid_geometry = 6
    gap_in_occultation_arc = 7
    gap_in_auxiliary_arc = 8
    no_auxiliary_arc = 9
    top_too_low = 10
    bottom_too_high = 11
    no_peak = 12
    no_maps = 13
    no_background = 14
    inversion_failed = 15
    unsuitable_source = 16


class Quality(IntFlag):
    """The checks that a retrieved profile can fail."""

    peak_height = 1
    peak_at_top = 2
    mean_deviation = 4
    topside_noise = 8
    no_decay = 16
    negative_density = 32
    slab_thickness = 64
    corrupt_rays = 128
    corrupt_occultation = 256
    cycle_slip = 512
    irregularities = 1024
    large_correction = 2048
    ambiguous_peak = 4096
    truncated = 8192
    unmended_jump = 16384


class Calibration(IntEnum):
    """How the TEC above the orbit was removed: GMRION's `icalib`."""

    unknown = -1
    one_arc = 0
    auxiliary_arc = 1
