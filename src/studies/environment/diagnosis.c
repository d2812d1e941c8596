// Most trials play episodes at random and watch what happens. Two also read the library's symbols,
// which show what it calls and name its static variables.
#include "studies/environment/diagnosis.h"

#include <link.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/hash.h"
#include "studies/config.h"
#include "studies/environment/environment_study.h"

// A long episode is cut short, so that a slow environment is checked in reasonable time.
enum { EPISODES = 24, EPISODE_STEPS = 2000 };
static const double playing_seconds = 5;

// ---- Playing ----

// A trial's process ends with it, so nothing here is freed.
typedef struct {
    Probe *probe;
    Arena arena;
    Library library;
    ConfiguredEnvironment environment;
    UserEpisode *episode, *other;
} Subject;

static bool subject_open(Subject *subject, Probe *probe, Error *error) {
    *subject = (Subject){.probe = probe};
    Arena *arena = &subject->arena;
    if (!library_open(probe->path, probe, &subject->library, error))
        return false;
    const Study *study = environment_study_create(&subject->library, arena, error);
    const void *config = study ? config_from_settings(study, probe->settings, arena, error) : NULL;
    if (!config || !environment_study_configure(config, &subject->environment, error))
        return false;
    subject->episode = user_episode_create(&subject->environment, arena);
    subject->other = user_episode_create(&subject->environment, arena);
    return arena_check(arena, error);
}

bool diagnosis_try_settings(Probe *probe, Error *error) {
    Subject subject;
    return subject_open(&subject, probe, error);
}

// A clipped Gaussian gives the ends of the range often, and a learner's first mean is zero. So one
// player in four keeps to each of those, and the others act at random.
typedef enum { PLAYER_RANDOM, PLAYER_LOWEST, PLAYER_HIGHEST, PLAYER_ZERO, PLAYER_KINDS } PlayerKind;

// An episode in progress, with a hash of all that it has shown.
typedef struct {
    UserEpisode *episode;
    PlayerKind kind;
    Rng actions;
    double reward; // of the last step
    uint64_t hash;
    bool is_over;
} Play;

static void record(Play *play) {
    const ConfiguredEnvironment *environment = play->episode->environment;
    const DroverEpisode *shown = &play->episode->shown;
    play->hash = hash_bytes(play->hash, shown->observation,
                            sizeof(double) * (size_t)environment->table.observation_size);
    play->hash =
        hash_bytes(play->hash, shown->results, sizeof(double) * (size_t)environment->result_count);
    play->hash = hash_bytes(play->hash + play->is_over, &play->reward, sizeof play->reward);
}

static Play start(Subject *subject, UserEpisode *episode, int seed, PlayerKind kind) {
    Rng world = rng_stream((uint64_t)seed, "checked world", 0);
    Play play = {episode, kind, .actions = rng_stream((uint64_t)seed, "checked actions", 0)};
    probe_stage(subject->probe, "in `reset`");
    user_episode_reset(episode, &world);
    record(&play);
    return play;
}

static float next_action(Play *play, int choices) {
    if (play->kind == PLAYER_LOWEST)
        return choices > 0 ? 0 : -1;
    if (play->kind == PLAYER_HIGHEST)
        return choices > 0 ? (float)(choices - 1) : 1;
    if (choices > 0)
        return (float)rng_below(&play->actions, (uint32_t)choices);
    double drawn = play->kind == PLAYER_ZERO ? 0 : rng_normal(&play->actions);
    return (float)CLAMP(drawn, -1, 1);
}

// Does nothing once the episode is over.
static void advance(Subject *subject, Play *play) {
    if (play->is_over)
        return;
    ActionSpace space = environment_actions(&subject->environment.table);
    float action[MAX_ACTION_SIZE];
    for (int i = 0; i < space.size; i++)
        action[i] = next_action(play, space.choices);
    probe_stage(subject->probe, "in `step`");
    StepOutcome outcome = user_episode_step(play->episode, action);
    play->reward = outcome.reward;
    play->is_over =
        outcome.terminated || outcome.truncated || play->episode->steps >= EPISODE_STEPS;
    record(play);
}

// Plays a whole episode, and returns its hash.
static uint64_t play_through(Subject *subject, int seed, PlayerKind kind) {
    Play play = start(subject, subject->episode, seed, kind);
    while (!play.is_over)
        advance(subject, &play);
    return play.hash;
}

// ---- Values ----

// Whether a number has had more than one value.
typedef struct {
    double first;
    bool is_set, varies;
} Variation;

static void variation_add(Variation *variation, double value) {
    if (!variation->is_set)
        *variation = (Variation){value, true, false};
    variation->varies |= value != variation->first;
}

// `variations` are the reward's, then the results', and then the observations'.
static void note_constants(Subject *subject, const Variation *variations) {
    const ConfiguredEnvironment *environment = &subject->environment;
    if (!variations->varies && variations->first == 0)
        probe_note(
            subject->probe,
            "the reward was 0 in every step; a learner needs random actions to earn something");
    variations++;
    for (int i = 0; i < environment->result_count; i++, variations++)
        if (!variations->varies && variations->first == 0)
            probe_note(subject->probe, "the result '%s' was 0 in every step; is it ever set?",
                       environment->table.results[i].name);
    int constant = 0, first = 0;
    for (int i = environment->table.observation_size - 1; i >= 0; i--) {
        if (!variations[i].varies) {
            constant++;
            first = i;
        }
    }
    if (constant > 0)
        probe_note(subject->probe,
                   "%d of the %d observations never changed, the first being observation[%d]",
                   constant, environment->table.observation_size, first);
}

// The time is that of the steps alone, without the calls that tell the parent of each.
static void note_speed(Subject *subject) {
    const DroverEnvironment *table = &subject->environment.table;
    const float action[MAX_ACTION_SIZE] = {0};
    Play play = start(subject, subject->episode, 0, PLAYER_ZERO);
    probe_stage(subject->probe, "in `step`");
    double began = clock_cpu(), seconds = 0;
    for (StepOutcome outcome = {0}; !outcome.terminated && !outcome.truncated && seconds < 0.01;
         seconds = clock_cpu() - began)
        outcome = user_episode_step(play.episode, action);
    double each = seconds / MAX(play.episode->steps, 1);
    if (each > 1e-4 && each > 10 * table->step_seconds)
        probe_note(subject->probe,
                   "a step takes about %.1g s; set `step_seconds` to that, so that plans are right "
                   "and jobs stop promptly",
                   each);
}

static bool try_values(Probe *probe, Error *error) {
    Subject subject;
    if (!subject_open(&subject, probe, error))
        return false;
    const DroverEpisode *shown = &subject.episode->shown;
    int results = subject.environment.result_count;
    int observations = subject.environment.table.observation_size;
    Variation *variations = ARENA_ARRAY(&subject.arena, Variation, 1 + results + observations);
    if (!variations)
        return error_out_of_memory(error);

    double began = clock_cpu();
    int longest = 0;
    bool step_observes = false;
    for (int seed = 0;
         seed < PLAYER_KINDS || (seed < EPISODES && clock_cpu() - began < playing_seconds);
         seed++) {
        Play play = start(&subject, subject.episode, seed, seed % PLAYER_KINDS);
        uint64_t first = hash_bytes(0, shown->observation, sizeof(double) * (size_t)observations);
        for (int i = 0; i < observations; i++)
            variation_add(&variations[1 + results + i], shown->observation[i]);
        while (!play.is_over) {
            advance(&subject, &play);
            variation_add(&variations[0], play.reward);
            for (int i = 0; i < results; i++)
                variation_add(&variations[1 + i], shown->results[i]);
            for (int i = 0; i < observations; i++)
                variation_add(&variations[1 + results + i], shown->observation[i]);
            step_observes |=
                first != hash_bytes(0, shown->observation, sizeof(double) * (size_t)observations);
        }
        if (!user_episode_check(subject.episode, error))
            return false;
        longest = MAX(longest, subject.episode->steps);
    }

    note_constants(&subject, variations);
    if (longest == 1 && subject.environment.table.max_steps > 1)
        probe_note(probe, "every episode was done after one step");
    if (longest > 1 && !step_observes)
        probe_note(probe, "`step` never changed the observation that `reset` wrote");
    uint64_t usual = play_through(&subject, 0, PLAYER_RANDOM);
    if (play_through(&subject, 0, PLAYER_LOWEST) == usual &&
        play_through(&subject, 0, PLAYER_HIGHEST) == usual)
        probe_note(probe, "the actions changed nothing; `step` should read `%s`",
                   subject.environment.table.action_choices > 0 ? "choice" : "action");
    note_speed(&subject);
    return user_episode_check(subject.episode, error);
}

// ---- Symbols ----

typedef struct {
    const char *name;
    size_t address, size; // the address is counted from where the library is loaded
    bool is_import, is_variable;
} Symbol;

// Copies a part of the file, unless it reaches beyond the end.
static bool read_at(const Buffer *file, size_t offset, void *to, size_t size) {
    if (offset > file->size || size > file->size - offset)
        return false;
    memcpy(to, file->data + offset, size);
    return true;
}

// Lists the symbols of an ELF file. Their names point into `file`, which ends with a zero byte.
static bool read_symbols(const char *path, Buffer *file, Buffer *symbols, Error *error) {
    ElfW(Ehdr) header;
    if (!library_read(path, file, error))
        return false;
    if (!read_at(file, 0, &header, sizeof header))
        return true;
    ElfW(Shdr) section, names;
    for (size_t i = 0; i < header.e_shnum; i++) {
        if (!read_at(file, header.e_shoff + i * sizeof section, &section, sizeof section) ||
            (section.sh_type != SHT_SYMTAB && section.sh_type != SHT_DYNSYM) ||
            !read_at(file, header.e_shoff + section.sh_link * sizeof names, &names, sizeof names))
            continue;
        ElfW(Sym) entry;
        for (size_t at = 0;
             at < section.sh_size && read_at(file, section.sh_offset + at, &entry, sizeof entry);
             at += sizeof entry) {
            size_t name = names.sh_offset + entry.st_name;
            if (name >= file->size)
                continue;
            Symbol symbol = {file->data + name, entry.st_value, entry.st_size,
                             .is_import =
                                 section.sh_type == SHT_DYNSYM && entry.st_shndx == SHN_UNDEF,
                             .is_variable = ELF64_ST_TYPE(entry.st_info) == STT_OBJECT};
            buffer_append(symbols, &symbol, sizeof symbol);
        }
    }
    return buffer_check(symbols, error);
}

// Lists the functions that the library calls, of those in `names`, which has a space before and
// after each. The versions for float, such as sinf, count too. NULL if it calls none.
static const char *calls_among(const Buffer *symbols, const char *names, Arena *arena) {
    const char *found = NULL;
    for (size_t i = 0; i < BUFFER_COUNT(symbols, Symbol); i++) {
        const Symbol *symbol = &BUFFER_ITEMS(symbols, Symbol)[i];
        int length = (int)strnlen(symbol->name, 40);
        if (!symbol->is_import || length == 0)
            continue;
        char word[48], plain[48];
        snprintf(word, sizeof word, " %.*s ", length, symbol->name);
        snprintf(plain, sizeof plain, " %.*s ", length - (symbol->name[length - 1] == 'f'),
                 symbol->name);
        if (strstr(names, word) || strstr(names, plain))
            found =
                arena_printf(arena, "%s%s%s", found ? found : "", found ? ", " : "", symbol->name);
    }
    return found;
}

static bool try_calls(Probe *probe, Error *error) {
    static const char random_functions[] =
        " rand rand_r srand random srandom random_r drand48 erand48 lrand48 mrand48 srand48 "
        "arc4random arc4random_uniform getrandom getentropy gsl_rng_alloc ";
    static const char clocks[] = " time clock clock_gettime gettimeofday timespec_get getpid ";
    static const char inexact[] =
        " sin cos sincos tan asin acos atan atan2 sinh cosh tanh exp exp2 expm1 log log2 log10 "
        "log1p pow cbrt hypot erf erfc tgamma lgamma ";
    static const char files[] = " fopen fopen64 open open64 getenv ";
    Arena arena = {0};
    Buffer file = {0}, symbols = {0};
    if (!read_symbols(probe->path, &file, &symbols, error))
        return false;
    const char *found = calls_among(&symbols, inexact, &arena);
    if (found)
        probe_note(probe,
                   "it calls %s of the C library, whose last bit differs between machines; use "
                   "episode->sin and its like",
                   found);
    found = calls_among(&symbols, clocks, &arena);
    if (found)
        probe_note(probe, "it calls %s; nothing in an episode may depend on that", found);
    found = calls_among(&symbols, files, &arena);
    if (found)
        probe_note(
            probe,
            "it calls %s; Drover notices a change of the library, but not of what that reads",
            found);
    found = calls_among(&symbols, random_functions, &arena);
    if (found)
        return error_set(
            error, ERROR_INPUT,
            "it has randomness of its own (%s); draw from episode->uniform and episode->normal",
            found);
    return arena_check(&arena, error);
}

// ---- State ----

// The part of a loaded library that it can write: its static and global variables.
typedef struct {
    const void *table; // by which the library is recognised
    const char *base;  // where it is loaded
    Buffer segments;   // ElfW(Phdr)
} StaticMemory;

static int find_static_memory(struct dl_phdr_info *library, size_t size, void *context) {
    (void)size;
    StaticMemory *memory = context;
    size_t table = (uintptr_t)memory->table - library->dlpi_addr;
    bool holds_table = false;
    buffer_clear(&memory->segments);
    for (int i = 0; i < library->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &library->dlpi_phdr[i];
        if (segment->p_type != PT_LOAD)
            continue;
        holds_table |= table - segment->p_vaddr < segment->p_memsz;
        if (segment->p_flags & PF_W)
            buffer_append(&memory->segments, segment, sizeof *segment);
    }
    memory->base = (const char *)memory->table - table;
    return holds_table;
}

// Brings `copy` up to date, and returns the address of the first byte that had changed, or 0.
static size_t update_copy(const StaticMemory *memory, Buffer *copy) {
    size_t changed = 0, at = 0;
    for (size_t i = 0; i < BUFFER_COUNT(&memory->segments, ElfW(Phdr)); i++) {
        const ElfW(Phdr) *segment = &BUFFER_ITEMS(&memory->segments, ElfW(Phdr))[i];
        if (copy->size == at && !buffer_extend(copy, segment->p_memsz))
            break;
        for (size_t address = segment->p_vaddr; address < segment->p_vaddr + segment->p_memsz;
             address++, at++) {
            if (changed == 0 && copy->data[at] != memory->base[address])
                changed = address;
            copy->data[at] = memory->base[address];
        }
    }
    return changed;
}

// A library that was stripped has no names.
static const char *name_variable(const Buffer *symbols, size_t address, Arena *arena) {
    for (size_t i = 0; i < BUFFER_COUNT(symbols, Symbol); i++) {
        const Symbol *symbol = &BUFFER_ITEMS(symbols, Symbol)[i];
        if (symbol->is_variable && address - symbol->address < symbol->size)
            return arena_printf(arena, "the static or global variable `%.100s`", symbol->name);
    }
    return "a static or global variable";
}

// A variable that changes only in the first episode may be a table that is filled in once.
static bool try_static_variables(Probe *probe, Error *error) {
    Subject subject;
    Buffer file = {0}, symbols = {0}, copy = {0};
    if (!subject_open(&subject, probe, error) || !read_symbols(probe->path, &file, &symbols, error))
        return false;
    StaticMemory memory = {.table = subject.library.table};
    dl_iterate_phdr(find_static_memory, &memory);
    update_copy(&memory, &copy);
    play_through(&subject, 0, PLAYER_RANDOM);
    size_t at_first = update_copy(&memory, &copy), later = 0;

    // A variable may be back at the same value whenever an episode ends, so look within one too.
    Play play = start(&subject, subject.episode, 1, PLAYER_RANDOM);
    while (later == 0 && !play.is_over) {
        later = play.episode->steps < 20 ? update_copy(&memory, &copy) : 0;
        advance(&subject, &play);
    }
    later = later ? later : update_copy(&memory, &copy);
    if (later)
        return error_set(error, ERROR_INPUT,
                         "it keeps state outside, in %s; episodes run side by side and are saved, "
                         "so put that in episode->state",
                         name_variable(&symbols, later, &subject.arena));
    if (at_first)
        probe_note(probe,
                   "the first episode sets %s; threads may do that at once, and later runs with "
                   "other parameters will find it set",
                   name_variable(&symbols, at_first, &subject.arena));
    return buffer_check(&copy, error) && buffer_check(&memory.segments, error);
}

// Whether this process has memory at the address. Small numbers are not taken for addresses.
static bool is_address(char *word) {
    unsigned char is_resident;
    uintptr_t within_page = (uintptr_t)word % (uintptr_t)sysconf(_SC_PAGESIZE);
    return (uintptr_t)word > UINT32_MAX && mincore(word - within_page, 1, &is_resident) == 0;
}

// A pointer would be stale in the process that resumes a checkpoint.
static bool try_pointers(Probe *probe, Error *error) {
    Subject subject;
    if (!subject_open(&subject, probe, error))
        return false;
    Play play = start(&subject, subject.episode, 0, PLAYER_RANDOM);
    advance(&subject, &play);
    probe_stage(probe, "while its state is read");
    const char *state = subject.episode->shown.state;
    char *word;
    for (size_t at = 0; at + sizeof word <= subject.environment.table.state_size;
         at += sizeof word) {
        memcpy((void *)&word, state + at, sizeof word);
        if (is_address(word))
            return error_set(error, ERROR_INPUT,
                             "its state holds a pointer, at byte %zu, which a checkpoint cannot "
                             "save; use arrays and indices, and `configure` for sizes that vary",
                             at);
    }
    return true;
}

// An episode must come out alike when it is played again, and when another is played beside it.
static bool try_repetition(Probe *probe, Error *error) {
    Subject subject;
    if (!subject_open(&subject, probe, error))
        return false;
    for (int seed = 0; seed < 3; seed++) {
        uint64_t alone = play_through(&subject, seed, PLAYER_RANDOM);
        if (play_through(&subject, seed, PLAYER_RANDOM) != alone)
            return error_set(
                error, ERROR_INPUT,
                "the same seed and actions gave another episode; it has randomness of its own, "
                "keeps state outside, or reads a variable that it has not set");
        Play play = start(&subject, subject.other, seed, PLAYER_RANDOM);
        Play beside = start(&subject, subject.episode, seed + EPISODES, PLAYER_RANDOM);
        while (!play.is_over) {
            advance(&subject, &beside);
            advance(&subject, &play);
        }
        if (play.hash != alone)
            return error_set(error, ERROR_INPUT,
                             "an episode changed when another was played beside it, so it keeps "
                             "state outside episode->state");
    }
    return user_episode_check(subject.episode, error) && user_episode_check(subject.other, error);
}

const Trial diagnosis_trials[TRIAL_COUNT] = {
    {"values are finite, and writes stay within their arrays", try_values},
    {"randomness comes from Drover", try_calls},
    {"static variables stay as they are", try_static_variables},
    {"the state holds no pointers", try_pointers},
    {"an episode can be repeated exactly", try_repetition},
};
