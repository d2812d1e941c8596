// Runs a fuzz target without libFuzzer: on each file of a folder, and on seeded damage to it.
#include <dirent.h>
#include <string.h>

#include "base/buffer.h"
#include "base/rng.h"
#include "fuzz/fuzz.h"

enum { DAMAGED_COPIES = 200 };

static void read_whole(const char *folder, const char *name, Buffer *bytes) {
    Buffer path = {0};
    buffer_printf(&path, "%s/%s", folder, name);
    FILE *file = fopen(buffer_text(&path), "rb");
    FUZZ_REQUIRE(file);
    for (int c; (c = getc(file)) != EOF;)
        buffer_append(bytes, &(char){(char)c}, 1);
    FUZZ_REQUIRE(!ferror(file) && !bytes->failed && bytes->size > 0);
    fclose(file);
    buffer_free(&path);
}

// Each copy has a block of its exact size, so that AddressSanitizer sees a read past its end.
static void run_damaged(const Buffer *bytes, Rng *rng) {
    uint32_t size = (uint32_t)bytes->size;
    if (rng_below(rng, 4) == 0)
        size = 1 + rng_below(rng, size);
    uint8_t *copy = malloc(size);
    FUZZ_REQUIRE(copy);
    memcpy(copy, bytes->data, size);
    uint32_t at = rng_below(rng, size);
    copy[at] ^= (uint8_t)(1u << rng_below(rng, 8));
    LLVMFuzzerTestOneInput(copy, size);
    free(copy);
}

int main(int argc, char **argv) {
    DIR *folder = argc == 2 ? opendir(argv[1]) : NULL;
    FUZZ_REQUIRE(folder);
    int files = 0;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        if (entry->d_name[0] == '.')
            continue;
        Buffer bytes = {0};
        read_whole(argv[1], entry->d_name, &bytes);
        LLVMFuzzerTestOneInput((const uint8_t *)bytes.data, bytes.size);
        Rng rng = rng_stream(1, entry->d_name, 0);
        for (int i = 0; i < DAMAGED_COPIES; i++)
            run_damaged(&bytes, &rng);
        buffer_free(&bytes);
        files++;
    }
    closedir(folder);
    FUZZ_REQUIRE(files > 0);
    return 0;
}
