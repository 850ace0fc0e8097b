"""Fit a window's background, and the sizes of what it misses, to all of the window's rays."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from ionodask.core.records import Array
from ionodask.methods.joint import climate_tables as tables
from ionodask.methods.joint import local_covariance as local
from ionodask.methods.joint import weather_fields as weather
from ionodask.methods.joint.background_tec import Scene, Vtec
from ionodask.methods.joint.climate_fit import Climate
from ionodask.methods.joint.coarse_levels import REFERENCE, apply, transposed
from ionodask.methods.joint.coarse_rays import Observations
from ionodask.methods.joint.local_covariance import HORIZONTAL, MODEL_ERROR, LocalModel
from ionodask.methods.joint.solvers import reestimate
from ionodask.methods.joint.tomography import MODES, whiten

#: Occultations that are worked on together.
BATCH = 256
#: An occultation's residuals follow Student's t with so many degrees of freedom.
_FREEDOM = 6.0
#: However dense the rays, so much of the shared weather is left to each occultation: the field's
#: grid is coarse, and its solution is not run to the end.
_OWN_SHARE = 0.15
#: With so many occultations or fewer, the true variances are about twice those found.
_FEW = 130
_ROUNDS = 3
_CLIMATE_STEPS = 10
_WEATHER_STEPS = 5


@dataclass(frozen=True)
class Background:
    """An ionosphere from `start` for `duration` seconds, and the variances of what it misses."""

    start: float
    duration: float
    year: int  # of the magnetic field
    climate: Array  # see `tables`
    weather: Array  # see `weather`
    #: Of the parts in `local`: what an occultation has to itself, once its neighbours have spoken.
    local: Array
    #: Likewise, with the shared weather that the rays have left undetermined.
    unknown: Array


def fit_background(
    observed: Observations, vtec: Vtec | None, start: float, duration: float
) -> Background:
    """The background of usable occultations. The same ones in the same order give the same bits."""
    year = tables.year_of(start)
    batches = (observed.take(slice(i, i + BATCH)) for i in range(0, len(observed), BATCH))
    with threadpool_limits(1):
        fit = _Fit([Scene(each, vtec, year) for each in batches], vtec is not None, start, duration)
        fit.begin()
        for _ in range(_ROUNDS):
            fit.improve()
        return Background(start, duration, year, fit.climate.table, fit.field, *fit.variances())


class _Fit:
    """Gauss-Newton steps of the climate and the weather in turn, with the variances between."""

    def __init__(self, scenes: list[Scene], mapped: bool, start: float, duration: float) -> None:
        self.scenes = scenes
        self.seen = np.concatenate([scene.observed.seen for scene in scenes])
        self.samplers = [weather.Sampler(scene, start, duration) for scene in scenes]
        self.random = np.random.default_rng(0)
        self.prior = weather.Prior(duration)
        self.climate = Climate(scenes, mapped, self.random)
        self.field = np.zeros(weather.SHAPE, np.float32)
        self.harmonics = weather.analyse(self.field)
        self.own = local.TYPICAL.copy()
        self.shared = np.zeros((len(local.SCALES), MODES, len(weather.LIFETIMES)))
        self.weights = np.ones(len(self.seen), np.float32)
        self.models: list[LocalModel] = []

    def begin(self) -> None:
        """Fit the climate alone, then give half of the weather's variance to the shared field."""
        residual = self._linearise()
        whitener = self._whitener(self._covariance(self.own + MODEL_ERROR), residual)
        self._improve_climate(whitener, residual)
        residual = self._linearise()
        for _ in range(2):
            whitener = self._whitener(self._covariance(self.own + MODEL_ERROR), residual)
            probe = apply(transposed(whitener), self._signs())
            self._learn_own(_solve(whitener, residual), probe, probe, local.TYPICAL)
        self.own[HORIZONTAL] /= 2
        self.shared += self.own[HORIZONTAL].reshape(-1, MODES, 1) / len(weather.LIFETIMES)
        self.first = self.own.copy(), self.shared.copy()

    def improve(self) -> None:
        """One step of the climate, one of the weather, and one of all the variances."""
        residual = self._linearise()
        whitener = self._whitener(self._covariance(self._total() + MODEL_ERROR), residual)
        residual -= self.seen * self._improve_climate(whitener, residual)

        whitener = whiten(self._covariance(self.own + MODEL_ERROR), self.seen)
        whitener *= np.sqrt(self.weights)[:, None, None]
        # One random probe gives the traces that the variances need, and the preconditioner.
        probe = apply(transposed(whitener), self._signs())
        pulled = self._adjoint(probe)
        system = weather.System(self.prior.blocks(self.shared), pulled)

        def explained(harmonics: Array) -> Array:
            return _solve(whitener, self._forward(weather.synthesise(harmonics)))

        def solve(target: Array) -> Array:
            return system.solve(lambda each: self._adjoint(explained(each)), target, _WEATHER_STEPS)

        dual = _solve(whitener, residual - self._forward(self.field))
        change = solve(self._adjoint(dual) - system.precision(self.harmonics))
        self.harmonics += change
        self.field = weather.synthesise(self.harmonics)

        answer, scaled = solve(pulled), system.precision(self.harmonics)
        found = self.prior.products(scaled, scaled)
        expected = self.prior.products(system.precision(answer), pulled)
        self.shared = reestimate(self.shared, found, expected, self.first[1] / 10)
        self._learn_own(dual - explained(change), probe - explained(answer), probe, self.first[0])
        least = _OWN_SHARE * self.shared.sum(axis=2).ravel()
        self.own[HORIZONTAL] = np.maximum(self.own[HORIZONTAL], least)

    def variances(self) -> tuple[Array, Array]:
        """`Background.local` and `Background.unknown`."""
        power = np.zeros(MODES)
        for sampler in self.samplers:
            at_tangent = sampler.read(self.field)[:, REFERENCE]
            power += (at_tangent[..., at_tangent.shape[-1] // 2] ** 2).sum(axis=0)
        # Rays determine the broadest weather first.
        shared = self.shared.sum(axis=2)
        from_broadest = np.cumsum(shared[::-1], axis=0)[::-1]
        unknown = self.own.copy()
        unknown[HORIZONTAL] += np.clip(from_broadest - power / len(self.seen), 0, shared).ravel()
        # With few occultations the climate follows them, and its own errors do not show.
        return self.own, unknown * (1 + min(_FEW / len(self.seen), 1) ** 2)

    def _total(self) -> Array:
        total = self.own.copy()
        total[HORIZONTAL] += self.shared.sum(axis=2).ravel()
        return total

    def _linearise(self) -> Array:
        """Move to the present background, and return what the climate leaves of the TEC."""
        self.models, residuals, table = [], [], self.climate.table
        for scene, sampler in zip(self.scenes, self.samplers, strict=True):
            nodes = sampler.read(self.field)
            state = scene.linearise(table, scene.peak_heights(table), nodes)
            self.models.append(LocalModel(scene, state))
            residuals.append(scene.tec - state.tec + state.respond(nodes))
        return np.concatenate(residuals) * self.seen

    def _covariance(self, variances: Array) -> Array:
        return np.concatenate([model.covariance(variances) for model in self.models])

    def _whitener(self, covariance: Array, residual: Array) -> Array:
        """Weigh each occultation by how well it fits, so that a corrupt one bends nothing."""
        whitener = whiten(covariance, self.seen)
        misfit = (apply(whitener, residual) ** 2).sum(axis=1)
        weights = (_FREEDOM + self.seen.sum(axis=1)) / (_FREEDOM + misfit)
        self.weights = np.minimum(weights / np.median(weights), 1).astype(np.float32)
        return whitener * np.sqrt(self.weights)[:, None, None]

    def _improve_climate(self, whitener: Array, residual: Array) -> Array:
        shares = [model.state.shares for model in self.models]
        return self.climate.improve(shares, whitener, residual, _CLIMATE_STEPS)

    def _learn_own(self, dual: Array, left: Array, right: Array, typical: Array) -> None:
        scale = 1 / np.sqrt(self.weights)[:, None]
        found, expected = np.zeros((2, len(self.own)))
        batches = (self._split(each * scale) for each in (dual, left, right))
        for model, a, b, c in zip(self.models, *batches, strict=True):
            found += model.products(a, a)
            expected += model.products(b, c)
        self.own = reestimate(self.own, found, expected, typical)

    def _forward(self, field: Array) -> Array:
        pairs = zip(self.samplers, self.models, strict=True)
        return np.concatenate([each.forward(model.state.by_node, field) for each, model in pairs])

    def _adjoint(self, dual: Array) -> Array:
        field = np.zeros_like(self.field)
        for sampler, model, part in zip(self.samplers, self.models, self._split(dual), strict=True):
            field += sampler.adjoint(model.state.by_node, part)
        return weather.analyse(field)

    def _signs(self) -> Array:
        return self.random.choice(np.array([-1, 1], np.float32), self.seen.shape)

    def _split(self, values: Array) -> list[Array]:
        return np.split(values, range(BATCH, len(values), BATCH))


def _solve(whitener: Array, vectors: Array) -> Array:
    return apply(transposed(whitener), apply(whitener, vectors))
