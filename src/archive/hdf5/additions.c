// Every job writes a new HDF5 file, which would lose whatever a user had added to the old one. So
// each old file is walked from its root, and each link is one of three things:
//   - One of Drover's objects (schema.c knows them). It has been written anew, so only added
//     attributes are copied and, in a group, added members.
//   - A user's dataset along an axis of runs or evaluations. It is copied row by row, by id, since
//     runs change places.
//   - Anything else, which is copied as it is.
// Read from hdf5_copy_additions, at the end, and then visit_link.
#include "archive/hdf5/additions.h"

#include <hdf5_hl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "archive/hdf5/schema.h"
#include "archive/race_record.h"
#include "archive/workdir/files.h"
#include "base/id_map.h"

// An object of the old file, and its path in the new one.
typedef struct {
    uint64_t address;
    const char *from, *to;
} Copied;

// The state of copying all old files into the new one.
typedef struct {
    H5Status *status;
    const Study *study;
    hid_t source, target;
    hid_t link_creation; // makes missing groups on the way
    Buffer copied;       // Copied: the user's objects
    IdMap earlier;       // the runs and evaluations of the files that were copied before this one
    Arena arena;
} Copy;

// H5Lexists fails where a group on the way is missing.
static bool target_has(const Copy *copy, const char *path) {
    return strcmp(path, "/") == 0 || H5Lexists(copy->target, path, H5P_DEFAULT) > 0;
}

// Gives an empty text when memory is short, and notes the failure.
static const char *join(Copy *copy, const char *start, const char *end) {
    const char *path = arena_printf(&copy->arena, "%s%s", start, end);
    if (!path)
        h5_fail(copy->status, "out of memory");
    return path ? path : "";
}

// Creates the group and any above it, with the order of creation that netCDF needs to add to them.
static void require_group(Copy *copy, const char *path) {
    char *start = arena_printf(&copy->arena, "%s/", path);
    for (char *end = start; end && (end = strchr(end + 1, '/'));) {
        *end = '\0';
        if (!target_has(copy, start))
            h5_release(h5_create_group(copy->status, copy->target, start));
        *end = '/';
    }
}

// Room for all values of a dataspace, whatever their type.
static void *allocate_values(Copy *copy, hid_t type, hid_t space) {
    hssize_t count = h5_try(copy->status, H5Sget_simple_extent_npoints(space));
    void *values = copy->status->failed ? NULL : calloc((size_t)count + 1, H5Tget_size(type));
    if (!values)
        h5_fail(copy->status, "out of memory");
    return values;
}

// Also frees what HDF5 has allocated for values of variable length.
static void free_values(hid_t type, hid_t space, void *values) {
    if (values)
        H5Dvlen_reclaim(type, space, H5P_DEFAULT, values);
    free(values);
}

// References point into the old file, so an attribute of them is created and left null.
static void copy_attribute(Copy *copy, hid_t from, hid_t to, const char *name) {
    H5Status *status = copy->status;
    hid_t old = h5_try(status, H5Aopen(from, name, H5P_DEFAULT));
    hid_t stored = h5_try(status, H5Aget_type(old)), type = h5_try(status, H5Tcopy(stored));
    hid_t space = h5_try(status, H5Aget_space(old));
    hid_t creation = h5_try(status, H5Aget_create_plist(old));
    hid_t new = h5_try(status, H5Acreate2(to, name, type, space, creation, H5P_DEFAULT));
    void *values = allocate_values(copy, type, space);
    if (values && H5Tdetect_class(type, H5T_REFERENCE) <= 0 &&
        h5_try(status, H5Aread(old, type, values)) >= 0)
        h5_try(status, H5Awrite(new, type, values));
    free_values(type, space, values);
    h5_release_all(new, creation, space, type, stored, old);
}

typedef struct {
    Copy *copy;
    const char *to;
    bool is_gone; // the object is Drover's, and the new file lacks it
} AttributeCopy;

// A result other than 0 ends the iteration.
static herr_t visit_attribute(hid_t from, const char *name, const H5A_info_t *info, void *untyped) {
    (void)info;
    const AttributeCopy *job = untyped;
    Copy *copy = job->copy;
    // The ties to axes point into the old file, and attach_scales makes them anew.
    if (schema_is_axis_attribute(name) || (job->is_gone && schema_is_own_attribute(name)))
        return 0;
    if (!target_has(copy, job->to))
        require_group(copy, job->to);
    hid_t to = h5_try(copy->status, H5Oopen(copy->target, job->to, H5P_DEFAULT));
    if (h5_try(copy->status, H5Aexists(to, name)) == 0)
        copy_attribute(copy, from, to, name);
    h5_release(to);
    return copy->status->failed;
}

// Copies those attributes of an old object that its counterpart at the path `to` lacks.
static void copy_attributes(Copy *copy, hid_t from, const char *to, bool is_gone) {
    h5_try(copy->status, H5Aiterate2(from, H5_INDEX_NAME, H5_ITER_INC, NULL, visit_attribute,
                                     &(AttributeCopy){copy, to, is_gone}));
}

// Ends the iteration at the first scale of the axis, and gives its path.
static herr_t name_scale(hid_t dataset, unsigned axis, hid_t scale, void *path) {
    (void)dataset;
    (void)axis;
    return H5Iget_name(scale, ((Path *)path)->text, sizeof(Path)) > 0;
}

// The new file's counterpart of the scale of an axis, or 0. `path` gets the path of both.
static hid_t open_scale(Copy *copy, hid_t old, int axis, Path *path) {
    if (H5DSget_num_scales(old, (unsigned)axis) <= 0 ||
        H5DSiterate_scales(old, (unsigned)axis, NULL, name_scale, path) <= 0 ||
        !target_has(copy, path->text))
        return 0;
    return h5_open_dataset(copy->status, copy->target, path->text);
}

// Adds the ids along an axis of runs or evaluations, each with its row.
static void map_ids(Copy *copy, hid_t file, const char *axis, IdMap *rows) {
    hid_t scale = h5_open_dataset(copy->status, file, axis);
    size_t count = h5_length(copy->status, scale, 0);
    h5_release(scale);
    const char **ids = h5_read_texts(copy->status, file, axis, count, &copy->arena);
    Error error;
    for (size_t i = 0; ids && i < count; i++) {
        uint64_t id = strtoull(ids[i], NULL, 16);
        if (id_map_find(rows, id) < 0 && !id_map_add(rows, id, (int)i, &error))
            h5_fail(copy->status, "out of memory");
    }
}

// A user's dataset, and how it lies along Drover's axes.
typedef struct {
    hid_t old, type;
    int rank;
    int entry_axis; // the one that runs along runs or evaluations; -1 if none does
    Path entry_scale;
    hsize_t old_shape[H5S_MAX_RANK], new_shape[H5S_MAX_RANK];
} Variable;

// An axis with a scale that the new file has too takes its new length. The others keep theirs.
static void measure_variable(Copy *copy, Variable *variable) {
    hid_t space = h5_try(copy->status, H5Dget_space(variable->old));
    variable->rank =
        (int)h5_try(copy->status, H5Sget_simple_extent_dims(space, variable->old_shape, NULL));
    h5_release(space);
    variable->entry_axis = -1;
    for (int axis = 0; axis < variable->rank; axis++) {
        Path path;
        hid_t scale = open_scale(copy, variable->old, axis, &path);
        variable->new_shape[axis] =
            scale > 0 ? h5_length(copy->status, scale, 0) : variable->old_shape[axis];
        if (scale > 0 && variable->entry_axis < 0 && schema_is_entry_axis(path.text)) {
            variable->entry_axis = axis;
            variable->entry_scale = path;
        }
        h5_release(scale);
    }
}

// A row that nothing is copied to holds NaN in a dataset of reals, the `_FillValue` or 0 in one of
// integers, and otherwise an empty text.
static hid_t create_variable(Copy *copy, const Variable *variable, const char *path) {
    H5Status *status = copy->status;
    hid_t creation = h5_try(status, H5Pcreate(H5P_DATASET_CREATE));
    H5T_class_t kind = H5Tget_class(variable->type);
    if (kind == H5T_INTEGER && H5Aexists(variable->old, "_FillValue") > 0) {
        long long fill = 0;
        hid_t attribute = h5_try(status, H5Aopen(variable->old, "_FillValue", H5P_DEFAULT));
        hid_t space = h5_try(status, H5Aget_space(attribute));
        if (H5Sget_simple_extent_npoints(space) == 1 &&
            H5Aread(attribute, H5T_NATIVE_LLONG, &fill) >= 0)
            h5_try(status, H5Pset_fill_value(creation, H5T_NATIVE_LLONG, &fill));
        h5_release(space);
        h5_release(attribute);
    } else if (kind == H5T_FLOAT) {
        h5_try(status, H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &(double){NAN}));
    }
    hid_t space = h5_try(status, H5Screate_simple(variable->rank, variable->new_shape, NULL));
    hid_t dataset = h5_try(status, H5Dcreate2(copy->target, path, variable->type, space,
                                              copy->link_creation, creation, H5P_DEFAULT));
    h5_release(space);
    h5_release(creation);
    return dataset;
}

// Along the other axes, it copies as much as both shapes have room for.
static void copy_row(Copy *copy, const Variable *variable, hid_t new, hsize_t from, hsize_t to) {
    H5Status *status = copy->status;
    hsize_t start[H5S_MAX_RANK] = {0}, count[H5S_MAX_RANK];
    for (int axis = 0; axis < variable->rank; axis++)
        count[axis] = MIN(variable->old_shape[axis], variable->new_shape[axis]);
    count[variable->entry_axis] = 1;
    hid_t memory = h5_try(status, H5Screate_simple(variable->rank, count, NULL));
    hid_t source = h5_try(status, H5Dget_space(variable->old));
    hid_t target = h5_try(status, H5Dget_space(new));
    start[variable->entry_axis] = from;
    h5_try(status, H5Sselect_hyperslab(source, H5S_SELECT_SET, start, NULL, count, NULL));
    start[variable->entry_axis] = to;
    h5_try(status, H5Sselect_hyperslab(target, H5S_SELECT_SET, start, NULL, count, NULL));
    void *values = allocate_values(copy, variable->type, memory);
    if (values && h5_try(status, H5Dread(variable->old, variable->type, memory, source, H5P_DEFAULT,
                                         values)) >= 0)
        h5_try(status, H5Dwrite(new, variable->type, memory, target, H5P_DEFAULT, values));
    free_values(variable->type, memory, values);
    h5_release_all(target, source, memory);
}

// Whether a dataset that came from an earlier file can take this one's rows.
static bool is_alike(Copy *copy, const Variable *variable, hid_t new) {
    hid_t type = H5Dget_type(new), space = H5Dget_space(new);
    hsize_t shape[H5S_MAX_RANK];
    Path path;
    hid_t scale = open_scale(copy, new, variable->entry_axis, &path);
    bool alike = scale > 0 && strcmp(path.text, variable->entry_scale.text) == 0 &&
                 H5Tequal(type, variable->type) > 0 &&
                 H5Sget_simple_extent_dims(space, shape, NULL) == variable->rank &&
                 memcmp(shape, variable->new_shape, (size_t)variable->rank * sizeof *shape) == 0;
    h5_release_all(scale, space, type);
    return alike;
}

// Runs change their places from job to job, so each row follows its id.
static void copy_by_id(Copy *copy, const Variable *variable, const char *path) {
    bool is_new = !target_has(copy, path);
    hid_t new;
    if (is_new)
        new = create_variable(copy, variable, path);
    else
        new = H5Dopen2(copy->target, path, H5P_DEFAULT);
    const char *axis = variable->entry_scale.text;
    hid_t scale = h5_open_dataset(copy->status, copy->source, axis);
    hsize_t count =
        MIN(h5_length(copy->status, scale, 0), variable->old_shape[variable->entry_axis]);
    h5_release(scale);
    const char **ids = h5_read_texts(copy->status, copy->source, axis, count, &copy->arena);
    IdMap rows = {0};
    map_ids(copy, copy->target, axis, &rows);

    // Where an earlier file has brought this dataset, the rows of its own runs are kept.
    bool fits = is_new || (new > 0 && is_alike(copy, variable, new));
    for (hsize_t i = 0; fits && ids && i < count && !copy->status->failed; i++) {
        uint64_t id = strtoull(ids[i], NULL, 16);
        int row = id_map_find(&rows, id);
        if (row >= 0 && (is_new || id_map_find(&copy->earlier, id) < 0))
            copy_row(copy, variable, new, i, (hsize_t)row);
    }
    id_map_free(&rows);
    h5_release(new);
}

// Attributes are left out here, since some of them point into the old file. copy_attributes
// follows.
static void copy_whole(Copy *copy, const char *from, const char *to) {
    hid_t options = h5_try(copy->status, H5Pcreate(H5P_OBJECT_COPY));
    h5_try(copy->status, H5Pset_copy_object(options, H5O_COPY_WITHOUT_ATTR_FLAG));
    h5_try(copy->status,
           H5Ocopy(copy->source, from, copy->target, to, options, copy->link_creation));
    h5_release(options);
}

// A dataset of references is copied whole even along an axis of entries, since its values would
// mean nothing in the new file.
static void copy_dataset(Copy *copy, hid_t old, const char *from, const char *to) {
    hid_t stored = h5_try(copy->status, H5Dget_type(old));
    Variable variable = {.old = old, .type = h5_try(copy->status, H5Tcopy(stored))};
    measure_variable(copy, &variable);
    if (variable.entry_axis >= 0 && H5Tdetect_class(variable.type, H5T_REFERENCE) <= 0)
        copy_by_id(copy, &variable, to);
    else if (!target_has(copy, to))
        copy_whole(copy, from, to);
    h5_release(variable.type);
    h5_release(stored);
}

// A soft or an external link is copied as it is, and never followed.
static void copy_link(Copy *copy, const char *from, const char *to, const H5L_info_t *link) {
    H5Status *status = copy->status;
    size_t size = link->u.val_size;
    char *value = arena_allocate(&copy->arena, size + 1, 1);
    if (!value || h5_try(status, H5Lget_val(copy->source, from, value, size, H5P_DEFAULT)) < 0)
        return;
    if (link->type == H5L_TYPE_SOFT)
        h5_try(status, H5Lcreate_soft(value, copy->target, to, copy->link_creation, H5P_DEFAULT));
    else
        h5_try(status, H5Lcreate_ud(copy->target, to, link->type, value, size, copy->link_creation,
                                    H5P_DEFAULT));
}

// A group that is being copied. Both paths end in "/".
typedef struct {
    Copy *copy;
    const char *from, *to;
    bool is_own;
} GroupCopy;

static void copy_group(GroupCopy group);

// Notes the object, or returns the path of its copy if another link has led to it already. This
// also ends the walk where hard links form a loop.
static const char *note_object(Copy *copy, const H5L_info_t *link, const char *from,
                               const char *to) {
    // Before HDF5 1.12 this is an address, and since then a token that starts with it.
    Copied object = {.from = from, .to = to};
    memcpy(&object.address, &link->u, sizeof object.address);
    for (size_t i = 0; i < BUFFER_COUNT(&copy->copied, Copied); i++)
        if (BUFFER_ITEMS(&copy->copied, Copied)[i].address == object.address)
            return BUFFER_ITEMS(&copy->copied, Copied)[i].to;
    buffer_append(&copy->copied, &object, sizeof object);
    if (copy->copied.failed)
        h5_fail(copy->status, "out of memory");
    return NULL;
}

// Of Drover's own objects only the additions are copied: under /kept, if the object is gone.
static void copy_own_object(Copy *copy, hid_t object, const char *path) {
    bool is_gone = !target_has(copy, path);
    const char *to = is_gone ? join(copy, "/kept", path) : path;
    copy_attributes(copy, object, to, is_gone);
    if (H5Iget_type(object) == H5I_GROUP)
        copy_group((GroupCopy){copy, join(copy, path, "/"), join(copy, to, "/"), true});
}

// Whether nothing is at the path, or an object of this kind that came from an earlier file.
static bool has_room(const Copy *copy, const char *path, H5I_type_t kind) {
    H5L_info_t link;
    if (!target_has(copy, path))
        return true;
    if (H5Lget_info(copy->target, path, &link, H5P_DEFAULT) < 0 || link.type != H5L_TYPE_HARD)
        return false;
    hid_t object = H5Oopen(copy->target, path, H5P_DEFAULT);
    bool is_same = H5Iget_type(object) == kind;
    h5_release(object);
    return is_same;
}

// An object that is reached by several hard links is copied once, and linked to again.
static void copy_users_object(Copy *copy, hid_t object, const H5L_info_t *link, const char *from,
                              const char *to) {
    H5I_type_t kind = H5Iget_type(object);
    if (!has_room(copy, to, kind))
        return;
    const char *twin = note_object(copy, link, from, to);
    if (twin) {
        if (!target_has(copy, to))
            h5_try(copy->status, H5Lcreate_hard(copy->target, twin, copy->target, to,
                                                copy->link_creation, H5P_DEFAULT));
        return;
    }
    if (kind == H5I_GROUP) {
        require_group(copy, to);
        copy_group((GroupCopy){copy, join(copy, from, "/"), join(copy, to, "/"), false});
    } else if (kind == H5I_DATASET) {
        copy_dataset(copy, object, from, to);
    } else if (!target_has(copy, to)) {
        copy_whole(copy, from, to);
    }
    copy_attributes(copy, object, to, false);
}

// In a file without a race, a user may have made a group of that name.
static bool is_own_object(Copy *copy, hid_t object, const char *group, const char *name) {
    if (strncmp(group, "/race/", strlen("/race/")) == 0)
        return race_is_own_object(copy->study, group, name);
    if (strcmp(group, "/") == 0 && strcmp(name, "race") == 0 &&
        strcmp(h5_get_text(object, "role", &copy->arena), "race") == 0)
        return true;
    return schema_is_own_object(copy->study, group, name);
}

// Decides what one link of the old file is, and copies it accordingly.
static herr_t visit_link(hid_t parent, const char *name, const H5L_info_t *link, void *untyped) {
    const GroupCopy *group = untyped;
    Copy *copy = group->copy;
    const char *from = join(copy, group->from, name), *to = join(copy, group->to, name);
    if (link->type != H5L_TYPE_HARD) {
        if (!target_has(copy, to))
            copy_link(copy, from, to, link);
        return copy->status->failed;
    }
    hid_t object = h5_try(copy->status, H5Oopen(parent, name, H5P_DEFAULT));
    if (group->is_own && is_own_object(copy, object, group->from, name))
        copy_own_object(copy, object, from);
    else
        copy_users_object(copy, object, link, from, to);
    h5_release(object);
    return copy->status->failed;
}

static void copy_group(GroupCopy group) {
    if (!group.copy->status->failed)
        h5_try(group.copy->status,
               H5Literate_by_name(group.copy->source, group.from, H5_INDEX_NAME, H5_ITER_INC, NULL,
                                  visit_link, &group, H5P_DEFAULT));
}

// Ties a copied dataset to the axes that it had. This comes last, since a scale may itself be among
// the additions.
static void attach_scales(Copy *copy, const Copied *object) {
    hid_t old = H5Dopen2(copy->source, object->from, H5P_DEFAULT);
    if (old < 0)
        return;
    hid_t new = h5_open_dataset(copy->status, copy->target, object->to);
    hid_t space = h5_try(copy->status, H5Dget_space(old));
    for (int axis = 0; axis < H5Sget_simple_extent_ndims(space); axis++) {
        Path path;
        hid_t scale = open_scale(copy, old, axis, &path);
        if (scale > 0 && H5DSget_num_scales(new, (unsigned)axis) == 0 &&
            h5_length(copy->status, scale, 0) == h5_length(copy->status, new, axis))
            h5_try(copy->status, H5DSattach_scale(new, scale, (unsigned)axis));
        h5_release(scale);
    }
    h5_release_all(space, new, old);
}

// Copies the additions of one old file, which is 0 if there is none.
static void copy_file(Copy *copy, hid_t source) {
    copy->source = source;
    if (copy->source <= 0 || copy->status->failed)
        return;
    buffer_clear(&copy->copied);
    hid_t root = h5_open_group(copy->status, copy->source, "/");
    copy_attributes(copy, root, "/", false);
    h5_release(root);
    copy_group((GroupCopy){copy, "/", "/", true});
    for (size_t i = 0; !copy->status->failed && i < BUFFER_COUNT(&copy->copied, Copied); i++)
        attach_scales(copy, &BUFFER_ITEMS(&copy->copied, Copied)[i]);

    // Later files leave the rows of this one's entries alone.
    map_ids(copy, copy->source, "run", &copy->earlier);
    if (h5_has(copy->source, "evaluations"))
        map_ids(copy, copy->source, "evaluations/evaluation", &copy->earlier);
}

void hdf5_copy_additions(H5Status *status, const Study *study, OldFiles old_files, hid_t file) {
    Copy copy = {.status = status, .study = study, .target = file};
    copy.link_creation = h5_try(status, H5Pcreate(H5P_LINK_CREATE));
    h5_try(status, H5Pset_create_intermediate_group(copy.link_creation, 1));
    for (int i = 0; i < old_files.count; i++)
        copy_file(&copy, old_files.ids[i]);
    if (copy.arena.failed)
        h5_fail(status, "out of memory");
    h5_release(copy.link_creation);
    id_map_free(&copy.earlier);
    buffer_free(&copy.copied);
    arena_free(&copy.arena);
}
