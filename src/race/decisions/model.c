// Gaussian process regression (Rasmussen and Williams, 2006, chapters 2 and 5). An observation is
// the mean score of configuration c at stage k over the first n seeds. Two of them have covariance
//
//     1 + [k = k'] + ρ^|k - k'| (a_k a_k' (smooth m(c, c') + own [c = c'])
//                                + (shared + noise [c = c']) / max(n, n'))
//
// where [.] is 1 if true and 0 otherwise. The first two terms are the unknown level of all scores
// and of each stage. ρ is how well one stage foretells the next, and a_k = early^((last - k) / 4)
// lets configurations differ less, or more, early on. `smooth` is the variance that like
// configurations share, and `own` is what sets one apart from its neighbours. `shared` is the luck
// of a seed that all configurations meet, and `noise` the luck of one run. The likeness is a
// rational quadratic:
//
//     m = (1 + r² / 4)^-2,   r² = Σ_p weight_p (x_p - x'_p)²
//
// with x_p in [0, 1] the position of parameter p. Two different choices are 1 apart.
//
// All sums have a fixed order, and the only transcendental functions are those of base/maths.h, so
// every node comes to the same decisions.
#include "race/decisions/model.h"

#include <math.h>
#include <stdlib.h>

#include "base/maths.h"
#include "race/decisions/space.h"
#include "stats/estimates.h"

// A fit takes time in the cube of this.
enum { MAX_OBSERVATIONS = 200 };

// The hyperparameters are held as logarithms. DECAY is -ln ρ. A weight follows for each parameter.
enum { SMOOTH, OWN, SHARED, NOISE, DECAY, EARLY, FIRST_WEIGHT };

typedef struct {
    int config; // -1 for one that is not in the race
    Rung rung;  // with no seeds, it is the true mean over all seeds
    const double *position;
    double value;
} Observation;

struct Model {
    const Race *race;
    Dimension *dimensions;
    int dimension_count;
    double *positions;     // [config][dimension]
    double *new_position;  // [dimension]
    double *normal_scores; // [config][stage][seed]

    Observation *observations;
    int count;
    Observation *unseen; // [config]: its latest observation, if there was no room for it
    // The spread between the seeds of one configuration, which tells noise from `own`.
    double noise_squares, noise_freedom;

    double *hyper;                       // [FIRST_WEIGHT + dimension_count], not as logarithms
    double correlation[RACE_MAX_STAGES]; // ρ^i
    double amplitude[RACE_MAX_STAGES];   // a_k
    double *cholesky;                    // [count][count]: L, with L Lᵀ the covariance
    double *whitened;                    // [count]: L⁻¹ values
    double *scratch[2];                  // [count]
};

// Observations.

static double *normal_scores_of(const Model *model, int config, int stage) {
    const Race *race = model->race;
    size_t row = (size_t)config * (size_t)race->outline.stage_count + (size_t)stage;
    return model->normal_scores + row * (size_t)race->plan.seed_count;
}

// Puts the scores of all trials on a scale with a mean of 0 and a variance near 1:
//     z = 0.7 (u - mean(u)) / sd(u) + 0.3 ln(q / (1 - q)) / 1.7
// u is the score, with the worst tenth raised to one level, so that a run that diverges weighs no
// more than another poor one. q is the score's quantile, whose logit is close to normal. It keeps
// the best apart where a metric spans powers of ten, and puts failures below all others.
static bool normalise_scores(Model *model, Arena *arena, Error *error) {
    const Race *race = model->race;
    Ranked *ranked = ARENA_ARRAY(arena, Ranked, race->trial_count);
    if (!arena_check(arena, error))
        return false;
    double *z = model->normal_scores;
    int count = 0, finite = 0;
    for (int config = 0; config < race->plan.config_count; config++) {
        for (int stage = 0; stage <= last_stage(race); stage++) {
            int first = (int)(normal_scores_of(model, config, stage) - z);
            for (int seed = 0; seed < race->state->standings[config].seeds[stage]; seed++) {
                double score = *raw_score(race, config, stage, seed);
                ranked[count++] = (Ranked){isnan(score) ? -INFINITY : score, first + seed};
                finite += !isnan(score);
            }
        }
    }
    sort_ranked(ranked, count);

    double lowest = ranked[finite - DIVIDE_UP(finite, 10)].key, range = ranked[0].key - lowest;
    double mean = 0, square = 0;
    for (int i = 0; i < count && isnormal(range); i++) {
        double u = z[ranked[i].index] = (MAX(ranked[i].key, lowest) - lowest) / range;
        mean += u / count;
        square += u * u / count;
    }
    double deviation = sqrt(MAX(square - mean * mean, 1e-12));
    for (int first = 0, end = 0; first < count; first = end) {
        while (end < count && ranked[end].key == ranked[first].key)
            end++;
        double q = 1 - 0.5 * (first + end) / count, logit = maths_log(q / (1 - q));
        for (int i = first; i < end; i++)
            z[ranked[i].index] = 0.7 * (z[ranked[i].index] - mean) / deviation + 0.3 * logit / 1.7;
    }
    return true;
}

static double mean_of(const double *values, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += values[i];
    return sum / count;
}

// Helmert's contrast of seed n + 1 with the mean of the first n,
//     h = (z_{n+1} - mean(z_1..z_n)) sqrt(n / (n + 1)),
// varies between the configurations by the noise alone, and is independent of their means.
static void measure_noise(Model *model) {
    const Race *race = model->race;
    for (int stage = 0; stage <= last_stage(race); stage++) {
        for (int n = 1; n < race->plan.seed_count; n++) {
            double sum = 0, squares = 0, count = 0;
            for (int config = 0; config < race->plan.config_count; config++) {
                if (race->state->standings[config].seeds[stage] <= n)
                    continue;
                const double *z = normal_scores_of(model, config, stage);
                double contrast = (z[n] - mean_of(z, n)) * sqrt(n / (n + 1.0));
                sum += contrast;
                squares += contrast * contrast;
                count++;
            }
            if (count < 2)
                break;
            model->noise_squares += squares - sum * sum / count;
            model->noise_freedom += count - 1;
        }
    }
}

static Observation observe(const Model *model, int config, int stage) {
    int seeds = model->race->state->standings[config].seeds[stage];
    return (Observation){config,
                         {stage, seeds},
                         model->positions + (size_t)config * (size_t)model->dimension_count,
                         mean_of(normal_scores_of(model, config, stage), seeds)};
}

// Where there are too many observations, they are put in order of stage and seeds, the highest
// first, and thinned out more and more along the way: pick i is number total (i / count)².
static bool choose_observations(Model *model, Arena *arena, Error *error) {
    const Race *race = model->race;
    int stages = race->outline.stage_count, total = 0;
    Ranked *ranked = ARENA_ARRAY(arena, Ranked, race->plan.config_count * stages);
    if (!arena_check(arena, error))
        return false;
    for (int config = 0; config < race->plan.config_count; config++) {
        const int *seeds = race->state->standings[config].seeds;
        for (int stage = 0; stage < stages && seeds[stage] > 0; stage++)
            ranked[total++] =
                (Ranked){stage + 1 - 1.0 / (1 + seeds[stage]), config * stages + stage};
        model->unseen[config] = observe(model, config, rung_reached(race, config).stage);
    }
    sort_ranked(ranked, total);
    model->count = MIN(total, MAX_OBSERVATIONS);
    for (int i = 0; i < model->count; i++) {
        double along = (double)i / model->count;
        int index = ranked[i + (int)((total - model->count) * along * along)].index;
        int config = index / stages, stage = index % stages;
        model->observations[i] = observe(model, config, stage);
        if (model->unseen[config].rung.stage == stage)
            model->unseen[config].config = -1;
    }
    return true;
}

// Regression.

static double covariance(const Model *model, const Observation *a, const Observation *b) {
    const double *hyper = model->hyper;
    double r2 = 0;
    for (int p = 0; p < model->dimension_count; p++) {
        double gap = a->position[p] - b->position[p];
        r2 += hyper[FIRST_WEIGHT + p] * (model->dimensions[p].is_number ? gap * gap : gap != 0);
    }
    double root = 1 + r2 / 4, same = a->config == b->config;
    double variance = (hyper[SMOOTH] / (root * root) + hyper[OWN] * same) *
                      model->amplitude[a->rung.stage] * model->amplitude[b->rung.stage];
    if (a->rung.seeds > 0 && b->rung.seeds > 0)
        variance += (hyper[SHARED] + hyper[NOISE] * same) / MAX(a->rung.seeds, b->rung.seeds);
    int stages_apart = abs(a->rung.stage - b->rung.stage);
    return 1 + (stages_apart == 0) + model->correlation[stages_apart] * variance;
}

static double dot(const double *a, const double *b, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

// Sets `whitened` to L⁻¹ k, where k is the covariance of `x` with the first `count` observations.
static void whiten(const Model *model, const Observation *x, int count, double *whitened) {
    for (int i = 0; i < count; i++) {
        const double *row = model->cholesky + i * model->count;
        whitened[i] =
            (covariance(model, x, &model->observations[i]) - dot(row, whitened, i)) / row[i];
    }
}

// Factorises the covariance row by row, and returns the log likelihood of the observations and of
// the contrasts between seeds, but for a constant:
//     -|L⁻¹ y|² / 2 - Σ ln L_ii - squares / (2 noise) - (freedom / 2) ln noise
static double factorise(Model *model, const double *logs) {
    for (int i = 0; i < FIRST_WEIGHT + model->dimension_count; i++)
        model->hyper[i] = maths_exp(logs[i]);
    for (int i = 0; i < RACE_MAX_STAGES; i++) {
        model->correlation[i] = maths_exp(-i * model->hyper[DECAY]);
        model->amplitude[i] = maths_exp((last_stage(model->race) - i) * logs[EARLY] / 4);
    }
    double likelihood =
        -(model->noise_squares / model->hyper[NOISE] + model->noise_freedom * logs[NOISE]) / 2;
    for (int i = 0; i < model->count; i++) {
        const Observation *x = &model->observations[i];
        double *row = model->cholesky + i * model->count;
        whiten(model, x, i, row);
        row[i] = sqrt(MAX(covariance(model, x, x) - dot(row, row, i), 1e-9));
        model->whitened[i] = (x->value - dot(row, model->whitened, i)) / row[i];
        likelihood -= model->whitened[i] * model->whitened[i] / 2 + maths_log(row[i]);
    }
    return likelihood;
}

// Each logarithm has a normal prior about this value.
static double prior_centre(int index) {
    static const double centres[] = {[SMOOTH] = 0.7, [OWN] = 0.03, [SHARED] = 0.05,   [NOISE] = 0.2,
                                     [DECAY] = 0.15, [EARLY] = 1,  [FIRST_WEIGHT] = 4};
    return maths_log(centres[MIN(index, FIRST_WEIGHT)]);
}

static double log_posterior(Model *model, const Hyperparameters *logs) {
    double posterior = factorise(model, logs->values);
    for (int i = 0; i < logs->count; i++) {
        double z = (logs->values[i] - prior_centre(i)) / 1.25;
        posterior -= z * z / 2;
    }
    return posterior;
}

// Coordinate ascent, in fixed steps: each logarithm goes up or down for as long as that helps.
static void fit_hyperparameters(Model *model, Hyperparameters *logs) {
    double best = log_posterior(model, logs);
    for (int i = 0; i < logs->count; i++) {
        double start = logs->values[i];
        for (int sign = 1; sign >= -1 && logs->values[i] == start; sign -= 2) {
            for (;;) {
                double kept = logs->values[i];
                logs->values[i] += sign * 0.6;
                double posterior = log_posterior(model, logs);
                if (!(posterior > best)) {
                    logs->values[i] = kept;
                    break;
                }
                best = posterior;
            }
        }
    }
    factorise(model, logs->values);
}

static bool start_hyperparameters(Race *race, Error *error) {
    Hyperparameters *logs = &race->state->hyperparameters;
    logs->count = FIRST_WEIGHT + race->plan.varied_count;
    logs->values = ARENA_ARRAY(&race->state->arena, double, logs->count);
    for (int i = 0; logs->values && i < logs->count; i++)
        logs->values[i] = prior_centre(i);
    return arena_check(&race->state->arena, error);
}

Model *model_fit(Race *race, Arena *arena, Error *error) {
    const Plan *plan = &race->plan;
    size_t configs = (size_t)plan->config_count, dimensions = (size_t)plan->varied_count;
    Model *model = ARENA_NEW(arena, Model);
    if (!arena_check(arena, error) ||
        (!race->state->hyperparameters.values && !start_hyperparameters(race, error)))
        return NULL;
    *model = (Model){
        .race = race,
        .dimensions = space_dimensions(plan, arena, error),
        .dimension_count = plan->varied_count,
        .positions = ARENA_ARRAY(arena, double, configs *dimensions),
        .new_position = ARENA_ARRAY(arena, double, dimensions),
        .normal_scores = ARENA_ARRAY(
            arena, double, configs *(size_t)(race->outline.stage_count * plan->seed_count)),
        .observations = ARENA_ARRAY(arena, Observation, MAX_OBSERVATIONS),
        .unseen = ARENA_ARRAY(arena, Observation, configs),
        .hyper = ARENA_ARRAY(arena, double, FIRST_WEIGHT + dimensions),
        .cholesky = ARENA_ARRAY(arena, double, (size_t)MAX_OBSERVATIONS *MAX_OBSERVATIONS),
        .whitened = ARENA_ARRAY(arena, double, MAX_OBSERVATIONS),
        .scratch = {ARENA_ARRAY(arena, double, MAX_OBSERVATIONS),
                    ARENA_ARRAY(arena, double, MAX_OBSERVATIONS)},
    };
    if (!model->dimensions || !arena_check(arena, error))
        return NULL;
    for (size_t i = 0; i < configs * dimensions; i++)
        model->positions[i] = space_position(&model->dimensions[i % dimensions],
                                             plan->configs[i / dimensions].config);
    if (!normalise_scores(model, arena, error) || !choose_observations(model, arena, error))
        return NULL;
    measure_noise(model);
    fit_hyperparameters(model, &race->state->hyperparameters);
    return model;
}

// With v = L⁻¹ k,   mean = v · L⁻¹ y,   variance = k(x, x) - v · v.
// An observation that the fit had no room for then counts as one more row of L.
static Prediction predict(Model *model, int config, const double *position,
                          const Observation *unseen) {
    Observation x = {config, {last_stage(model->race), 0}, position, 0};
    double *v = model->scratch[0], *row = model->scratch[1];
    int n = model->count;
    whiten(model, &x, n, v);
    double mean = dot(v, model->whitened, n), variance = covariance(model, &x, &x) - dot(v, v, n);
    if (unseen) {
        whiten(model, unseen, n, row);
        double diagonal = sqrt(MAX(covariance(model, unseen, unseen) - dot(row, row, n), 1e-9));
        double last = (covariance(model, &x, unseen) - dot(row, v, n)) / diagonal;
        mean += last * (unseen->value - dot(row, model->whitened, n)) / diagonal;
        variance -= last * last;
    }
    return (Prediction){mean, mean + sqrt(MAX(variance, 0))};
}

Prediction model_predict(Model *model, int config) {
    const Observation *latest = &model->unseen[config];
    return predict(model, config, latest->position, latest->config >= 0 ? latest : NULL);
}

Prediction model_predict_new(Model *model, const void *config) {
    for (int p = 0; p < model->dimension_count; p++)
        model->new_position[p] = space_position(&model->dimensions[p], config);
    return predict(model, -1, model->new_position, NULL);
}
