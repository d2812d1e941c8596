// The policy and the value function. With features f = encoder(s), or f = s without an encoder,
//     μ(s) = actor(f)      [size of an action][batch]
//     V(s) = critic(f)     [batch]
//     π(a | s) = N(a; μ(s), diag σ²),    σ = exp(log_std)
// The weights log_std are learned, but do not depend on the observation s. For discrete actions the
// actor gives a logit z for each choice, and π(a | s) = exp z_a / Σ exp z.
#include "rl/actor_critic.h"

#include <math.h>

#include "base/maths.h"

// One multiplication and one addition for each weight.
static double mlp_flop(const MlpSpec *spec) {
    double hidden = spec->hidden;
    return 2 * hidden * (spec->inputs + hidden * (spec->hidden_layers - 1) + spec->outputs);
}

// The gains are those usual for PPO: √2 in the hidden layers, 1 in the critic's head, and 0.01 in
// the actor's, so that the first actions have a mean near zero. σ starts at 1.
static void declare_networks(ActorCritic *model, const ActorCriticSpec *spec, int inputs,
                             int batch) {
    MlpSpec network = {.name = "actor",
                       .inputs = inputs,
                       .hidden = spec->hidden,
                       .outputs = MAX(spec->actions.size, spec->actions.choices),
                       .hidden_layers = spec->hidden_layers,
                       .activation = ACTIVATION_TANH,
                       .hidden_init = {INIT_ORTHOGONAL, sqrt(2)},
                       .head_init = {INIT_ORTHOGONAL, 0.01},
                       .dropout = spec->dropout,
                       .needs_input_gradient = model->encoder != NULL,
                       .batch = batch};
    model->actor = mlp_declare(&model->weights, &network);
    model->flop += mlp_flop(&network);
    network.name = "critic";
    network.outputs = 1;
    network.head_init.scale = 1;
    model->critic = mlp_declare(&model->weights, &network);
    model->flop += mlp_flop(&network);
    if (spec->actions.choices == 0)
        model->log_std = weights_declare_vector(&model->weights, NULL, "log_std",
                                                spec->actions.size, (Initializer){0});
}

bool actor_critic_create(ActorCritic *model, const ActorCriticSpec *spec, int batch, int threads,
                         Arena *arena, Error *error) {
    ActionSpace actions = spec->actions;
    if (actions.size < 1 || actions.size > (actions.choices > 0 ? 1 : MAX_ACTION_SIZE) ||
        actions.choices < 0 || actions.choices > MAX_ACTION_CHOICES)
        return error_set(error, ERROR_INPUT,
                         "an action is 1 to %d numbers, or one of up to %d choices",
                         MAX_ACTION_SIZE, MAX_ACTION_CHOICES);
    int stride = ROUND_UP(spec->observation_size, LANES);
    *model = (ActorCritic){.weights.arena = arena,
                           .actions = actions,
                           .observation_stride = stride,
                           .feature_stride = stride};
    model->observations = model->features = ARENA_ARRAY(arena, float, (size_t)batch *stride);
    // Without an encoder, the features are the observations themselves.
    if (spec->make_encoder) {
        model->encoder = spec->make_encoder(&model->weights, spec->encoder_spec, threads);
        if (!model->encoder)
            return error_out_of_memory(error);
        model->encoder_size = model->weights.size;
        model->flop = model->encoder->flop;
        model->feature_stride = ROUND_UP(model->encoder->outputs, LANES);
        model->features = ARENA_ARRAY(arena, float, (size_t)batch * model->feature_stride);
        model->feature_gradients = ARENA_ARRAY(arena, float, (size_t)batch * model->feature_stride);
    }
    declare_networks(model, spec, model->encoder ? model->encoder->outputs : spec->observation_size,
                     batch);
    return weights_allocate(&model->weights, error);
}

void actor_critic_repack_share(const ActorCritic *model, NetworkShare share) {
    if (share.networks & ACTOR) {
        if (share.share.index == 0 && model->encoder && model->encoder->repack)
            model->encoder->repack(model->encoder);
        mlp_repack_share(&model->actor, share.share);
    }
    if (share.networks & CRITIC)
        mlp_repack_share(&model->critic, share.share);
}

void actor_critic_repack(const ActorCritic *model) {
    actor_critic_repack_share(model, network_share(0, 1));
}

static EncoderRows encoder_rows(const ActorCritic *model, BatchRows rows, int thread_index) {
    return (EncoderRows){thread_index,
                         rows.first,
                         rows.count,
                         actor_critic_observation(model, rows.first),
                         model->observation_stride,
                         rows.dropout_key};
}

static MlpRows feature_rows(const ActorCritic *model, int first, int count) {
    return (MlpRows){model->features, model->feature_stride, first, count};
}

static void encode(ActorCritic *model, BatchRows rows, int thread_index) {
    EncoderRows input = encoder_rows(model, rows, thread_index);
    model->encoder->forward(model->encoder, &input,
                            model->features + (size_t)rows.first * model->feature_stride,
                            model->feature_stride);
}

// Runs the perceptrons on the features. The dropout masks follow from the key and the first row
// alone, so they do not depend on which thread takes the rows.
static void forward_networks(ActorCritic *model, BatchRows rows, Networks networks) {
    LaneRng lanes, *masks = NULL;
    if (model->actor.dropout > 0 && rows.dropout_key != 0) {
        Rng rng = rng_stream(rows.dropout_key, "network dropout", (uint64_t)rows.first);
        lane_rng_seed(&lanes, &rng);
        masks = &lanes;
    }
    if (networks & ACTOR)
        mlp_forward(&model->actor, feature_rows(model, rows.first, rows.count), masks);
    if (networks & CRITIC)
        mlp_forward(&model->critic, feature_rows(model, rows.first, rows.count), masks);
}

typedef struct {
    ActorCritic *model;
    BatchRows rows;
} EncodeJob;

static void encode_row(void *context, int row, int thread_index) {
    const EncodeJob *job = context;
    encode(job->model, (BatchRows){job->rows.first + row, 1, job->rows.dropout_key}, thread_index);
}

void actor_critic_forward(ActorCritic *model, ThreadPool *thread_pool, int thread_index,
                          BatchRows rows, Networks networks) {
    EncodeJob job = {model, rows};
    if (model->encoder && thread_pool) {
        thread_pool_run(thread_pool, rows.count, encode_row, &job);
    } else if (model->encoder) {
        for (int row = 0; row < rows.count; row++)
            encode_row(&job, row, thread_index);
    }
    forward_networks(model, rows, networks);
}

void actor_critic_forward_block(ActorCritic *model, BatchRows rows, Networks networks,
                                int thread_index) {
    if (model->encoder)
        encode(model, rows, thread_index);
    forward_networks(model, rows, networks);
}

void actor_critic_backward_block(ActorCritic *model, BatchRows rows, Networks networks,
                                 int thread_index, float *encoder_gradients) {
    MlpRows features = feature_rows(model, rows.first, rows.count);
    if (networks & CRITIC)
        mlp_backward(&model->critic, features);
    if (networks & ACTOR)
        mlp_backward(&model->actor, features);
    if (!model->encoder)
        return;
    // Both networks read the features, so the gradient of the features is the sum of two.
    mlp_input_gradient(&model->actor, features, model->feature_gradients, false);
    mlp_input_gradient(&model->critic, features, model->feature_gradients, true);
    EncoderRows input = encoder_rows(model, rows, thread_index);
    model->encoder->backward(model->encoder, &input,
                             model->feature_gradients + (size_t)rows.first * model->feature_stride,
                             model->feature_stride, encoder_gradients);
}

void actor_critic_weight_gradients(ActorCritic *model, int rows, NetworkShare share) {
    if (share.networks & CRITIC)
        mlp_weight_gradient_share(&model->critic, feature_rows(model, 0, rows), share.share);
    if (share.networks & ACTOR)
        mlp_weight_gradient_share(&model->actor, feature_rows(model, 0, rows), share.share);
}

// The log-density of a Gaussian in d dimensions is
//     log π(a) = log π(μ) − ½·Σ ((a − μ) / σ)²,    log π(μ) = −(d/2)·ln 2π − Σ ln σ
// where the sums run over the axes. log π(μ) is peak_log_prob.
GaussianParams actor_critic_gaussian(const ActorCritic *model) {
    GaussianParams gaussian = {0};
    if (model->actions.choices > 0)
        return gaussian;
    double peak = -0.5 * model->actions.size * maths_log(2 * MATHS_PI);
    for (int axis = 0; axis < model->actions.size; axis++) {
        double log_std = model->weights.values[model->log_std + axis];
        gaussian.deviation[axis] = (float)maths_exp(log_std);
        peak -= log_std;
    }
    gaussian.peak_log_prob = (float)peak;
    return gaussian;
}

// a = μ + σ·z with z standard normal, so that log π(a) = log π(μ) − ½·Σ z².
static float sample_gaussian(const ActorCritic *model, const GaussianParams *gaussian, int row,
                             Rng *rng, float *action) {
    double pair[2], log_prob = gaussian->peak_log_prob;
    for (int axis = 0; axis < model->actions.size; axis++) {
        if (axis % 2 == 0)
            rng_normal_pair(rng, pair);
        double z = pair[axis % 2];
        action[axis] = actor_critic_output(model, row, axis) + gaussian->deviation[axis] * (float)z;
        log_prob -= 0.5 * z * z;
    }
    return (float)log_prob;
}

// The first choice with the largest logit, or −1 if a logit is not finite.
static int likeliest_choice(const ActorCritic *model, int row) {
    int best = 0;
    for (int choice = 0; choice < model->actions.choices; choice++) {
        float logit = actor_critic_output(model, row, choice);
        if (!isfinite(logit))
            return -1;
        if (logit > actor_critic_output(model, row, best))
            best = choice;
    }
    return best;
}

// Inverts the cumulative distribution. The largest logit is subtracted from all, so that no
// exponential overflows.
static float sample_categorical(const ActorCritic *model, int row, Rng *rng, float *action) {
    int best = likeliest_choice(model, row), choices = model->actions.choices;
    if (best < 0)
        return *action = NAN;
    double largest = actor_critic_output(model, row, best);
    double cumulative[MAX_ACTION_CHOICES], total = 0;
    for (int i = 0; i < choices; i++) {
        total += i == best ? 1 : maths_exp(actor_critic_output(model, row, i) - largest);
        cumulative[i] = total;
    }
    double drawn = total * rng_double(rng);
    int choice = 0;
    while (choice < choices - 1 && cumulative[choice] <= drawn)
        choice++;
    *action = (float)choice;
    return (float)(actor_critic_output(model, row, choice) - largest - maths_log(total));
}

float actor_critic_sample(const ActorCritic *model, const GaussianParams *gaussian, int row,
                          Rng *rng, float *action) {
    if (model->actions.choices > 0)
        return sample_categorical(model, row, rng, action);
    return sample_gaussian(model, gaussian, row, rng, action);
}

void actor_critic_mode(const ActorCritic *model, int row, float *action) {
    if (model->actions.choices > 0) {
        int best = likeliest_choice(model, row);
        *action = best < 0 ? NAN : (float)best;
        return;
    }
    for (int axis = 0; axis < model->actions.size; axis++)
        action[axis] = actor_critic_output(model, row, axis);
}
