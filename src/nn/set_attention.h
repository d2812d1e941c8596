// An encoder of a set whose size varies: Deep Sets layers with max pooling, and then attention that
// picks out members. The first token is the context, and the members follow it. They end before the
// first later token that is all zeros, and the time taken grows with their number. The tensors are
// those of the layers "set.L.member", "set.L.context" and "set.score".
#pragma once

#include "nn/encoder.h"

typedef struct {
    int tokens, token_size; // an input row is [tokens][token_size], with at least one member
    int hidden, layers, heads;
} SetAttentionSpec;

EncoderFactory set_attention_create;
EncoderCost set_attention_cost(const SetAttentionSpec *spec);
