// A transformer encoder over a fixed number of tokens, without position encoding. A block is
// attention and then a feed-forward layer, each followed by dropout and a layer norm. Tensors are
// named "block.0.query.weight" and so on.
#pragma once

#include "nn/encoder.h"

// How the projections are shared out among the softmaxes.
typedef enum {
    ATTENTION_GROUPS, // d_model heads of width num_heads, scaled by 1/√d_model
    ATTENTION_HEADS,  // num_heads heads of width d_model
    ATTENTION_SPLIT,  // num_heads heads of width d_model / num_heads, which must be whole
} AttentionKind;

typedef struct {
    int tokens, token_size; // an input row is [tokens][token_size]
    int d_model;            // if it is not token_size, a linear layer `embed` comes first
    int num_heads, num_blocks, dim_feedforward;
    bool use_resid;
    float dropout; // below 1
    AttentionKind attention;
    Pooling pooling; // tokens × d_model outputs, token by token; or their mean
} TransformerSpec;

EncoderFactory transformer_create;
EncoderCost transformer_cost(const TransformerSpec *spec);
