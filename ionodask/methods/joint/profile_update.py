"""Each profile against its background.

An occultation's own residuals update the ionosphere around it. From that follows the error that
spherical symmetry makes, which is taken off the classic profile at its full vertical resolution.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint import local_covariance as local
from ionodask.methods.joint import priors, ripples
from ionodask.methods.joint import unresolved_structure as structure
from ionodask.methods.joint.background_fit import Background
from ionodask.methods.joint.background_tec import Scene
from ionodask.methods.joint.coarse_levels import (
    HEIGHTS,
    LEVELS,
    NODES,
    REFERENCE,
    TANGENT,
    apply,
    transposed,
)
from ionodask.methods.joint.local_covariance import LocalModel, from_the_top
from ionodask.methods.joint.tomography import whiten
from ionodask.methods.joint.weather_fields import Sampler

_IDENTITY = np.eye(LEVELS, dtype=np.float32)


@dataclass(frozen=True)
class Update:
    """Arrays on occultation, and up to `expected` also on level."""

    density: Array  # the model's at the tangent points: smooth and positive
    correction: Array  # the classic profile's error
    sigma: Array  # the standard error of that
    density_sigma: Array  # and of the model's density
    misfit: Array  # TECU that no ionosphere explains
    ripples: Array  # the density of those that are left in the profile, but not in the model
    expected: Array  # the background's density, before the update
    layering: Array  # the region's, and the occultation's own
    own_layering: Array
    prone: Array  # whether bubbles or patches occur at its place and hour
    height_sigma: Array  # km: the standard error of the peak's height
    surprise: Array  # standard deviations between the rays' whole TEC and the background's

    FOR_EACH: ClassVar = ("layering", "own_layering", "prone", "height_sigma", "surprise")


def update(scene: Scene, background: Background) -> Update:
    """The posterior of each occultation, by Gauss-Newton steps in the logarithm of the density."""
    seen, variances = scene.observed.seen, _distrust(background.local) + local.model_error()
    shared = Sampler(scene, background.start, len(background.weather)).read(background.weather)
    peak = scene.peak_heights(background.climate)
    own, profile = scene.calm(), np.zeros_like(scene.tec)
    state = scene.linearise(background.climate, peak, shared)
    first = state.density
    scales = np.ones((3, len(scene)), np.float32)
    steps = np.zeros_like(scene.tec)
    places = scene.places[:, 0, :, TANGENT[REFERENCE]]
    regional = structure.read(background.layering, places)
    found = ripples.at_tangents(background.ripples, scene).astype(np.float32)[:, None, None]
    size = priors.RIPPLE_GAIN**2 * np.maximum(found - priors.SMOOTH_RIPPLES**2, 0)
    rippled, at_tangents = (size * each for each in ripples.covariances(scene, state.shares))
    for step in range(priors.UPDATE_STEPS):
        model = LocalModel(scene, state)
        residual = scene.tec - state.tec + state.respond(own) + apply(state.by_level, profile)
        horizontal = model.horizontal(variances, model.rays, model.rays)
        parts = np.stack([horizontal, model.vertical(variances), model.errors(variances)])
        noise = scene.noise + scene.constant + rippled
        if not step:
            surprise = _surprise(scene, state.tec, parts.sum(axis=0) + scene.constant)
        precision = _precision(scales, parts, noise + from_the_top(steps), seen)
        scales = _rescale(scales, parts, precision, residual)
        if step:  # Only what the weather has had its chance to explain.
            steps = _steps(steps, precision, residual)
        noise += from_the_top(steps)
        dual = apply(_precision(scales, parts, noise, seen), residual)
        weather = model.weather(variances, dual * scales[0, :, None])
        own = _toward(own, weather, priors.TRUSTED_WEATHER)
        profile = _toward(
            profile, model.profile(variances, dual * scales[1, :, None]), priors.TRUSTED_LAYERS
        )
        state = scene.linearise(background.climate, peak, shared + own, profile)

    # Smooth errors of the TEC are taken off. Those from ray to ray stay in the fine structure.
    errors = model.errors(np.where(local.RAY_TO_RAY, 0, variances)) * scales[2, :, None, None]
    below = np.arange(LEVELS) < scene.observed.top[:, None]
    # From the rays' TEC to densities, with no change at the orbit.
    inverse = np.linalg.inv(np.where(below[..., None], scene.chords, _IDENTITY)) * below[:, None]
    unexplained = scene.tec - state.tec - apply(errors + scene.constant, dual)
    # The rays that complete a truncated occultation say nothing.
    unexplained *= np.maximum.accumulate(seen[:, ::-1], axis=1)[:, ::-1] | (
        scene.constant[:, 0] == 0
    )
    # Of the ripples' TEC, only the density at the tangent points belongs in the profile.
    kept, ripple = apply(rippled, dual), state.density * apply(transposed(at_tangents), dual)
    ripple += ripples.spared((apply(inverse, kept) - ripple) * below, state.density)
    left = apply(inverse, unexplained - kept) + ripple
    correction = scene.observed.classic - state.density - left
    correction = np.where(below, correction, 0)
    sigma, density_sigma, height_sigma = _uncertainty(
        LocalModel(scene, state),
        _for_sigmas(background.unknown),
        scales,
        inverse,
        from_the_top(steps) + scene.constant,
    )
    misfit = np.abs(
        seen * (scene.tec - state.tec - kept - scene.constant[:, 0] * dual.sum(axis=1)[:, None])
    )
    layering = regional, structure.layering(profile, state.density, seen)
    levels = state.density, correction, sigma, density_sigma, misfit, ripple, first
    return Update(*levels, *layering, structure.prone(places), height_sigma, surprise)


def _distrust(variances: Array) -> Array:
    """With a larger error of calibration: the fit takes much of that for weather."""
    variances, fitted = variances.copy(), variances[local.ERRORS.start]
    raised = min(priors.CALIBRATION_DISTRUST**2 * fitted, priors.CALIBRATION_USUAL**2)
    variances[local.ERRORS.start] = max(fitted, raised)
    return variances


def _for_sigmas(unknown: Array) -> Array:
    """With the empirical factors on the weather and on the error of calibration."""
    variances = _distrust(unknown)
    variances[local.HORIZONTAL] *= priors.BY_WEATHER**2
    variances[local.ERRORS.start] *= priors.BY_CALIBRATION**2
    return variances


def _surprise(scene: Scene, expected: Array, covariance: Array) -> Array:
    seen = scene.observed.seen.astype(np.float32)
    found, total = ((seen * each).sum(axis=1) for each in (scene.tec, expected))
    spread = np.sqrt((seen * apply(covariance, seen)).sum(axis=1)) / total
    return np.abs(np.log(np.maximum(found / total, 1e-9))) / np.maximum(spread, priors.LEAST_SPREAD)


def _precision(scales: Array, parts: Array, noise: Array, seen: Array) -> Array:
    whitener = whiten(np.einsum("kn,knij->nij", scales, parts) + noise, seen)
    return transposed(whitener) @ whitener


def _rescale(scales: Array, parts: Array, precision: Array, residual: Array) -> Array:
    """Let each occultation be stormier, more layered or noisier than its window, if it shows so."""
    dual = apply(precision, residual)
    found = (apply(parts, dual) * dual).sum(axis=2)
    expected = np.einsum("knij,nij->kn", parts, precision)
    freedom = np.array(priors.OWN_FREEDOM)[:, None]
    new = (freedom + scales**2 * found) / (freedom + scales * expected)
    return np.clip(new, 1, np.array(priors.OWN_MOST)[:, None]).astype(np.float32)


def _steps(variances: Array, precision: Array, residual: Array) -> Array:
    """The variance of a step in the TEC at each ray: zero unless the residuals insist on one.

    The rays below a step then say less about the layers above it, whatever its cause.
    """
    score = np.cumsum(apply(precision, residual), axis=1)
    weight = np.einsum("nii->ni", precision.cumsum(axis=1).cumsum(axis=2)) + 1e-12
    excess = np.maximum(score**2 / weight - priors.STEP_SIGMAS**2, 0)
    strongest = excess >= priors.STEP_RIVALS * excess.max(axis=1, keepdims=True)
    return variances + strongest * excess / weight


def _toward(old: Array, new: Array, limit: float) -> Array:
    """A step that changes no value by more than a linearisation can be trusted for."""
    return old + np.clip(new - old, -limit, limit)


def _uncertainty(
    model: LocalModel, variances: Array, scales: Array, inverse: Array, steps: Array
) -> tuple[Array, Array, Array]:
    """Posterior standard errors of the correction, the model's density and the peak's height."""
    scene, state = model.scene, model.state
    hats = np.maximum(
        1 - np.abs(scene.along[:, TANGENT, None] - np.arange(len(NODES), dtype="f4")), 0
    )
    tangent = (state.density[..., None] * state.modes)[..., None] * hats[:, :, None, :]
    at = model.project(tangent)
    rays, crossed, points = (
        model.horizontal(variances, *pair) * scales[0, :, None, None]
        for pair in ((model.rays, model.rays), (at, model.rays), (at, at))
    )
    # The model's own errors loosen the fit, but are not errors of the TEC.
    errors = (
        model.errors(np.where(local.RAY_TO_RAY, 0, variances)) * scales[2, :, None, None] + steps
    )
    loosened = variances + local.model_error()
    parts = rays + model.vertical(loosened) * scales[1, :, None, None] + errors + scene.noise
    parts += model.errors(np.where(local.RAY_TO_RAY, loosened, 0)) * scales[2, :, None, None]
    whitener = whiten(parts, scene.observed.seen)

    # The correction is what peeling makes of the weather's TEC, less the weather at the tangents.
    with_tec = inverse @ (rays + errors) - crossed
    prior = with_tec @ transposed(inverse) - inverse @ transposed(crossed) + points
    explained = with_tec @ transposed(whitener)
    posterior = prior - explained @ transposed(explained)
    sigma = np.sqrt(np.maximum(np.einsum("nii->ni", posterior), 0))

    layers = local.upward(loosened) * (scales[1, :, None] * state.density)[..., None]
    explained = (crossed + layers @ transposed(state.by_level)) @ transposed(whitener)
    variance = np.einsum("nii->ni", points) + np.einsum("nii->ni", layers) * state.density
    density_sigma = np.sqrt(np.maximum(variance - (explained**2).sum(axis=2), 0))

    # An error moves the peak by its projection on the profile's slope around it.
    slope = np.gradient(state.density, HEIGHTS, axis=1)
    greatest = state.density.max(axis=1, keepdims=True)
    near = np.maximum(state.density / greatest - priors.PEAK_SHARE, 0) * slope * scene.observed.seen
    shift = near / np.maximum((near * slope).sum(axis=1, keepdims=True), 1e-12)
    height_sigma = np.sqrt(np.maximum((apply(posterior, shift) * shift).sum(axis=1), 0))
    return sigma, density_sigma, height_sigma
