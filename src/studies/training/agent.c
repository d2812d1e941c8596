// Translates the trainer's parameters into the specs of src/nn and src/rl. The actor and the critic
// are perceptrons. They may share an encoder in front of them.
#include "studies/training/agent.h"

#include "nn/deep_sets.h"
#include "nn/set_attention.h"
#include "nn/transformer.h"

static TransformerSpec transformer_spec(const AgentSpec *agent) {
    const TrainingConfig *config = agent->config;
    return (TransformerSpec){.tokens = agent->observation_size / agent->token_size,
                             .token_size = agent->token_size,
                             .d_model = (int)config->d_model,
                             .num_heads = (int)config->num_heads,
                             .num_blocks = (int)config->num_blocks,
                             .dim_feedforward = (int)config->dim_feedforward,
                             .use_resid = config->use_resid,
                             .dropout = (float)config->dropout,
                             .attention = (AttentionKind)config->attention,
                             .pooling = (Pooling)config->pooling};
}

static DeepSetsSpec deep_sets_spec(const AgentSpec *agent) {
    const TrainingConfig *config = agent->config;
    return (DeepSetsSpec){.tokens = agent->observation_size / agent->token_size,
                          .token_size = agent->token_size,
                          .hidden = (int)config->set_hidden,
                          .pooling = (Pooling)config->pooling};
}

static SetAttentionSpec set_attention_spec(const AgentSpec *agent) {
    const TrainingConfig *config = agent->config;
    return (SetAttentionSpec){.tokens = agent->observation_size / agent->token_size,
                              .token_size = agent->token_size,
                              .hidden = (int)config->set_hidden,
                              .layers = (int)config->set_layers,
                              .heads = (int)config->num_heads};
}

bool agent_check(const AgentSpec *agent, Error *error) {
    const TrainingConfig *config = agent->config;
    if (agent->encoder == ENCODER_TRANSFORMER && config->attention == ATTENTION_SPLIT &&
        config->d_model % config->num_heads != 0)
        return error_set(error, ERROR_INPUT,
                         "'attention: split' shares 'd_model' (%lld) equally among 'num_heads' "
                         "(%lld), so it must be a multiple of that",
                         (long long)config->d_model, (long long)config->num_heads);
    return true;
}

bool agent_networks(const AgentSpec *agent, ActorCriticSpec *spec, Arena *arena, Error *error) {
    const TrainingConfig *config = agent->config;
    *spec = (ActorCriticSpec){.observation_size = agent->observation_size,
                              .actions = agent->actions,
                              .hidden = (int)config->num_hidden,
                              .hidden_layers = (int)config->num_layers - 1,
                              .dropout = (float)config->network_dropout};
    if (agent->encoder == ENCODER_TRANSFORMER) {
        TransformerSpec transformer = transformer_spec(agent);
        spec->make_encoder = transformer_create;
        spec->encoder_spec = arena_copy(arena, &transformer, sizeof transformer);
    } else if (agent->encoder == ENCODER_DEEP_SETS) {
        DeepSetsSpec deep_sets = deep_sets_spec(agent);
        spec->make_encoder = deep_sets_create;
        spec->encoder_spec = arena_copy(arena, &deep_sets, sizeof deep_sets);
    } else if (agent->encoder == ENCODER_SET_ATTENTION) {
        SetAttentionSpec set_attention = set_attention_spec(agent);
        spec->make_encoder = set_attention_create;
        spec->encoder_spec = arena_copy(arena, &set_attention, sizeof set_attention);
    }
    return arena_check(arena, error);
}

static EncoderCost encoder_cost(const AgentSpec *agent) {
    if (agent->encoder == ENCODER_TRANSFORMER) {
        TransformerSpec transformer = transformer_spec(agent);
        return transformer_cost(&transformer);
    }
    if (agent->encoder == ENCODER_DEEP_SETS) {
        DeepSetsSpec deep_sets = deep_sets_spec(agent);
        return deep_sets_cost(&deep_sets);
    }
    if (agent->encoder == ENCODER_SET_ATTENTION) {
        SetAttentionSpec set_attention = set_attention_spec(agent);
        return set_attention_cost(&set_attention);
    }
    return (EncoderCost){0};
}

// The time that one forward pass stands for in a training. The rates, in FLOP/s, are
// fitted to `drover bench` on one Zen 3 core with AVX2, at 15 and 60 pedestrians.
static double pass_seconds(const AgentSpec *agent, double first_layer_flop, double later_flop,
                           double encoder_flop) {
    const double perceptron_rate = 80e9, transformer_rate = 57e9, deep_sets_rate = 34e9;
    // No gradient goes back to an observation, which spares the first layer a product in three.
    const double observation_rate = 135e9;
    double seconds = later_flop / perceptron_rate;
    if (encoder_flop == 0)
        return seconds + first_layer_flop / observation_rate;
    double rate = agent->encoder == ENCODER_TRANSFORMER ? transformer_rate : deep_sets_rate;
    return seconds + first_layer_flop / perceptron_rate + encoder_flop / rate;
}

// Counts the weights of actor and critic together, first layers apart from later ones. A forward
// pass takes a multiplication and an addition for each weight.
NetworkCost network_cost(const AgentSpec *agent) {
    const TrainingConfig *config = agent->config;
    EncoderCost encoder = encoder_cost(agent);
    double inputs = encoder.outputs > 0 ? encoder.outputs : agent->observation_size;
    double hidden = (double)config->num_hidden, layers = (double)config->num_layers - 1;
    double heads = MAX(agent->actions.size, agent->actions.choices) + 2;
    double first = 2 * hidden * inputs, later = hidden * (2 * hidden * (layers - 1) + heads);
    double weights = first + later;
    // Each block of a batch's rows has a gradient of the encoder to itself.
    double encoded = 2 * encoder.outputs + encoder.weights / LANES;
    return (NetworkCost){.flop = 2 * weights + encoder.flop,
                         .seconds = pass_seconds(agent, 2 * first, 2 * later, encoder.flop),
                         .block_rows = encoder.block_rows,
                         .weights = weights + encoder.weights,
                         .activations = 4 * hidden * layers + encoded,
                         .scratch = encoder.scratch};
}
