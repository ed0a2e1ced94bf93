// Every threshold by which series are judged. A change is measured on the log scale, where 0.1 is about 10%.

/** Real noise has a longer tail than a few hundred periods can show, so the normal law's bound is widened by this. */
export const TAIL_ALLOWANCE = 1.2;

/** The bound is never widened by more than this for want of periods, so that a wrong unit always shows. */
export const MOST_CAUTION = 2;

/** A change smaller than this, about 25%, needs stronger evidence: twice as much at a quarter of the size. */
export const NOTABLE_CHANGE = 0.22;

/** A smaller change is no finding, however steady the series. */
export const TRIVIAL_CHANGE = 0.01;

/** Changes up to this, a factor of 2.5, can be a series' habit however far they are from its other residuals. */
export const HABITUAL_CHANGE = Math.log(2.5);

/** A holiday excuses a change up to this, a factor of 20, which leaves a wrong unit outside. */
export const HOLIDAY_CHANGE = Math.log(20);

/** The prior standard deviation of the change that a holiday or a covariate makes. */
export const EFFECT_SPREAD = 0.4;

/** The spread of a series that has neither a past nor peers, and how many periods a borrowed spread is worth. */
export const UNKNOWN_SPREAD = 0.12;
export const BORROWED_PERIODS = 3;

/** The logarithm becomes a straight line below this share of the lower quartile, so that zero has a place on it. */
export const LOG_FLOOR = 1 / 50;

/** Faults are factors, so the plain scale must fit better by this much log-likelihood a period to be chosen. */
export const PLAIN_SCALE_GAIN = 0.1;

/** A series, or a column, has one sign if this share of its values other than zero has it. */
export const ONE_SIGN = 0.9;

/** Values beyond this many rough spreads from a running median are pulled in while the variances are chosen. */
export const TAMED_AT = 4;

/** Values this far from their sound neighbours, a factor of 20 and so many rough spreads, are left out of the first look. */
export const GROSS_JUMP = { change: Math.log(20), spreads: 6 };

/** A series needs this many periods to choose its variances, and to be judged against itself in place of its peers. */
export const ENOUGH_PAST = 16;

/** With fewer periods there is no telling which of them is wrong. */
export const FEWEST_PERIODS = 3;

/** A season's effect is learnt from this many turns of its cycle. Two would each blame the other for a fault. */
export const FEWEST_CYCLES = 3;

/** A step that has lasted longer is the series' new level, and holds no rows unless it is a change of unit. */
export const LONGEST_FAULT = 12;

/** Periods shorter than an hour are judged in stretches of this many too, given enough stretches to learn from. */
export const COARSE = { periods: LONGEST_FAULT, fewest: 50 };

/** A step looks like a change of unit if it is within 20% of a power of ten, or beyond a factor of 30. */
export const UNIT_TOLERANCE = 0.2;
export const GROSS_CHANGE = Math.log(30);

/** A later step ends a fault if it takes the level back to within this share of the fault's size. */
export const RETURN_TOLERANCE = 0.35;

/** What a series shares with its peers is a median, which needs this many of them to outvote one that is wrong. */
export const FEWEST_PEERS = 5;

/** A period in which this share of the series is grossly wrong is wrong as a whole. */
export const NEARLY_ALL = 0.75;

/** Gaps, blanks or zeros are a series' habit from this share of its periods, in this many separate runs. */
export const HABIT_SHARE = 0.05;
export const HABIT_RUNS = 4;

/** In a table with a patchy past, an old gap is a matter of its own only if this share of the series had it. */
export const PATCH_SHARE = 0.25;

/** A series that repeats itself in this share of its periods, its longest run apart, is never stuck. */
export const STANDING_SHARE = 0.3;

/** Amounts are steady if their lower quartile is at least this share of their median. */
export const STEADY_QUARTILE = 0.7;

/** Whole numbers below this many steps meet zero, and repeat, by chance alone. */
export const SMALL_COUNT = 10;

/** A covariate this many times its central range from its median is a fault of its own, and explains nothing. */
export const WILD_COVARIATE = 4;

/** Covariates change for all at once for sound reasons, such as a price list, so only a doubling or halving counts. */
export const COVARIATE_CHANGE = 0.5;

/** The centres of a table's periods differ by about this share of the spread of their rows, until they show otherwise. */
export const CENTRE_SPREAD = 0.15;

/** What series share is taken to be known no better than this share of their own spread. */
export const SHARED_SPREAD = 0.4;

/** A period's share of blanks or copies must rise by this much, in this many rows, to be a finding. */
export const LEAST_SHARE = 0.05;
export const LEAST_ROWS = 5;

/** Series that break alike in one period are one finding from this many. Among more, more coincide by chance. */
export const fewestAlike = (series: number): number =>
  Math.min(10, Math.max(Math.min(3, Math.max(2, series)), series / 80));

/** A table that is one series has at most this many past episodes told one by one, if it has many more. */
export const MOST_EPISODES = 7;

/** Series are named by a key value if nearly all of them have it, and most of those that have it are among them. */
export const NAMING = { purity: 0.9, coverage: 0.5 };
