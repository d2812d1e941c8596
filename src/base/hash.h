// 64-bit hashing (XXH3) for ids, digests, checksums and random keys. A hash is chained by passing
// the last one as `previous`; start from 0.
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { HASH_TEXT_SIZE = 17 };

uint64_t hash_bytes(uint64_t previous, const void *bytes, size_t size);
uint64_t hash_text(uint64_t previous, const char *text);
uint64_t hash_number(uint64_t previous, uint64_t number);
// Sixteen hexadecimal digits.
void hash_format(uint64_t hash, char text[HASH_TEXT_SIZE]);
