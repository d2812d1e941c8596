// Reading the `study:` of a user's program, its placeholders, and the hash of its code.
#include <sys/stat.h>

#include "studies/command/arguments.h"
#include "studies/command/fixtures.h"
#include "studies/config.h"

#define HEAD "command: [run]\nresults: [score]\n"

TEST(a_default_tells_the_type) {
    Error error;
    Arena arena = {0};
    const Study *study = read_study(
        HEAD "parameters:\n"
             "  {a: 3, b: 1e-3, c: 2.0, d: true, e: no, f: '7', g: '', h: 25_000,\n"
             "   i: {default: 1, range: [0, 1.5]}, j: {default: 1e5, type: int, help: Steps.},\n"
             "   k: {default: SGD, choices: [adam, sgd], unit: m}}",
        &arena, &error);
    assert_ok(study);
    ParamType types[] = {PARAM_INT,  PARAM_REAL, PARAM_REAL, PARAM_BOOL, PARAM_TEXT,  PARAM_TEXT,
                         PARAM_TEXT, PARAM_INT,  PARAM_REAL, PARAM_INT,  PARAM_CHOICE};
    const char *defaults[] = {"3", "0.001", "2", "true",   "no", "7",
                              "",  "25000", "1", "100000", "sgd"};
    assert_int_equal(study->param_count, COUNT_OF(types));
    for (int i = 0; i < COUNT_OF(types); i++) {
        assert_int_equal(study->params[i].type, types[i]);
        assert_string_equal(study->params[i].default_text, defaults[i]);
    }
    assert_string_equal(study->params[9].help, "Steps.");
    assert_string_equal(study->params[10].unit, "m");
    assert_refused(config_from_settings(study, "i=2", &arena, &error), "from 0 to 1.5");
    arena_free(&arena);
}

TEST(results_have_directions_and_runs_have_estimates) {
    Error error;
    Arena arena = {0};
    const Study *study = read_study("command: [run]\nparameters: {epochs: 5}\nsteps: epochs\n"
                                    "expected_time: 2m\ncurves: {loss: lower_is_better}\n"
                                    "results: {a: higher_is_better, b: , c: {unit: s}}",
                                    &arena, &error);
    assert_ok(study);
    const ResultLayout *layout = &study->results;
    assert_int_equal(layout->scalars[0].flags, RESULT_HEADLINE | RESULT_HIGHER_IS_BETTER);
    assert_int_equal(layout->scalars[1].flags, RESULT_HEADLINE);
    assert_string_equal(layout->scalars[2].unit, "s");
    assert_int_equal(layout->curves[0].flags, RESULT_HEADLINE | RESULT_LOWER_IS_BETTER);
    const void *config = config_from_settings(study, "epochs=7", &arena, &error);
    assert_ok(config);
    assert_near(study->estimate(config).steps, 7, 0);
    assert_near(study->estimate(config).seconds, 120, 0);
    arena_free(&arena);
}

TEST(mistakes_are_named_with_their_line) {
    static const char *const cases[][2] = {
        {"results: [score]", ":1: study: 'command' must be a list"},
        {"results: [score]\ncommand: python3 train.py", ":2: study: 'command' must be a list"},
        {"results: [score]\ncommand: [run, {seed}]", ":2: command: expected text; put quotes"},
        {"results: [score]\ncommand: ['']", "the program's name is empty"},
        {"results: [score]\nparameters: {rate: 1}\ncommand: [run, '{rat}']",
         ":3: {rat} is not {seed}, {folder} or one of the study's parameters (did you mean 'rate'"},
        {"command: [run]", "'results' must name"},
        {"command: [run]\nresults: {score: higher}", ":2: score: 'higher' is not a choice"},
        {"command: [run]\nresults: [a, a]", "the result 'a' is declared twice"},
        {"command: [run]\nresults: [a/b]", "the result 'a/b' needs another name"},
        {"command: [run]\nresults: [[a]]", "each result needs a name"},
        {"command: [run]\nresults: [status]", "Drover uses that one itself"},
        {HEAD "curves: [step]", ":3: the curve 'step' needs another name"},
        {HEAD "name: evacuation", ":3: the study 'evacuation' needs another name"},
        {HEAD "name: ../up", "the study '../up' needs another name"},
        {HEAD "timelimit: 1", ":3: study: unknown key 'timelimit' (did you mean 'time_limit'?)"},
        {HEAD "time_limit: soon", ":3: time_limit: 'soon' is not a span of time"},
        {HEAD "steps: -1", ":3: steps: expected the program's last step"},
        {HEAD "files: [lost.py]", ":3: no file matches 'lost.py'"},
        {HEAD "files: [.]", "name the files in a folder"},
        {HEAD "parameters: [rate]", "parameters: expected keys with values"},
        {HEAD "parameters: {seed: 1}", "the parameter 'seed' needs another name"},
        {HEAD "parameters: {seeds: 1}", "the parameter 'seeds' needs another name"},
        {HEAD "parameters: {folder: a}", "the parameter 'folder' needs another name"},
        {HEAD "parameters: {score: 1}", "'score' names both a parameter and a result"},
        {HEAD "parameters: {a: }", "a: the default is missing"},
        {HEAD "parameters: {a: {range: [0, 1]}}", "a: the default is missing"},
        {HEAD "parameters: {a: [1, 2]}", "values to try go under 'grid'"},
        {HEAD "parameters: {a: {default: 2, range: [0, 1]}}", "a: 2 is out of range"},
        {HEAD "parameters: {a: {default: 2, range: [3, 1]}}", "start with its lower end"},
        {HEAD "parameters: {a: {default: x, range: [0, 1]}}", "only a number can have a range"},
        {HEAD "parameters: {a: {default: x, choices: [y, z]}}", "'x' is not a choice"},
        {HEAD "parameters: {a: {default: x, choices: [x, X]}}", "'x' and 'X' are alike"},
        {HEAD "parameters: {a: {default: x, type: choice}}", "'choices' must list them"},
        {HEAD "parameters: {a: {default: 1, type: float}}", "allowed: int, real, bool"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Error error;
        Arena arena = {0};
        assert_refused(read_study(cases[i][0], &arena, &error), cases[i][1]);
        assert_int_equal(error.kind, ERROR_INPUT);
        arena_free(&arena);
    }
}

TEST(only_names_in_braces_are_placeholders) {
    static const char *const cases[][2] = {
        {"--lr={rate},{seed}", "--lr=0.5,7"},
        {"{folder}/x", "/runs/1/x"},
        {"{label}", "{seed} $HOME"},
        {"{{rate}}", "{rate}"},
        {"{\"a\": {\"b\": {rate}}}", "{\"a\": {\"b\": 0.5}}"},
        {"{} { {1}", "{} { {1}"},
    };
    Error error;
    Arena arena = {0};
    const Study *study = read_study(HEAD "parameters: {rate: 0.5, label: x}", &arena, &error);
    assert_ok(study);
    RunSetup setup = {.config = config_from_settings(study, "label={seed} $HOME", &arena, &error),
                      .seed = 7,
                      .folder = "/runs/1"};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Buffer text = {0};
        assert_ok(argument_check(cases[i][0], study, &error));
        argument_expand(cases[i][0], study, &setup, &text);
        assert_string_equal(buffer_text(&text), cases[i][1]);
        buffer_free(&text);
    }
    arena_free(&arena);
}

static uint64_t hash_of(const char *keys) {
    Error error;
    Arena arena = {0};
    const Study *study = read_study(arena_printf(&arena, "results: [a]\n%s", keys), &arena, &error);
    assert_ok(study);
    uint64_t hash = study->code_hash;
    arena_free(&arena);
    return hash;
}

static void write_project(const char *folder) {
    assert_that(mkdir(folder, 0777) == 0 && chdir(folder) == 0 && mkdir("model", 0777) == 0);
    const char *files[] = {"train.py", "set.ini", "model/net.py", "python3", "sim", "notes.db"};
    for (int i = 0; i < COUNT_OF(files); i++)
        write_file(files[i], files[i]);
}

#define REST                                                                                       \
    ", train.py, --set=set.ini, --db=notes.db]\nfiles: [model/*.py]\nignored_files: notes.db"

TEST(the_hash_follows_the_code_and_nothing_else) {
    write_project("here");
    uint64_t first = hash_of("command: [python3" REST);
    write_project("moved [2]");
    write_file("python3", "another build");
    write_file("notes.db", "more notes");
    assert_that(hash_of("command: [./python3" REST "\ntime_limit: 1h") == first);
    assert_that(hash_of("command: [/opt/bin/python3.12" REST) == first);
    assert_that(hash_of("command: [python3, -O" REST) != first);

    const char *code[] = {"train.py", "set.ini", "model/net.py", "model/new.py"};
    for (int i = 0; i < COUNT_OF(code); i++) {
        uint64_t before = hash_of("command: [python3" REST);
        write_file(code[i], "edited");
        assert_that(hash_of("command: [python3" REST) != before);
    }
    uint64_t compiled = hash_of("command: [./sim]");
    write_file("sim", "rebuilt");
    assert_that(hash_of("command: [./sim]") != compiled);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_default_tells_the_type),
        IN_FOLDER(results_have_directions_and_runs_have_estimates),
        IN_FOLDER(mistakes_are_named_with_their_line),
        IN_FOLDER(only_names_in_braces_are_placeholders),
        IN_FOLDER(the_hash_follows_the_code_and_nothing_else),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
