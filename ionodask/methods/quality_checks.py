"""The quality checks, by name. A check only flags: the profile keeps its values."""

from collections.abc import Callable, Mapping

import numpy as np

from ionodask.core.codes import Quality
from ionodask.core.records import Array
from ionodask.methods.settings import QualitySettings

#: A value for each profile, by name. A NaN fails no check.
Measures = Mapping[str, Array]
Check = Callable[[Measures, QualitySettings], Array]

CHECKS: dict[Quality, Check] = {}


def _check(function: Check) -> Check:
    """Register a check under the flag of its name. It returns true for the profiles that fail."""
    CHECKS[Quality[function.__name__]] = function
    return function


def quality_flags(measures: Measures, limits: QualitySettings) -> Array:
    """The sum of the flags of the checks that each profile fails."""
    flags = np.zeros(len(measures["nmf2"]), np.int16)
    for flag, fails in CHECKS.items():
        flags[fails(measures, limits)] |= flag.value
    return flags


@_check
def peak_height(measures: Measures, limits: QualitySettings) -> Array:
    """The peak is not where an F2 layer usually is."""
    return (measures["hmf2"] < limits.hmf2_min) | (measures["hmf2"] > limits.hmf2_max)


@_check
def peak_at_top(measures: Measures, limits: QualitySettings) -> Array:
    """The true peak may be above the profile."""
    return measures["top_altitude"] - measures["hmf2"] <= limits.peak_at_top


@_check
def mean_deviation(measures: Measures, limits: QualitySettings) -> Array:
    """The profile is ragged above 180 km."""
    return measures["mean_deviation"] > limits.mean_deviation


@_check
def topside_noise(measures: Measures, limits: QualitySettings) -> Array:
    """The noise above 300 km is large beside the peak."""
    return measures["topside_noise"] > limits.topside_noise * measures["nmf2"]


@_check
def no_decay(measures: Measures, limits: QualitySettings) -> Array:
    """The density does not fall from 420 to 490 km."""
    return measures["topside_slope"] >= limits.no_decay


@_check
def negative_density(measures: Measures, limits: QualitySettings) -> Array:
    """The density is far below zero somewhere from 90 to 500 km."""
    return measures["least_density"] < -limits.negative_density * measures["nmf2"]


@_check
def slab_thickness(measures: Measures, limits: QualitySettings) -> Array:
    """The peak does not fit the maps' vertical TEC."""
    thickness = measures["slab_thickness"]
    return (thickness < limits.slab_thickness_min) | (thickness > limits.slab_thickness_max)
