// Damage to the work folder is named, and costs only what lay in the damaged place.
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>

#include "archive/jobs.h"
#include "archive/workdir/files.h"
#include "base/hash.h"

static off_t size_of(const char *path) {
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    return status.st_size;
}

static void flip_bit(const char *path, off_t position) {
    int file = open(path, O_RDWR);
    unsigned char byte = 0;
    assert_int_equal(pread(file, &byte, 1, position), 1);
    byte ^= (unsigned char)(1u << position % 8);
    assert_int_equal(pwrite(file, &byte, 1, position), 1);
    close(file);
}

typedef struct {
    int done;
    bool warns;
} Finding;

static Finding inspect(void) {
    Error error;
    Archive archive;
    assert_ok(archive_open(&archive, OUTPUT, &error));
    Finding finding = {run_table_status_counts(&archive.runs).counts[STATUS_DONE],
                       archive.warnings.size > 0};
    archive_close(&archive);
    return finding;
}

// Three runs in journal-1, by a job that never wrote its archive.
static void killed_job(void) {
    ArchiveWriter *writer = begin_job(OUTPUT, "seeds: 3", false);
    for (int i = 0; i < 3; i++)
        work_on(writer, i, 1, TO_THE_END, &(Buffer){0});
    writer_close(writer);
}

TEST(any_damaged_byte_of_a_journal_is_named_and_costs_at_most_one_run) {
    killed_job();
    for (off_t at = 0; at < size_of(WORK "journal-1"); at += 3) {
        flip_bit(WORK "journal-1", at);
        Finding finding = inspect();
        assert_true(finding.warns);
        assert_in_range(finding.done, 2, 3);
        flip_bit(WORK "journal-1", at);
    }
    flip_bit(WORK "journal-1", size_of(WORK "journal-1") - 50);
    assert_holds(OUTPUT, 2, 0, 1);
    whole_job(OUTPUT, "seeds: 3");
    assert_holds(OUTPUT, 3, 0, 0);
}

TEST(a_journal_cut_anywhere_keeps_its_whole_records_without_a_warning) {
    killed_job();
    int done = 3;
    for (off_t size = size_of(WORK "journal-1") - 1; size >= 0; size -= 3) {
        assert_int_equal(truncate(WORK "journal-1", size), 0);
        Finding finding = inspect();
        assert_false(finding.warns);
        assert_that(finding.done == done || finding.done == done - 1);
        done = finding.done;
    }
    assert_int_equal(done, 0);
}

TEST(a_relaunch_appends_after_a_torn_record) {
    killed_job();
    assert_int_equal(truncate(WORK "journal-1", size_of(WORK "journal-1") - 100), 0);
    ArchiveWriter *writer = begin_job(OUTPUT, "seeds: 3", false);
    work_on(writer, 2, 1, TO_THE_END, &(Buffer){0});
    assert_false(inspect().warns);
    end_job(writer);
    assert_holds(OUTPUT, 3, 0, 0);
}

TEST(results_outlive_their_plan) {
    killed_job();
    for (off_t at = 0; at < size_of(WORK "plan"); at += 3) {
        flip_bit(WORK "plan", at);
        Finding finding = inspect();
        assert_true(finding.warns);
        assert_int_equal(finding.done, 3);
        flip_bit(WORK "plan", at);
    }
    assert_int_equal(unlink(WORK "plan"), 0);
    assert_holds(OUTPUT, 3, 0, 0);
}

TEST(a_work_folder_of_a_newer_format_is_refused_and_kept) {
    killed_job();
    uint64_t header[5];
    int file = open(WORK "journal-1", O_RDWR);
    assert_int_equal(pread(file, header, sizeof header, 0), sizeof header);
    header[1] += 2; // the format, in the low half
    header[4] = hash_bytes(0, header, 4 * sizeof *header);
    assert_int_equal(pwrite(file, header, sizeof header, 0), sizeof header);
    close(file);
    Error error;
    assert_refused(writer_open(OUTPUT, &toy_study, &error), "has format 3");
    assert_true(exists(WORK "journal-1"));
}

static Path checkpoint_of(const ArchiveWriter *writer, int index, const char *suffix) {
    return work_path(OUTPUT, "checkpoint-%016" PRIx64 "%s",
                     writer_archive(writer)->runs.entries[index].id, suffix);
}

static void assert_resumes(ArchiveWriter *writer, int index, double step, const char *cause) {
    Buffer warnings = {0};
    assert_near(work_on(writer, index, 1, TO_THE_END, &warnings), step, 0);
    assert_non_null(strstr(buffer_text(&warnings), checkpoint_of(writer, index, "").text));
    assert_non_null(strstr(buffer_text(&warnings), cause));
    buffer_free(&warnings);
}

TEST(a_bad_checkpoint_gives_way_to_the_one_before) {
    ArchiveWriter *writer = begin_job(OUTPUT, "seeds: 4", false);
    for (int i = 0; i < 4; i++)
        work_on(writer, i, 1, 5, &(Buffer){0});
    assert_int_equal(rename(checkpoint_of(writer, 3, "").text, checkpoint_of(writer, 2, "").text),
                     0);
    assert_resumes(writer, 2, 4, "another run");
    flip_bit(checkpoint_of(writer, 0, "").text, 200);
    assert_resumes(writer, 0, 4, "checksum");
    assert_int_equal(truncate(checkpoint_of(writer, 1, "").text, 0), 0);
    flip_bit(checkpoint_of(writer, 1, ".previous").text, 3);
    assert_resumes(writer, 1, 0, "cut short");
    // As after a kill between the two renames of a save.
    assert_near(work_on(writer, 3, 1, TO_THE_END, &(Buffer){0}), 4, 0);
    end_job(writer);
    assert_holds(OUTPUT, 4, 0, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        IN_FOLDER(any_damaged_byte_of_a_journal_is_named_and_costs_at_most_one_run),
        IN_FOLDER(a_journal_cut_anywhere_keeps_its_whole_records_without_a_warning),
        IN_FOLDER(a_relaunch_appends_after_a_torn_record),
        IN_FOLDER(results_outlive_their_plan),
        IN_FOLDER(a_work_folder_of_a_newer_format_is_refused_and_kept),
        IN_FOLDER(a_bad_checkpoint_gives_way_to_the_one_before),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
