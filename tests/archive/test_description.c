// A study's description gives back its tables, and a wrong one is refused.
#include "archive/description.h"
#include "studies/config.h"
#include "studies/registry.h"
#include "support/check.h"

// A built-in study stands in for a user's, since together they have every type of parameter.
static Buffer describe(const Study *built_in, Study *study) {
    Error error;
    Buffer text = {0};
    *study = *built_in;
    study->code = "./mine.so";
    study->code_hash = 0xfedcba9876543210;
    assert_ok(description_write(study, &text, &error));
    return text;
}

TEST(every_table_comes_back) {
    Error error;
    for (int i = 0; i < registry_count(); i++) {
        Arena arena = {0};
        Study study;
        Buffer text = describe(registry_study(i), &study), again = {0};
        const Study *read = description_read(buffer_text(&text), &arena, &error);
        assert_ok(read);
        assert_that(study_lacks_code(read) && read->code_hash == study.code_hash);
        assert_ok(description_check_same(read, &study, &error));

        const void *config = config_create(&study, &arena, &error);
        const void *described = config_create(read, &arena, &error);
        assert_ok(config && described);
        assert_int_equal(read->param_count, study.param_count);
        for (int p = 0; p < study.param_count; p++) {
            buffer_clear(&text);
            buffer_clear(&again);
            param_format(&study.params[p], config, &text);
            param_format(&read->params[p], described, &again);
            assert_string_equal(buffer_text(&again), buffer_text(&text));
        }
        assert_int_equal(read->results.curve_count, study.results.curve_count);
        for (int s = 0; s < study.results.scalar_count; s++)
            assert_int_equal(read->results.scalars[s].flags, study.results.scalars[s].flags);
        buffer_free(&text);
        buffer_free(&again);
        arena_free(&arena);
    }
}

TEST(a_wrong_description_is_refused) {
    static const struct {
        const char *old, *new, *cause;
    } changes[] = {
        {"{\"name\"", "[\"name\"", "damaged at byte"},
        {"\"name\":\"pedestrians\"", "\"name\":\"../../strians\"", "bad 'name'"},
        {"\"type\":\"int\"", "\"type\":\"ptr\"", "bad 'type'"},
        {"\"columns\":2", "\"columns\":0", "bad 'columns'"},
        {"\"choices\":[\"square\"", "\"choices\":[12345678", "bad 'choices'"},
        {"\"scalars\"", "\"scalarz\"", "bad 'scalars'"},
    };
    Error error;
    for (int i = 0; i < COUNT_OF(changes); i++) {
        Arena arena = {0};
        Study study;
        Buffer text = describe(registry_find("evacuation", &error), &study), changed = {0};
        const char *place = strstr(buffer_text(&text), changes[i].old);
        assert_that(place);
        buffer_printf(&changed, "%.*s%s%s", (int)(place - text.data), text.data, changes[i].new,
                      place + strlen(changes[i].old));
        assert_refused(description_read(buffer_text(&changed), &arena, &error), changes[i].cause);
        buffer_free(&text);
        buffer_free(&changed);
        arena_free(&arena);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_table_comes_back),
        cmocka_unit_test(a_wrong_description_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
