#include "studies/command/arguments.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

// Goes through a word: for (Part part = {.rest = word}; next_part(&part);)
typedef struct {
    const char *text; // plain text, or a placeholder's name
    int length;
    bool is_placeholder;
    const char *rest;
} Part;

// The length of "{NAME}" if the text starts so, and otherwise 0.
static int placeholder_length(const char *text) {
    if (text[0] != '{' || !isalpha((unsigned char)text[1]))
        return 0;
    int end = 2;
    while (isalnum((unsigned char)text[end]) || text[end] == '_')
        end++;
    return text[end] == '}' ? end + 1 : 0;
}

static bool next_part(Part *part) {
    const char *text = part->rest;
    if (!*text)
        return false;
    int length = placeholder_length(text), inner = placeholder_length(text + 1);
    if (length > 0)
        *part = (Part){text + 1, length - 2, true, text + length};
    else if (text[0] == '{' && inner > 0 && text[inner + 1] == '}')
        *part = (Part){text + 1, inner, false, text + inner + 2};
    else
        *part = (Part){text, 1, false, text + 1};
    return true;
}

static bool stands_for(const Part *part, const char *name) {
    return part->is_placeholder && strlen(name) == (size_t)part->length &&
           memcmp(part->text, name, (size_t)part->length) == 0;
}

static const Param *find_param(const Part *part, const Study *study) {
    for (int i = 0; i < study->param_count; i++)
        if (stands_for(part, study->params[i].name))
            return &study->params[i];
    return NULL;
}

bool argument_check(const char *word, const Study *study, Error *error) {
    for (Part part = {.rest = word}; next_part(&part);) {
        if (!part.is_placeholder || stands_for(&part, "seed") || stands_for(&part, "folder") ||
            find_param(&part, study))
            continue;
        char name[64];
        snprintf(name, sizeof name, "%.*s", part.length, part.text);
        Suggestion nearest = {.typed = name};
        suggestion_offer(&nearest, "seed");
        suggestion_offer(&nearest, "folder");
        for (int i = 0; i < study->param_count; i++)
            suggestion_offer(&nearest, study->params[i].name);
        return error_set(error, ERROR_INPUT,
                         "{%s} is not {seed}, {folder} or one of the study's parameters%s; write "
                         "{{%s}} to pass it on as text",
                         name, nearest.hint, name);
    }
    return true;
}

bool argument_has_placeholder(const char *word, const char *name) {
    for (Part part = {.rest = word}; next_part(&part);)
        if (stands_for(&part, name))
            return true;
    return false;
}

void argument_expand(const char *word, const Study *study, const RunSetup *setup, Buffer *text) {
    for (Part part = {.rest = word}; next_part(&part);) {
        if (!part.is_placeholder)
            buffer_append(text, part.text, (size_t)part.length);
        else if (stands_for(&part, "seed"))
            buffer_printf(text, "%" PRIu64, setup->seed);
        else if (stands_for(&part, "folder"))
            buffer_append_text(text, setup->folder);
        else
            param_format(find_param(&part, study), setup->config, text);
    }
}
