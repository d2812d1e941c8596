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

typedef enum {
    POOLING_FLATTEN, // tokens × d_model outputs, token by token
    POOLING_MEAN,    // d_model outputs: no weight's shape depends on the number of tokens
} Pooling;

typedef struct {
    int tokens, token_size; // an input row is [tokens][token_size]
    int d_model;            // if it is not token_size, a linear layer `embed` comes first
    int num_heads, num_blocks, dim_feedforward;
    bool use_resid;
    float dropout; // below 1
    AttentionKind attention;
    Pooling pooling;
} TransformerSpec;

EncoderFactory transformer_create;

// The encoder's `outputs` and `flop`, for estimates that are made before there is one.
int transformer_outputs(const TransformerSpec *spec);
double transformer_flop(const TransformerSpec *spec);
