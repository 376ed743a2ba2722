"""The diagnosis' tuned constants. They were set on `benchmarks.diagnosis`, with seeds below 10,000.

Three tables complete them: `witnesses.kinds.HABITS`, `baseline.biases` and `faults.causes.KINDS`.
Sizes are shares of the air, and hours are hours of evidence.
"""

# Averages

SHORT_HOURS = (2, 4, 8)  # for a sudden change: one hour alone may be a stray reading
DAY_HOURS = 24  # the span of `leak.fraction`
LONG_HOURS = 96  # air at the doors wanders for hours; beyond days, only drift is left
CHANGED_MISFIT = 2.0  # of the day from the longer average, above the usual: even odds of a change
ODD_DEVIATIONS = 4.0  # an hour this unlike the two before it counts half
AGREEING_DEVIATIONS = 2.5  # between two averages of a furnace that has not changed
AGREEING_SHARE = 0.08  # of a standing fault's signs: so much they move with the load
STEADY_SHARE = 0.3  # and so much at the most, between low and high fire
CLEAR_CHANGE = 16.0  # the sum of the witnesses' squared deviations: four of one witness
SHORT_HANDICAP_HOURS = 1.0  # of two averages that are equally clear, the longer is taken
STARVED_SHARE = 0.25  # of the time with no O2, from which the burners count as starved
LEAST_STARVED_BOUND = 0.03  # a lower bound below this says nothing that bias could not
OWN_SLACK = 0.02  # of a witness's change: signatures are straight lines
LEAST_DEVIATION = 0.001  # no witness is believed more exactly
BEYOND_LOADS = 1.5  # times the usual slope, for a load that the baseline has not seen
LOAD_SLOPE_FLOOR = {DAY_HOURS: 0.012, LONG_HOURS: 0.009}  # a day has few changes of load
UNLEARNT_LOAD_SLOPE = 0.035  # its deviation with no learnt curves
LEAST_LOAD_SLOPE_HOURS = 12  # fewer seldom span two loads

# Earlier health

LEAST_HEALTHY_HOURS = 6  # one shift, less its start
MOST_HEALTHY_HOURS = 2000  # the latest; bounds memory
LASTING_COUNTS_AS = 5.0  # lasting scatter misleads a fit as this many times as much passing would
OUTLIER_DEVIATIONS = 3.0  # beyond this, an hour of the baseline counts less
DRIFT_ENDS_AFTER_YEARS = 2.0  # an instrument that is further off counts as faulty
CALM_SHARE = 0.9  # of `LONG_HOURS` must look sound, for their level to serve as a reference
# Each is four times the last, so a fault of any speed finds a level from before it began.
REFERENCE_LAGS_HOURS = (24, 96, 384, 1536, 6144)
REFERENCE_ODDS = 0.5  # the most telling of several levels is taken, which flatters it
REFERENCE_MISFIT = 6.0  # above the number of witnesses; any less cannot make a fault likely
CURVES_MOVE_IN_YEARS = 0.25  # an earlier level shares the curves' error until the season changes
STILL_UNKNOWN = 0.04  # of the drift's variance: its effect differs with the load
# Of a leak inside a healthy period. From the first it is doubted; from the second it is not used.
DOUBTED_CHANCE, REFUSED_CHANCE = 0.25, 0.9

# Sets of faults

DEGREES_OF_FREEDOM = 30.0  # of the Student's t that the misfit follows
SETS_EXTENDED = (7, 5)  # the best single faults, and the best pairs; more changed no finding
QUIET_LOG_WEIGHT = -1.0  # with no single fault likelier than this, only pairs with a leak count
UNEXPLAINED_ODDS, UNEXPLAINED_SPREAD = 1e-5, 0.15  # loses to any three faults that fit
ODDS_DOUBLE_IN_YEARS, MOST_AGED_ODDS = 0.15, 8.0  # faults gather while a baseline ages
UNTAGGED_VALVE = 0.15  # times its odds: with no tag, the furnace may have no such valve

# Findings

CERTAIN = 0.98  # for `HOURS_TO_OPEN` in a row: a false leak alarm stops a mill
HOURS_TO_OPEN = {"leak": 3, "fuel_leak": 2, "fouling": 12, "mismatch": 8, "air_balance": 10}
LEADING_LEAK = 0.6  # its own chance, when a valve that copies it holds the rest
# A fault that stays likely is worth a look too.
LINGERING, LINGERING_HOURS = 0.88, 40
# For a small leak this chance is enough, if that is this share of the chance of any fault of the
# air balance. Sound furnaces stay under a tenth; it is drifting instruments that come near.
FAINT_LEAK, FAINT_LEAD = 0.6, 0.85
HOURS_TO_CLOSE = 12  # a repair shows within a shift, and a quiet night closes nothing
REFUTED = 0.5  # times the chance that the fault had before any evidence
UNLIKELY, SIGHTED_LEAK = 2.0, 0.25  # or this many times it, if a leak of this size would show
NOT_STARVED = 0.02  # of the time
LONGEST_RUN_UP_HOURS = 48  # how far a finding's start lies before it is raised
TELLING_HOURS = 12  # a finding is described from this many of its last hours
CANDIDATE_SHARE = 0.03  # of the likeliest cause's chance, for another to be named
WORTH_NAMING = 0.1  # of its cause's chance, for one instrument or place among several
CLEAR_PLACE = 0.75  # of its cause's chance
MOST_CAUSES = 3  # more are not read
POSSIBLE_LEAK = 0.02  # a chance from which a leak that would be over the limit is critical
CRITICAL_HOURS = 3  # in a row, with the day's leak surely over the limit

# Too little air, and the furnace's pressure

ENOUGH_AIR_RATIO = 0.95  # of a zone: a soaking zone is often run a little rich, against scale
RICH_MARGIN = 0.05  # below that: two meters' errors, and an orifice's at low flow
RICH_HOURS = 3  # in a row, to open and to close
DOUBTED_METER = 0.3  # a chance from which a zone's meters alone show nothing
HIGH_CO = 1000e-6  # as an hour's mean; burners with enough air make a tenth of it
STARVED_CO = 2000e-6  # this shows too little air by itself, whatever the O2
PRESSURE_ODDS = 10.0  # the most by which the pressure makes ingress likelier, or less likely
PRESSURE_FALL_PA = 4.0, 3.0  # a fall of the first says nothing; the second is the scale about it

# Sizes

DOUBT = 10.0  # times the usual odds: an upper bound must not lean on faults being rare
SEEN_DEVIATIONS = 5.5  # from here on, a leak opens a finding more often than not
UNEVEN_SHARES = 0.03, 0.07  # of the size, with a cold meter and without: hours count unequally
FOULING_SHARE = 0.12  # of its size: the witness takes both streams to hold the same heat per kelvin
LOAD_SHARE = 0.1  # of the size: how far it strays from day to day, with the load

# Courses

COURSE_DAYS = 240  # a slope of ten points a year is clear in half of these
# How fast the slope itself may change, per day to the power 1.5: from steady to within a week.
AGILITIES = (2e-6, 1.2e-5, 8e-5, 6e-4, 5e-3)
QUICKENINGS = (0.0, 1 / 130, 1 / 55)  # of the slope, per day: repairers say that leaks speed up
QUICKENS_FOR_DAYS = 90.0
LOAD_POWERS = (0.0, 0.4, 0.8)  # of 1 / air: a hole under a steady pressure would have 1
DAY_SHARES = (0.02, 0.07)  # of the size: what scatters from day to day beside that
DAY_FLOORS = (0.002, 0.005, 0.012)  # and the witnesses' own scatter
LEAST_BLOCKS, MOST_BLOCK_DAYS = 15, 4  # of days that are averaged before they are filtered
AGILITY_RARENESS = 0.75  # at the outset, a filter counts as its agility to minus this power
QUICKENING_RARENESS_DAYS = 90.0  # and by exp(-quickening × this): 58, 30 and 12 %
DRIFT_PER_ROOT_DAY = 0.0006  # instruments move the size by about a point a year
FIRST_SLOPE_PER_DAY = 0.0006  # twenty points a year
STEP_DEVIATIONS = 3.5  # a day this far off is a step, and no change of slope
MEMORY_DAYS = 90.0  # for which course has fitted best
GROWING_CHANCE = 0.95  # for a slope to be stated
BENDING = 0.15  # of the growth in 60 days: how far a course may leave its own past

# A leak's place: its cost as a share of what it would cost at the hot end

TILT_DEVIATION = 0.012  # of log NTU, between low and high load: the baseline's curve, and soot
PLACE_DEVIATION = 0.12  # at the least: the model of the recuperator is a plain counterflow
MOST_PLACE = 1.25  # for the same reason

# A period's intervals

WANDER_HOURS = 8.0  # so many hours err alike
SHARED_SCATTER = 1.0  # of a witness's hourly variance: no period is long enough to take it out
RECONCILED_SLACK = 0.05  # of the largest residual: the model is taken as a straight line
FAULT_SLACK = 0.15  # of a fault's size
UNCHECKED_LEAK = 0.1  # the upper bound, where no witness could show one
