#include "plan/study_key.h"

#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "plan/command_study.h"
#include "plan/files.h"
#include "studies/environment/environment_study.h"
#include "studies/registry.h"

bool path_is_library(const char *text) {
    size_t length = strlen(text);
    return length > 3 && strcmp(text + length - 3, ".so") == 0;
}

static const Study *find_study(const Node *node, Arena *arena, Error *error) {
    if (node->kind == NODE_MAPPING)
        return command_study_read(node, arena, error);
    const Study *study = NULL;
    const char *path = node_path(node, node->text, arena);
    if (!path_is_library(node->text) && !strchr(node->text, '/'))
        study = registry_find(node->text, error);
    else if (arena_check(arena, error))
        study = environment_study_load(path, arena, error);
    if (!study)
        node_write_place(node, error);
    return study;
}

// `same_code` lists the hashes of versions of the code that give the same results. Each of them
// then counts as the first. A version that is not listed stays itself, so the list excuses only the
// changes that the user has looked at.
static bool apply_same_code(Study *study, const Node *list, Error *error) {
    if (!study_is_users(study))
        return node_error(list, error, "same_code: only for a study of your own");
    uint64_t first = 0;
    bool is_listed = false;
    for (int i = 0; i < node_length(list); i++) {
        const Node *item = node_item(list, i);
        size_t digits = strspn(item->text, "0123456789abcdef");
        if (digits != HASH_TEXT_SIZE - 1 || item->text[digits] != '\0')
            return node_error(item, error, "same_code: expected hashes of 16 hexadecimal digits");
        uint64_t hash = strtoull(item->text, NULL, 16);
        if (i == 0)
            first = hash;
        is_listed |= hash == study->code_hash;
    }
    if (is_listed)
        study->code_hash = first;
    return true;
}

const Study *study_key_read(const TopLevel *top, Arena *arena, Error *error) {
    const Study *found = find_study(top->study, arena, error);
    if (!found || !top->same_code)
        return found;
    Study *study = arena_copy(arena, found, sizeof *found);
    if (!arena_check(arena, error) || !apply_same_code(study, top->same_code, error))
        return NULL;
    return study;
}
