// Experiment files as people save them: what gives the clean plan, and what is refused and how.
#include "plan/plan_checks.h"

#include <iconv.h>

static const char clean[] = "name: größe 𝛼\n"
                            "study: sample\n"
                            "parameters:\n"
                            "  steps: 25000000\n"
                            "  anneal: true\n"
                            "  network: feed_forward\n"
                            "grid:\n"
                            "  crowd: [15]\n";
static const char clean_settings[] =
    "anneal=true\ncrowd=15\nnetwork=feed_forward\nsteps=25000000\n";

static void assert_clean(const char *bytes, size_t size, const char *expected_text) {
    Error error;
    Plan plan;
    assert_ok(sample_parse(&plan, bytes, size, NULL, &error));
    assert_int_equal(plan.run_count, 1);
    assert_string_equal(plan.configs[0].settings, clean_settings);
    assert_string_equal(plan.name, "größe 𝛼");
    if (expected_text)
        assert_string_equal(plan.text, expected_text);
    plan_free(&plan);
}

static void replace_all(Buffer *result, const char *text, const char *old, const char *new) {
    assert_that(strstr(text, old));
    for (const char *at; (at = strstr(text, old)); text = at + strlen(old))
        buffer_printf(result, "%.*s%s", (int)(at - text), text, new);
    buffer_append_text(result, text);
}

static void assert_clean_in(const char *encoding, const char *mark, const char *line_end) {
    Buffer text = {0};
    buffer_append_text(&text, mark);
    replace_all(&text, clean, "\n", line_end);
    char bytes[1024], *in = text.data, *out = bytes;
    size_t in_left = text.size, out_left = sizeof bytes;
    iconv_t converter = iconv_open(encoding, "UTF-8");
    assert_int_equal(iconv(converter, &in, &in_left, &out, &out_left), 0);
    iconv_close(converter);
    assert_clean(bytes, sizeof bytes - out_left, clean);
    buffer_free(&text);
}

TEST(every_unicode_encoding_and_line_end_gives_the_same_text) {
    static const char *const encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE",
                                            "UTF-32BE"};
    static const char *const line_ends[] = {"\n", "\r\n", "\r"};
    for (int i = 0; i < COUNT_OF(encodings); i++) {
        for (int j = 0; j < COUNT_OF(line_ends); j++) {
            assert_clean_in(encodings[i], "", line_ends[j]);
            assert_clean_in(encodings[i], "\uFEFF", line_ends[j]);
        }
    }
}

TEST(a_latin_1_comment_is_kept_readable) {
    Buffer text = {0}, expected = {0};
    buffer_printf(&text, "# caf\xE9 \xB5m\n%s", clean);
    buffer_printf(&expected, "# café µm\n%s", clean);
    assert_clean(text.data, text.size, buffer_text(&expected));
    buffer_free(&text);
    buffer_free(&expected);
}

TEST(other_spellings_give_the_clean_plan) {
    static const char *const edits[][2] = {
        {"name:", "---\nname:"},
        {"name:", "%YAML 1.2\n---\nname:"},
        {"[15]\n", "[15]\n---\n"},
        {"[15]\n", "[15]\n...\n"},
        {"[15]\n", "[15]\n\x1A"},
        {"[15]\n", "[15]"},
        {"25000000", "25e6"},
        {"25000000", "2.5E+7"},
        {"25000000", "25_000_000"},
        {"25000000", "\"25000000\""},
        {"25000000", "' 25000000.0 '"},
        {"25000000", "!!int 25000000"},
        {"true", "True"},
        {"true", "yes"},
        {"true", "ON"},
        {"feed_forward", "Feed-Forward"},
        {"[15]", "15"},
        {"[15]", "[15,]"},
        {"[15]", "\n  - 15"},
        {": ", ":\t"},
        {"\n", " \t\n\t\n\t# a note\n"},
        {"\n  ", "\n\u00A0\u00A0"},
        {"steps", "\u200Bsteps"},
        {"grid:", "description: |\n  Any text.\ncases:\nrandom: ~\ngrid:"},
        {"grid:\n  crowd: [15]", "cases: {crowd: 15}"},
        {"parameters:", "common: &c {steps: 1, anneal: on}\nparameters:\n  <<: *c"},
        {"  anneal: true", "  <<: [{anneal: on, steps: 1}, {anneal: off}]"},
        {"grid:\n  crowd: [15]", "x-sizes: [&small 15, &large 60]\ngrid: {crowd: *small}"},
    };
    for (int i = 0; i < COUNT_OF(edits); i++) {
        Buffer text = {0};
        replace_all(&text, clean, edits[i][0], edits[i][1]);
        assert_clean(text.data, text.size, NULL);
        buffer_free(&text);
    }
}

TEST(commas_that_can_only_separate_are_accepted) {
    assert_configs(HEAD "grid: {alpha: [1,2,3]}", NULL, "alpha=1|alpha=2||");
    assert_configs(HEAD "grid: {alpha: [1,2]}", NULL, "alpha=1|alpha=2|");
    assert_configs(HEAD "grid: {alpha: [0, 5e\u22121]}", NULL, "alpha=0|alpha=0.5|");
    assert_configs(HEAD "grid: {alpha: [0.1,0.2, 3]}", NULL, "alpha=0.1|alpha=0.2||");
    assert_configs(HEAD "grid: {alpha: [1,2,3,\n   4,5]}", NULL,
                   "alpha=1|alpha=2||alpha=4|alpha=5|");
    assert_configs(HEAD "parameters: {crowd: 1,steps: 2}", NULL, "crowd=1 steps=2|");
}

TEST(what_is_ambiguous_is_refused_with_its_line_and_cause) {
    static const char *const cases[][2] = {
        {HEAD "parameters:\n  rate: 0,5", ":3: rate: '0,5' has a comma"},
        {HEAD "grid:\n  rate: [0,1, 0,5]", ":3: '0,1' may be one number with a decimal comma"},
        {HEAD "# é\ngrid: {alpha: [1, -2,5e1]}", ":3: '-2,5e1' may be one number"},
        {HEAD "grid: {alpha: [0,5]}", ":2: '0,5' may be one number"},
        {HEAD "grid: {rate: [1,5e-3]}", ":2: '1,5e-3' may be one number"},
        {HEAD "parameters: {steps: 25.000}", ":2: steps: the point in '25.000' may group"},
        {HEAD "grid: {steps: [25,000,000]}", ":2: '25,000' may be one number"},
        {HEAD "cases:\n  - {rate: 0,5}", ":3: '0,5' may be one number"},
        {HEAD "grid: {rate: [0,1,0,1]}", ":2: rate: the value 0 is repeated"},
        {HEAD "parameters:\n\trate: 1", ":3: this line is indented with a tab"},
        {HEAD "parameters:\n  rate: 1\n  \tcrowd: 1", ":4: this line is indented with a tab"},
        {HEAD "parameters:\n  rate: 1\n  rate: 1",
         ":4: duplicate key 'rate', first given on line 3"},
        {HEAD HEAD, ":2: duplicate key 'study'"},
        {HEAD "parameters: {rate: 1}\ngrid: {rate: [0, 1]}",
         ":3: 'rate' is in both 'parameters' (line 2) and 'grid'"},
        {HEAD "cases: {rate: 1}\ngrid: {rate: [0, 1]}", "in both 'cases' (line 2) and 'grid'"},
        {HEAD "seeds:\n  - 1..4\n  - 3", ":4: seeds: the seed 3 is repeated"},
        {HEAD "seeds: []", ":2: seeds: the list is empty"},
        {HEAD "cases: []", ":2: cases: the list is empty"},
        {HEAD "grid:\n  rate: []", ":3: rate: the list is empty"},
        {HEAD "parameters: {rate: .nan}", ":2: rate: '.nan' is not a finite number"},
        {HEAD "parameters: {limit: NaN}", "'NaN' is not a finite number"},
        {HEAD "parameters: {crowd: 2.5}", ":2: crowd: '2.5' is not a whole number"},
        {HEAD "seeds: 2.5", ":2: seeds: '2.5' is not a whole number"},
        {HEAD "name: caf\xE9", ":2: 'caf\uFFFD' is in an unknown encoding; save the file as UTF-8"},
        {HEAD "---\n" HEAD, ":2: a second document"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++)
        assert_bad(cases[i][0], NULL, cases[i][1]);
}

TEST(mistakes_are_named_with_what_is_allowed) {
    static const char *const cases[][2] = {
        {"", "dir/exp.yaml: the file is empty"},
        {"# only\n", "the file is empty"},
        {"- a", ":1: not an experiment"},
        {"seeds: 2", "'study' is missing"},
        {"stduy: sample", ":1: unknown key 'stduy' (did you mean 'study'?); allowed: name,"},
        {"\nstudy: tyo", ":2: unknown study 'tyo' (did you mean 'toy'?)"},
        {HEAD "crowd: 3", ":2: 'crowd' is a parameter: indent it"},
        {HEAD "paramters: &p {crowd: 3}\ncases: [*p]", ":2: unknown key 'paramters'"},
        {HEAD "cases: &p {crowd: 3}\nsweep: *p", ":3: unknown key 'sweep'"},
        {HEAD "parameters:\n  alhpa: 3", ":3: unknown parameter 'alhpa' (did you mean 'alpha'?)"},
        {HEAD "parameters:\n  network: x", "allowed: gravity or feed_forward"},
        {HEAD "parameters:\n  crowd:\n  rate: 1", ":3: crowd: the value is missing"},
        {HEAD "parameters: {crowd: [1, 2]}", "lists go under 'grid'"},
        {HEAD "grid:\n  crowd: 1, 2", "a list needs brackets"},
        {HEAD "parameters:\n  crowd=3", "a colon and a space"},
        {HEAD "parameters: {crowd:3}", "a colon and a space"},
        {HEAD "grid:\n  - crowd: 3", ":3: grid: expected keys with values"},
        {HEAD "grid:\n  crowd: [1, 2\n  rate: [1]", ":4: not valid YAML"},
        {HEAD "name: a: b", "put quotes round"},
        {HEAD "name: \"a\\0b\"", "zero byte"},
        {HEAD "parameters: !include a.yaml", "unknown tag '!include'"},
        {HEAD "cases: &a [*a]", "no complete anchor"},
        {HEAD "parameters: {<<: 3}", "'<<' merges keys"},
        {HEAD "\n\x03", ":3: control character 0x03"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++)
        assert_bad(cases[i][0], NULL, cases[i][1]);
}

// Each repeat is `before`, its number and `after`.
static void assert_too_many(const char *start, const char *before, const char *after, int count,
                            const char *end, const char *message) {
    Buffer text = {0};
    buffer_printf(&text, HEAD "%s", start);
    for (int i = 1; i <= count; i++)
        buffer_printf(&text, "%s%d%s", before, i, after);
    buffer_append_text(&text, end);
    assert_bad(buffer_text(&text), NULL, message);
    buffer_free(&text);
}

TEST(sizes_are_limited) {
    assert_too_many("", "# a long line of comment, number ", "\n", 30000, "", "limit of 1 MiB");
    assert_too_many("x-a: ", "[", ", ", 5000, "", "limit of 16 levels");
    assert_too_many("", "x-", ": 1\n", 300, "", "limit of 256 keys");
    assert_too_many("x-a:\n", "- &a", " 1\n", 1001, "", "limit of 1000 anchors");
    assert_too_many("name: ", "n", "", 500, "", "limit of 1000 bytes");
    assert_too_many("grid:\n  crowd: &a [", "", ", ", 400, "]\n  steps: *a",
                    "160000 combinations, over the limit of 100000");
    assert_bad(HEAD "seeds: 1e9", NULL, "from 1 to 1000000");
    assert_bad(HEAD "seeds: 0..9e15", NULL, "limit of 1000000 runs");
    assert_bad(HEAD "seeds: 1e5\nrandom: {samples: 11, rate: {uniform: [0, 1]}}", NULL,
               "limit of 1000000 runs");
    assert_bad(HEAD "grid: {crowd: [1, 1e6]}", NULL,
               "over the limit of 16 GiB (with crowd=1000000)");
}

static void assert_aliases_limited(int copies, const char *message) {
    Buffer text = {0};
    buffer_append_text(&text, HEAD "x-0: &a0 word\n");
    for (int level = 1; level < 30; level++) {
        buffer_printf(&text, "x-%d: &a%d [", level, level);
        for (int i = 0; i < copies; i++)
            buffer_printf(&text, "*a%d, ", level - 1);
        buffer_append_text(&text, "]\n");
    }
    assert_bad(buffer_text(&text), NULL, message);
    buffer_free(&text);
}

TEST(aliases_count_towards_size_and_nesting) {
    assert_aliases_limited(9, "aliases expand the file beyond the limit of 4 MiB");
    assert_aliases_limited(1, "limit of 16 levels");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_unicode_encoding_and_line_end_gives_the_same_text),
        cmocka_unit_test(a_latin_1_comment_is_kept_readable),
        cmocka_unit_test(other_spellings_give_the_clean_plan),
        cmocka_unit_test(commas_that_can_only_separate_are_accepted),
        cmocka_unit_test(what_is_ambiguous_is_refused_with_its_line_and_cause),
        cmocka_unit_test(mistakes_are_named_with_what_is_allowed),
        cmocka_unit_test(sizes_are_limited),
        cmocka_unit_test(aliases_count_towards_size_and_nesting),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
