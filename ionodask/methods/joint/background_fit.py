"""Fit a window's background, and the sizes of what it misses, to all of the window's rays."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from ionodask.core.records import Array
from ionodask.methods.joint import climate_tables as tables
from ionodask.methods.joint import local_covariance as local
from ionodask.methods.joint import priors
from ionodask.methods.joint import unresolved_structure as structure
from ionodask.methods.joint import weather_fields as weather
from ionodask.methods.joint.background_tec import Vtec, to_degrees
from ionodask.methods.joint.climate_fit import Climate
from ionodask.methods.joint.coarse_levels import REFERENCE, TANGENT, apply, transposed
from ionodask.methods.joint.coarse_rays import Observations
from ionodask.methods.joint.local_covariance import HORIZONTAL
from ionodask.methods.joint.ripples import RegionalRipples
from ionodask.methods.joint.solvers import conjugate_gradients, reestimate
from ionodask.methods.joint.tomography import MODES, whiten
from ionodask.methods.joint.window_rays import Batch, WindowRays, solve


@dataclass(frozen=True)
class Background:
    """An ionosphere from `start` on, and the variances of what it misses."""

    start: float
    year: int  # of the magnetic field
    climate: Array  # see `tables`
    weather: Array  # see `weather`
    #: Of the parts in `local`: what an occultation has to itself, once its neighbours have spoken.
    local: Array
    #: Likewise, with the shared weather that the rays have left undetermined.
    unknown: Array
    #: On (modip, local time): see `structure.regional_layering`.
    layering: Array
    #: On (modip, cosine of the zenith angle): the ripples' variance.
    ripples: Array
    #: Of the shared weather's parts; see `weather`. Only a fresh fit has these last three.
    shared: Array | None = None
    rounds: int = 0
    converged: bool = False


def fit_background(
    observed: Observations,
    vtec: Vtec | None,
    start: float,
    duration: float,
    year: int | None = None,
    threads: int = 1,
) -> Background:
    """The background of usable occultations. The same ones in the same order give the same bits."""
    year, epochs = year or tables.year_of(start), round(duration / weather.STEP) + 1
    with threadpool_limits(1):
        rays = WindowRays(observed, vtec, start, epochs, year, threads)
        fit = _Fit(rays, observed, vtec is not None, epochs)
        fit.begin()
        rounds, converged = 0, False
        while rounds < priors.MOST_ROUNDS and not converged:
            rounds += 1
            converged = fit.improve() and rounds >= priors.FEWEST_ROUNDS
        fields = fit.climate.table, fit.field
        return Background(
            start,
            year,
            *fields,
            fit.own,
            fit.unknown(),
            fit.layering(),
            fit.ripples.table(),
            fit.shared,
            rounds,
            converged,
        )


class _Fit:
    """Gauss-Newton steps of the climate and the weather in turn, with the variances between."""

    def __init__(self, rays: WindowRays, observed: Observations, mapped: bool, epochs: int) -> None:
        self.rays, self.seen, self.mapped = rays, observed.seen, mapped
        random = np.random.default_rng(0)
        #: One random residual gives the traces that the variances need, and the preconditioners.
        #: It is the same in every round, so that the rounds have a fixed point.
        self.signs = random.choice(np.array([-1, 1], np.float32), self.seen.shape)
        latitude, _ = to_degrees(observed.position[:, REFERENCE].T)
        self.prior = weather.Prior(epochs, latitude=latitude)
        self.climate = Climate(rays.scenes, mapped, random)
        self.harmonics = np.zeros(self.prior.shape, np.float32)
        self.answer = np.zeros_like(self.harmonics)  # to the random residual
        self.field = self.prior.synthesise(self.harmonics)
        self.own = local.typical()
        self.shared = np.zeros((len(priors.SCALES), MODES, len(weather.in_time(np.zeros(1)))))
        self.weights = np.ones(len(self.seen), np.float32)
        self._layering = np.zeros(len(self.seen))
        #: Shares of the TEC: the climate's last step, and that much for each round since.
        self._last_step, self._drift = np.inf, 0.0
        self._linearise()
        self.ripples = RegionalRipples(rays)

    def begin(self) -> None:
        """Fit the climate alone, then give half of the weather's variance to the shared field."""
        self._improve_climate()
        self._linearise()
        for _ in range(2):
            whitener = self._weigh(self._whitener(self.own))
            probe = apply(transposed(whitener), self.signs)
            self._learn_own(solve(whitener, self.residual), probe, probe, local.typical())
        self.own[HORIZONTAL] /= 2
        self.shared += self.own[HORIZONTAL].reshape(-1, MODES, 1) / self.shared.shape[2]
        self.first = self.own.copy(), self.shared.copy()
        self._last_sizes = self._sizes()

    def improve(self) -> bool:
        """Step the climate if due, the weather and the variances; whether they have settled."""
        before, sizes, residual = self._tangent_density(), self._last_sizes, self.residual
        self._drift += self._last_step
        if self._drift >= priors.CLIMATE_DUE:
            change = self._improve_climate()
            residual, self._drift = residual - change, 0.0
            self._last_step = float(np.mean(np.abs(change).sum(axis=1) / self._whole_tec()))

        whitener = self._whitener(self.own) * np.sqrt(self.weights)[:, None, None]
        probe = apply(transposed(whitener), self.signs)
        pulled, variances = self._weather_adjoint(probe), self.prior.variances(self.shared)
        precondition = self.prior.preconditioner(variances, pulled)

        def left_of(target: Array, harmonics: Array) -> Array:
            """What a weather leaves of a TEC, both over their covariance."""
            field = self.prior.synthesise(harmonics)
            return target - self.rays.joined(lambda b, w: solve(w, b.weather_tec(field)), whitener)

        def hessian(harmonics: Array) -> Array:
            back = self.rays.weather_hessian(self.prior.synthesise(harmonics), whitener)
            return self.prior.analyse(back) + harmonics / variances

        def explain(target: Array, start: Array, steps: int) -> tuple[Array, Array]:
            """The weather that a TEC implies, and what it leaves."""
            gradient = self._weather_adjoint(left_of(target, start)) - start / variances
            found = start + conjugate_gradients(hessian, precondition, gradient, steps)
            return found, left_of(target, found)

        target = solve(whitener, residual)
        self.harmonics, dual = explain(target, self.harmonics, priors.WEATHER_STEPS)
        self.answer, left = explain(probe, self.answer, priors.PROBE_STEPS)
        self.field = self.prior.synthesise(self.harmonics)

        scaled = self.harmonics / variances
        found = self.prior.products(scaled, scaled)
        expected = self.prior.products(self.answer / variances, pulled)
        self.shared = reestimate(self.shared, found, expected, priors.SHARED_PRIOR * self.first[1])
        kept = self.prior.learn_stretch(self.harmonics * scaled, self.answer * pulled)
        self.harmonics, self.answer = self.harmonics * kept, self.answer * kept
        self._layering = self._own_layering(dual / self.weights[:, None])
        self._learn_own(dual, left, probe, self.first[0])
        least = priors.OWN_SHARE * self.shared.sum(axis=2).ravel()
        self.own[HORIZONTAL] = np.maximum(self.own[HORIZONTAL], least)

        self._linearise()
        after, self._last_sizes = self._tangent_density(), self._sizes()
        moved = np.mean(np.abs(after - before).sum(axis=1) / after.sum(axis=1))
        grown = np.abs(np.log(self._last_sizes / sizes)).mean()
        return bool(moved < priors.SETTLED_DENSITY and grown < priors.SETTLED_SIZES)

    def _improve_climate(self) -> Array:
        """One Gauss-Newton step, with all weather as noise; returns the TEC's change."""
        whitener, climate = self._weigh(self._whitener(self._total())), self.climate
        probe = self._climate_adjoint(apply(transposed(whitener), self.signs))

        def hessian(vector: Array) -> Array:
            back = self.rays.climate_hessian(climate.expand(vector), whitener)
            return vector + climate.reduce(back)

        gradient = self._climate_adjoint(solve(whitener, self.residual)) - climate.coefficients
        before, precondition = climate.table, climate.preconditioner(probe)
        climate.move(conjugate_gradients(hessian, precondition, gradient, priors.CLIMATE_STEPS))
        change = climate.table - before
        return self.rays.joined(lambda batch: batch.climate_tec(change, exact=True))

    def unknown(self) -> Array:
        """`Background.unknown`."""

        def at_tangents(batch: Batch) -> Array:
            nodes = batch.sampler.read(self.field)[:, REFERENCE]
            return nodes[..., nodes.shape[-1] // 2]

        power = (self.rays.joined(at_tangents) ** 2).mean(axis=0, dtype=np.float64)
        # Rays determine the broadest weather first.
        shared = self.shared.sum(axis=2)
        from_broadest = np.cumsum(shared[::-1], axis=0)[::-1]
        unknown = self.own.copy()
        unknown[HORIZONTAL] += np.clip(from_broadest - power, 0, shared).ravel()
        return unknown * (1 + min(priors.FEW / len(self.seen), 1) ** 2)

    def layering(self) -> Array:
        """`Background.layering`."""
        places = np.concatenate(
            [scene.places[:, 0, :, TANGENT[REFERENCE]] for scene in self.rays.scenes]
        )
        truncated = np.concatenate([scene.observed.constant != 0 for scene in self.rays.scenes])
        own = self._layering * (1 if self.mapped else priors.LAYERING_WITHOUT_MAPS)
        return structure.regional_layering(places, own, truncated)

    def _own_layering(self, dual: Array) -> Array:
        variances = self.own + local.model_error()

        def layering(batch: Batch, dual: Array) -> Array:
            profile = batch.model.profile(variances, dual)
            return structure.layering(profile, batch.model.state.density, batch.scene.observed.seen)

        return self.rays.joined(layering, dual)

    def _total(self) -> Array:
        total = self.own.copy()
        total[HORIZONTAL] += self.shared.sum(axis=2).ravel()
        return total

    def _sizes(self) -> Array:
        """Of each mode of the weather that is unknown, and of the calibration's error."""
        unknown = self.unknown()
        return np.sqrt(
            np.r_[unknown[HORIZONTAL].reshape(-1, MODES).sum(axis=0), unknown[local.ERRORS][0]]
        )

    def _whole_tec(self) -> Array:
        return self.rays.joined(lambda batch: batch.model.state.tec.sum(axis=1))

    def _tangent_density(self) -> Array:
        return self.rays.joined(lambda batch: batch.model.state.density)

    def _linearise(self) -> None:
        """Move to the present background, and find what the climate leaves of the TEC."""
        table = self.climate.table
        self.residual = self.rays.joined(lambda batch: batch.linearise(table, self.field))

    def _whitener(self, variances: Array) -> Array:
        variances = variances + local.model_error()

        def whitener(batch: Batch, ripples: Array) -> Array:
            return whiten(batch.model.covariance(variances) + ripples, batch.scene.observed.seen)

        return self.rays.joined(whitener, self.ripples.covariance())

    def _weigh(self, whitener: Array) -> Array:
        """Weigh each occultation by how well it fits, so that a corrupt one bends nothing."""
        misfit = (apply(whitener, self.residual) ** 2).sum(axis=1)
        weights = (priors.FREEDOM + self.seen.sum(axis=1)) / (priors.FREEDOM + misfit)
        self.weights = np.minimum(weights / np.median(weights), 1).astype(np.float32)
        return whitener * np.sqrt(self.weights)[:, None, None]

    def _learn_own(self, dual: Array, left: Array, right: Array, typical: Array) -> None:
        scale = 1 / np.sqrt(self.weights)[:, None]
        dual, left, right = (each * scale for each in (dual, left, right))
        self.ripples.learn(dual, left, right)

        def products(batch: Batch, dual: Array, left: Array, right: Array) -> list[Array]:
            return [batch.model.products(dual, dual), batch.model.products(left, right)]

        found, expected = np.array(self.rays.each(products, dual, left, right), float).sum(axis=0)
        self.own = reestimate(self.own, found, expected, typical)

    def _climate_adjoint(self, dual: Array) -> Array:
        return self.climate.reduce(self.rays.to_climate(dual))

    def _weather_adjoint(self, dual: Array) -> Array:
        return self.prior.analyse(self.rays.to_weather(dual))
