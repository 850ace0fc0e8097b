"""Every prior and empirical factor of the joint retrieval, with its unit and its reason.

Sizes are standard deviations; "ln" is the natural logarithm of the density. A correlation in
"levels" counts `coarse_levels.HEIGHTS`, which are 20 km apart around the peak. After a change here,
raise `Joint.revision`, so that stored fits are made again. The sigmas' factors go with the model's
own errors, `MODEL_LAYERS` above all: check them with `benchmarks/accuracy.py`.
"""

# --- The climate: ln by modified dip and local time, plus ln by zenith angle and VTEC or latitude.

#: ln: how far each table strays from the first guess. Together they allow day and night to differ
#: by the factor of a few that they do.
CLIMATE_BY_TIME, CLIMATE_BY_SUN = 0.16, 0.1
#: The first strays so many times as far at the dip equator, for the anomaly, and as much less at
#: the poles.
TROPICAL_CLIMATE = 1.5
#: The bottomside strays so many times as far as the topside. The factor fades around this height
#: over this depth, both in km, and smoothly, since a bend in it would catch the peak.
BOTTOMSIDE_CLIMATE, CLIMATE_FADE = 1.5, (250.0, 60.0)
#: Matern scales. Levels: a layer's thickness. Degrees: from the equator to a crest of the anomaly.
CLIMATE_LEVELS, CLIMATE_MODIP = 4.0, 22.5
#: Hours, and cosine of the zenith angle: from night to day.
CLIMATE_HOURS, CLIMATE_ZENITH = 5.5, 0.7
#: Degrees of latitude, and ln(VTEC): from the tropics to the middle latitudes.
CLIMATE_LATITUDE, CLIMATE_LOG_VTEC = 25.0, 1.25
#: Of the second table's size: a free slope in ln(VTEC), since a level need not follow the maps.
CLIMATE_VTEC_SLOPE = 0.8
#: Degrees of modified dip: local time fades out over so many next to a pole, where it has no value.
POLAR_FADE = 12.0
#: km: below this there are no electrons to speak of, which is what anchors the rest. And the
#: ln(density / 1e10 m-3) that stands for none.
LOWEST_IONISED, EMPTY = 80.0, -4.0
#: km: the first guess follows the maps from nothing in the E layer to fully in the F layer.
FOLLOWS_MAPS = 110.0, 220.0
#: The first guess is a fit to classic profiles. They are floored at this share of their peak; their
#: error is so much in ln, plus so much of the peak below this height in km.
GUESS_FLOOR, GUESS_ERROR, GUESS_PEAK_ERROR, GUESS_BOTTOMSIDE = 0.005, 0.4, 0.1, 300.0
#: km: the topside's scale height where no ray has seen it. CDAAC's files show 128.
UNSEEN_SCALE_HEIGHT = 120.0

# --- The weather: five modes that change a column, each a field in place and time.

#: km that one unit of the height mode lifts the F layer.
LIFT = 20.0
#: km: the modes of the F layer fade in between these heights, and leave the E layer alone.
F_LAYER_ONSET = 110.0, 200.0
#: km: a lifted layer is never filled from below this height, or it would lift the E layer.
LOWEST_SOURCE = 120.0
#: km below the peak: the bottomside mode fades out between these depths.
BOTTOMSIDE_FADE = 140.0, 20.0
#: km above the peak at which the topside mode is 1, and at which it stops growing.
TOPSIDE_UNIT, TOPSIDE_END = 300.0, 450.0
#: ln per km: the steepest slope that a derivative trusts.
STEEPEST = 0.06
#: km: where the F2 peak of a column is looked for; and ln: the depth over which it is averaged.
PEAK_RANGE, PEAK_DEPTH = (190.0, 600.0), 0.3
#: km: widths of Gaussian correlations, from what a ray resolves to the size of a storm.
SCALES = 450.0, 1000.0, 2400.0
#: km: a ray's electrons lie within a Gaussian of about this width. Patterns of an occultation's own
#: weather that have less than this share of the strongest one's variance there are left out.
RAY_SPAN, FAINTEST = 1400.0, 0.015
#: How many times as long as wide the weather is, from east to west. It is fitted: from here, with
#: this spread in its logarithm, by steps of at most so much in that, and within this range.
TYPICAL_STRETCH, STRETCH_SPREAD, STRETCH_STEP, STRETCH_RANGE = 2.0, 0.5, 0.5, (1.0, 4.0)
#: Degrees of latitude, and a factor on the weather there. The anomaly and the aurora vary most, and
#: the stretch alone would leave the least weather at the equator.
WEATHER_BY_LATITUDE = (10.0, 45.0, 70.0), (1.4, 0.85, 0.95)
#: Harmonics whose l (l + 1) is less than this span the globe, and are hardly stretched.
ROUND_DEGREES = 10.0
#: Hours: Matern lifetimes, of waves, of a day's departure, and of a storm.
LIFETIMES = 1.5, 5.0, 32.0
#: Hours: a fourth part comes back each day, as tides and the field's declination make it do. It
#: keeps for so long within a day, and for so long from day to day. Withheld real rays prefer these
#: to longer times within a day.
RECURRING = 1.5, 120.0

# --- The variances, which are fitted. These are where the fit starts, and what a few rays keep.

#: At each scale: density (ln), height (`LIFT`), thickness, bottomside (ln) and topside (ln).
TYPICAL_WEATHER = 0.1, 0.6, 0.1, 0.15, 0.05
#: ln of whole levels: fine in the F layer, broad, and fine below the F layer.
TYPICAL_LAYERS = 0.03, 0.05, 0.1
#: Levels: their Matern scales. km: the height between the two fine parts.
LAYER_LEVELS, F_LAYER_BOTTOM = (1.0, 3.0, 1.0), 190.0
#: Of the TEC: calibration (TECU for 1e10 m-3 at the orbit), from ray to ray, and drift (shares).
TYPICAL_ERRORS = 0.2, 0.002, 0.005
#: Always added to the layers and the errors: five modes on coarse levels cannot describe a real
#: column, and a fit that trusted them would take every misfit of shape for a horizontal gradient.
MODEL_LAYERS, MODEL_ERRORS = (0.05, 0.0, 0.07), (0.0, 0.003, 0.004)
#: TECU: the noise of a receiver, on a coarse ray.
RECEIVER_NOISE = 0.03
#: How many observations the starting value of a variance is worth.
PRIOR_COUNT = 2.0
#: A shared part falls back on this share of its start, since most parts turn out to be absent.
SHARED_PRIOR = 0.1
#: However dense the rays, this share of the shared weather's variance is left to each occultation:
#: the field's grid is coarse. More would discount what neighbours know of a smooth ionosphere.
OWN_SHARE = 0.03
#: An occultation's residuals follow Student's t with so many degrees of freedom.
FREEDOM = 10.0
#: With so many occultations or fewer the climate follows them, so its own errors do not show, and
#: the true variances are about twice those found.
FEW = 200

# --- Ripples: waves and other small structure, which must not be taken for gradients.

#: km: their Gaussian width, about a quarter of a travelling wave's length.
RIPPLE_WIDTH = 100.0
#: km: their Gaussian depths, from a wave's tilted front to a whole bubble; and each one's share.
RIPPLE_DEPTHS, RIPPLE_SHARES = (20.0, 60.0, 200.0), (0.53, 0.235, 0.235)
#: ln: their fit starts above any likely size, since it falls much faster than it rises.
FIRST_RIPPLES = 0.07
#: Degrees of modified dip over which the tropics end, and the polar caps start; and cosines of the
#: zenith angle over which night turns to day. These bound the regions that have their own ripples.
TROPICS_END, POLAR_START, TWILIGHT = (30.0, 45.0), (52.0, 62.0), (-0.2, 0.2)
#: How many observations the whole window's variance is worth in a region.
REGION_COUNT = 4.0
#: ln: what the fit finds in an ionosphere that has none, and what a few rays fall back on.
SMOOTH_RIPPLES = 0.003
#: `MODEL_LAYERS` hides most of them from the fit. An update takes so many times the size found.
RIPPLE_GAIN = 20.0
#: Of the correction for ripples, this share of the detail under this Gaussian depth (km) is not
#: made. Making it all lowers a rough day's error by 2%, but halves a wave that fills whole levels.
SPARED_SHARE, SPARED_DEPTH = 0.78, 40.0

# --- Calibration: the TEC above the orbit differs between a ray and the one that calibrates it.

#: km that the tangent point drifts across the rays, for one unit of that error: the two rays part
#: by twice the drift. And km of drift over which the error keeps its sign.
CALIBRATION_DRIFT, CALIBRATION_MEMORY = 1000.0, 1500.0
#: Without any drift, the error still grows to this share of a unit at this depth (km) below the
#: orbit, since the two rays are minutes apart.
CALIBRATION_IN_PLANE, CALIBRATION_DEPTH = 0.5, 700.0
#: Of that error's variance: the part that grows steadily with depth, beside a smooth walk.
CALIBRATION_TREND = 0.3
#: The fit takes much of this error for weather. So an update takes it as so many times the fitted
#: size, up to the usual one: TECU for 1e10 m-3 at the orbit, half of what lies above it on a ray.
CALIBRATION_DISTRUST, CALIBRATION_USUAL = 6.0, 0.4
#: The size of a truncated occultation's unknown constant, as a share of its greatest TEC.
UNKNOWN_CONSTANT = 1.0

# --- Convergence.

#: The fit has converged when a round moves the density at the tangent points by less than this
#: share on average, and the sizes that the sigmas are made of by less than this share.
SETTLED_DENSITY, SETTLED_SIZES = 0.01, 0.04
#: The climate settles first. Its next step is due when its last one, times the rounds since, comes
#: to this share of the TEC.
CLIMATE_DUE = 0.012
#: In its first rounds a fit can pass through a lull. One that has not settled by the last is
#: recorded as not converged.
FEWEST_ROUNDS, MOST_ROUNDS = 5, 20
#: Steps of conjugate gradients: for the first guess, and in each round for the climate, the weather
#: and the random residual. Each round goes on from the last, so they set the cost and not the end.
GUESS_STEPS, CLIMATE_STEPS, WEATHER_STEPS, PROBE_STEPS = 6, 7, 5, 2
#: The greatest factor by which one round changes a variance.
VARIANCE_STEP = 5.0

# --- Windows.

#: A window widens until it holds so many times `min_occultations`. Withheld rays are predicted
#: better up to about 2,000 occultations, since only the climate pools them.
WINDOW_FACTOR = 5
#: Hours either side of midnight over which two windows fade into each other: half an epoch.
SEAM = 1.0
#: With fewer occultations than this, a background knows little of horizontal gradients.
TOO_FEW = 100

# --- Faults of the rays, beyond the slips that `rays.slips` mends for every method.

#: km: where sporadic E layers occur.
E_REGION = 85.0, 135.0
#: TECU between neighbouring rays: the least jump that is a fault, the most that a thin layer makes,
#: and the most that a patch of one makes, which is too small to have a tail.
JUMP, LAYER_JUMP, PATCH_JUMP = 3.0, 60.0, 15.0
#: TECU: a step this small in a mend is rounding, or the tail of a frozen run.
LEAST_STEP = 0.3
#: TECU: a step below the F layer that is smaller than this may be a layer, and is not mended.
LAYER_STEP = 5.0
#: km between rays, beyond which the least jump grows as the TEC's own curvature does.
JUMP_SPACING = 3.0
#: A fault stands so many times above the scatter of the rays around it, taken over so many rays.
JUMP_SCATTERS, SCATTER_MEMORY = 8.0, 10.0
#: Rays: how many make a trend, and how many a layer's tail.
TREND_RAYS, TAIL_RAYS = 5, 8
#: Of a layer's greatest excess: its tail falls below the first, which a slip's does not, and
#: starts above the second, which a wild ray's does not.
LAYER_DECAY, LAYER_TAIL = 0.8, 0.1
#: km that a coarse ray may lie below the lowest fine one, about two rays.
RAY_REACH = 5.0
#: A coarse ray is not used once this share of its fine rays had jumps.
SPOILT_SHARE = 0.5
#: The fewest coarse rays that make a profile; and, in 1e10 m-3, ten times any measured density.
FEWEST_RAYS, IMPOSSIBLE = 5, 1e4

# --- Truncated occultations.

#: km below the orbit: rays that stop lower have no calibration to trust. Real files reach 34.
TRUNCATED_DEPTH = 40.0
#: km: rays that stop below this have hardly seen an F layer.
LOWEST_TOP = 300.0
#: km: the topside is continued from the TEC's slope over this depth, by rays so far apart.
SLOPE_DEPTH, ADDED_SPACING = 20.0, 4.0
#: The weight of the lowest ray in that slope, against the highest.
SLOPE_TAPER = 0.2
#: Their few rays show too little layering. So they count so much toward their region's, and their
#: own sigmas are so many times wider.
TRUNCATED_WEIGHT, TRUNCATED_WIDER = 0.05, 1.2

# --- Each occultation's own update.

#: Gauss-Newton steps; and the most that one changes a mode of the weather, and ln of a level.
UPDATE_STEPS, TRUSTED_WEATHER, TRUSTED_LAYERS = 3, 2.5, 1.5
#: For weather, layers and errors: how many observations hold an occultation to its window's
#: variances, and how many times those it may have. Receivers differ most. Weather differs least:
#: what looks like more of it is mostly a bubble or a patch, which its broad modes only misplace.
OWN_FREEDOM, OWN_MOST = (8.0, 4.0, 1.0), (2.0, 100.0, 1e5)
#: Standard deviations at which the residuals insist on a step in the TEC; and the share of the
#: strongest one's excess that another place for it needs.
STEP_SIGMAS, STEP_RIVALS = 3.5, 0.5
#: A background is never taken to know an occultation's whole TEC to better than this share.
LEAST_SPREAD = 0.12
#: The levels above this share of the peak density say where the peak is.
PEAK_SHARE = 0.6

# --- The damping of noise.

#: km: how far the noise is measured either way, which is a dozen rays or more.
NOISE_REACH = 20.0
#: Detail is halved where the noise's variance, times this, is the density squared.
DAMPING = 2.0
#: Detail in the E region that stands so many standard deviations above the noise is a layer.
LAYER_SIGMAS = 3.0

# --- Structure that the model cannot resolve.

#: km below the peak from which layering counts: lower, the model's own errors of shape swamp it.
LAYERING_DEPTH = 20.0
#: Degrees of modified dip, and hours: the region over which layering is averaged. That is the size
#: of the auroral oval, or of the evening's bubbles.
LAYERING_REGION = 12.0, 3.0
#: ln: no occultation's layering counts as less; and a smooth ionosphere's, by the model's errors.
LEAST_LAYERING, SMOOTH_LAYERING = 0.002, 0.015
#: Without maps the weather is freer and takes up part of the layering, which is this much more.
LAYERING_WITHOUT_MAPS = 1.15
#: How far a region's layering is believed, against the whole window's: it is noisy.
REGIONAL_SHARE = 0.5
#: Structure at the tangent points for each unit of layering beyond that: rays average it away.
HIDDEN_GAIN = 3.3
#: Degrees of modified dip, and local hours: bubbles rise within the first from dusk to dawn, and
#: patches drift beyond the second.
BUBBLE_MODIP, PATCH_MODIP, BUBBLE_HOURS = 40.0, 60.0, (18.5, 5.0)

# --- A profile's sigmas. The factors were fitted so that 68% of the errors lie within one sigma, on
# nine simulated sets from three programs, smooth and rough, with and without maps, in each of five
# bands of height.

#: On the update's own sigma. It is below 1 because the terms that follow hold part of the same.
BY_UPDATE = 0.56
#: Within that sigma: on the unknown weather, which counts scales that the terms below hold too,
#: and on the error of calibration, whose shape is only a guess.
BY_WEATHER, BY_CALIBRATION = 0.7, 2.0
#: On shares of the density: the occultation's fine structure, and its departure from the
#: background. Each is as likely to be horizontal structure as vertical.
BY_ROUGHNESS, BY_DEPARTURE = 1.5, 0.14
#: On that departure at the level itself, for the same reason.
BY_LOCAL_DEPARTURE = 0.7
#: Peeling hands errors down, and the steep bottomside turns any tilt into one. For a density n
#: under a greater N, the error is this share of the root of n (N - n).
BY_BOTTOMSIDE = 0.053
#: hmF2's sigma takes so much of the update's, of the distance to the smooth model's peak, and of
#: the distance to a rival; and km, for the spacing of the rays.
HEIGHT_BY_UPDATE, HEIGHT_BY_SHIFT, HEIGHT_BY_RIVAL, HEIGHT_FLOOR = 0.53, 0.26, 0.08, 1.5
#: A ripple moves a peak by its size, times the peak's width squared, over this many km. The fine
#: structure counts so much as such a ripple.
HIDDEN_DEPTH, HEIGHT_BY_ROUGHNESS = 3.5, 1.3
#: The width of a peak is that of the levels above this share of it.
WIDTH_SHARE = 0.8
#: km: a maximum below this is not the F2 peak.
LOWEST_PEAK = 150.0
#: Another maximum rivals the peak if it stands this share of it above the dip between them, and
#: is within so many sigmas of it.
RIVAL_DIP, RIVAL_SIGMAS = 0.02, 1.5
#: For the flag it must be within so many of the peak's own sigmas: most of the error is shared.
CLOSE_SIGMAS = 1.0

# --- The flags.

#: `ambiguous_peak`, km: a rival so far away, or so large a sigma of hmF2.
RIVAL_DISTANCE, AMBIGUOUS_SIGMA = 50.0, 40.0
#: `corrupt_occultation`: no ionosphere explains a ray to this share of the greatest TEC, or the
#: whole TEC is so many standard deviations from the background's.
MISFIT, SURPRISE = 0.1, 6.0
#: Or the noise from ray to ray, in the F layer, exceeds this share of the peak density.
NOISY = 0.5
#: `corrupt_rays`: TECU more below the F layer, where an aurora or a sporadic layer is as strong.
LOW_MISFIT = 20.0
#: `irregularities`: the F layer's fine structure exceeds this share of its density, which is five
#: times a quiet profile's.
IRREGULAR = 0.06
#: Or, where bubbles or patches occur, the fine structure, the layering or the departure exceeds
#: what one profile in twenty shows without them.
PRONE_STRUCTURE, PRONE_LAYERING, PRONE_DEPARTURE = 0.022, 0.07, 0.35
#: There a profile may misfit so many times as much before it counts as corrupt.
IRREGULAR_MISFIT = 3.0
#: `large_correction`: the peak differs from the classic one by more than this factor.
LARGE_CORRECTION = 2.0

# --- The sigmas of the background's own peak. Pairs are for ln(NmF2), and for hmF2 in km. They were
# fitted on global grids of five simulated sets, dense and sparse.

#: Degrees of modified dip, and hours, over which an occultation informs the climate.
CLIMATE_REGION = 8.0, 1.5
#: The climate's error where no ray has passed.
UNSEEN_CLIMATE = 0.34, 20.0
#: For each unit of the unresolved structure; and the errors of shape that five modes leave.
GRID_HIDDEN, GRID_FLOOR = (0.85, 28.0), (0.02, 8.0)
