// Training a pointer by an evolution strategy with antithetic sampling (Salimans et al., 2017). The
// two episodes of a pair start alike, and play the weights w + σε and w − σε, where each element of
// ε is ±1 at random. With Δ as the first's reward less the second's, Adam climbs a generation's
//     g = Σ sign(Δ)·√|Δ|·ε / √(Σ |Δ|),
// where the sums run over its pairs.
#include "studies/training/trainer.h"

#include <math.h>
#include <string.h>

#include "nn/adam.h"

// A slice aims at this time even if every step is the slowest possible.
static const double slice_seconds = 0.05;

// How far the present generation has got. Checkpoints hold it as it is, so its layout must not
// change.
typedef struct {
    int64_t pair;        // counted over all generations
    int32_t side;        // 0 plays w + σε, and 1 plays w − σε
    double steps;        // of the finished generations
    double reward;       // of this episode so far
    double first_reward; // of the pair's first side
    double squares;      // the sum of |Δ|, which is that of the pairs' squared weights
    EpisodeSums episodes;
    uint64_t memory[]; // see TrainingEnvironments.play
} Generation;

typedef struct {
    Trainer trainer;
    TrainingTask task;
    TrainingEnvironments environments;
    uint64_t seed;
    Weights weights;          // one flat tensor
    PointerWeights perturbed; // this episode's
    Adam adam;
    Generation *generation;
    float perturbation[POINTER_WEIGHTS]; // ±1
} EsTrainer;

// Generations differ in length, so `iterations` is the fewest that the training can have.
TrainingBudget es_trainer_budget(const TrainingTask *task) {
    double steps = (double)task->config->total_timesteps;
    double longest = 2 * (double)(task->config->evolution_pairs * task->max_steps);
    return (TrainingBudget){.steps = steps,
                            .iterations = ceil(steps / longest),
                            .seconds = steps * task->step_seconds,
                            .bytes = 4 * task->environment_bytes};
}

// Finds this episode's weights. ε is drawn from the pair's number, so it need not be
// saved.
static void apply_perturbation(EsTrainer *self) {
    Rng rng = rng_stream(self->seed, "evolution nudges", (uint64_t)self->generation->pair);
    float sigma = (float)self->task.config->evolution_sigma;
    float size = self->generation->side == 0 ? sigma : -sigma;

    // Each random word gives the signs of 32 weights.
    uint32_t bits = 0;
    for (int i = 0; i < POINTER_WEIGHTS; i++, bits >>= 1) {
        if (i % 32 == 0)
            bits = rng_u32(&rng);
        self->perturbation[i] = (float)(2 * (int)(bits & 1) - 1);
        self->perturbed.flat[i] = self->weights.values[i] + size * self->perturbation[i];
    }
}

// The stream depends on the pair alone, so both sides meet the same start and the same noise.
static void start_episode(EsTrainer *self) {
    Rng world = rng_stream(self->seed, "training world", (uint64_t)self->generation->pair);
    self->environments.reset(self->environments.context, 0, &world);
    memset(self->generation->memory, 0, self->environments.memory_size);
    self->generation->reward = 0;
    apply_perturbation(self);
}

static int episode_steps(const EsTrainer *self) {
    return self->environments.episode_steps(self->environments.context);
}

// Counts the episode, and moves on to the other side of its pair or to the next pair.
static void finish_episode(EsTrainer *self, double score) {
    Generation *generation = self->generation;
    generation->episodes.episodes += 1;
    generation->episodes.length += episode_steps(self);
    generation->episodes.reward += generation->reward;
    generation->episodes.score += score;
    if (generation->side == 1) {
        // Add the pair's term to g. The root keeps a rare, very long episode from outweighing the
        // rest, and the sign is reversed because Adam descends.
        double difference = self->generation->first_reward - self->generation->reward;
        float weight = (float)copysign(sqrt(fabs(difference)), difference);
        for (int i = 0; i < POINTER_WEIGHTS; i++)
            self->weights.gradients[i] -= weight * self->perturbation[i];
        self->generation->squares += fabs(difference);
        generation->pair++;
    }
    generation->first_reward = generation->reward;
    generation->side = 1 - generation->side;
    start_episode(self);
}

static bool has_played_all(const EsTrainer *self) {
    return self->generation->episodes.episodes >= 2 * (double)self->task.config->evolution_pairs;
}

// One slice of episodes.
static bool play(EsTrainer *self, Error *error) {
    const TrainingEnvironments *environments = &self->environments;
    int steps = (int)(slice_seconds / MAX(self->task.longest_step_seconds, 1e-7)) + 1;
    for (int i = 0; i < steps && !has_played_all(self); i++) {
        StepOutcome outcome = environments->play(environments->context, &self->perturbed.layers,
                                                 self->generation->memory);
        if (!isfinite(outcome.reward))
            return error_set(error, ERROR_FAILURE, "an action is NaN or infinite");
        self->generation->reward += outcome.reward;
        if (outcome.terminated || outcome.truncated)
            finish_episode(self, outcome.score);
    }
    return true;
}

// Takes Adam's step at the end of a generation. The report has no losses, since there are none.
static void learn(EsTrainer *self) {
    const TrainingConfig *config = self->task.config;
    Generation *generation = self->generation;

    // The rate falls linearly to zero if it is annealed.
    double left =
        config->anneal_lr ? 1 - generation->steps / (double)training_anneal_steps(config) : 1;
    adam_step(&self->adam, config->evolution_rate * MAX(left, 0),
              1 / (sqrt(generation->squares) + 1e-8));
    self->trainer.report = (RpoReport){generation->episodes, {NAN, NAN, NAN, NAN, NAN, NAN}, NAN};
    generation->steps += generation->episodes.length;
    generation->episodes = (EpisodeSums){0};
    generation->squares = 0;
    apply_perturbation(self);
}

static void update_progress(EsTrainer *self) {
    self->trainer.steps = self->generation->steps;
    self->trainer.progress =
        self->generation->steps + self->generation->episodes.length + episode_steps(self);
    self->trainer.collected = self->generation->episodes;
    self->trainer.is_collecting = !has_played_all(self);
}

static bool advance(Trainer *trainer, Error *error) {
    EsTrainer *self = (EsTrainer *)trainer;
    if (!trainer->is_collecting)
        learn(self);
    else if (!play(self, error))
        return false;
    update_progress(self);
    return true;
}

// Stores the weights w themselves, without a perturbation.
static bool store(Trainer *trainer, Policy *policy, Error *error) {
    const EsTrainer *self = (EsTrainer *)trainer;
    PointerWeights weights;
    memcpy(weights.flat, self->weights.values, sizeof weights.flat);
    return pointer_net_store(&weights, policy, error);
}

static void serialize(Trainer *trainer, Serializer *serializer) {
    EsTrainer *self = (EsTrainer *)trainer;
    serialize_bytes(serializer, "evolution", self->generation,
                    sizeof(Generation) + self->environments.memory_size);
    SERIALIZE_ARRAY(serializer, "evolution.votes", self->weights.gradients, POINTER_WEIGHTS);
    adam_serialize(&self->adam, serializer);
    self->environments.serialize(self->environments.context, serializer);
    if (serializer_require(serializer,
                           (self->generation->side == 0 || self->generation->side == 1) &&
                               self->generation->pair >= 0 &&
                               self->generation->pair < INT64_MAX / 2,
                           "evolution")) {
        apply_perturbation(self);
        update_progress(self);
    }
}

Trainer *es_trainer_create(const TrainingTask *task, const TrainingEnvironments *environments,
                           const RunSetup *setup, Arena *arena, Error *error) {
    EsTrainer *self = ARENA_NEW(arena, EsTrainer);
    Generation *generation =
        arena_allocate(arena, 1, sizeof(Generation) + environments->memory_size);
    if (!arena_check(arena, error))
        return NULL;
    *self = (EsTrainer){.trainer = {.advance = advance, .store = store, .serialize = serialize},
                        .task = *task,
                        .environments = *environments,
                        .seed = setup->seed,
                        .weights = {.arena = arena},
                        .generation = generation};
    weights_declare_vector(&self->weights, NULL, "pointer", POINTER_WEIGHTS, (Initializer){0});
    self->adam = adam_create(&self->weights, 1e-8f);
    if (!weights_allocate(&self->weights, error))
        return NULL;

    PointerWeights first;
    pointer_net_initialise(&first, setup->seed);
    if (environments->initialise)
        environments->initialise(environments->context, &first);
    if (setup->parent && !pointer_net_load(&first, NULL, setup->parent, error))
        return NULL;
    memcpy(self->weights.values, first.flat, sizeof first.flat);
    start_episode(self);
    update_progress(self);
    return &self->trainer;
}
