/* Makes an inode from the attributes of a file, or of one of its named streams. */
#include "fs/ntfs/ntfs.h"

enum { TICKS_PER_SECOND = 10000000, NANOSECONDS_PER_TICK = 100 };
#define SECONDS_FROM_1601_TO_1970 11644473600LL

struct reading {
    struct ntfs_inode *file;
    unsigned stream;
    bool has_times;
    uint32_t file_flags;
};

struct timespec ntfs_time(int64_t ticks)
{
    uint64_t since_1601 = ticks < 0 ? 0 : ticks;
    return (struct timespec){(time_t)(since_1601 / TICKS_PER_SECOND) - SECONDS_FROM_1601_TO_1970,
                             (long)(since_1601 % TICKS_PER_SECOND) * NANOSECONDS_PER_TICK};
}

static void take_times(struct reading *reading, const struct ntfs_attribute *attribute)
{
    const struct ntfs_standard_information *value = ntfs_resident_value(attribute, sizeof(*value));
    if (!value)
        return;
    reading->file->inode.atime = ntfs_time(value->accessed);
    reading->file->inode.mtime = ntfs_time(value->modified);
    reading->file->inode.ctime = ntfs_time(value->changed);
    reading->file_flags = value->file_flags;
    reading->has_times = true;
}

/* The record's own count includes DOS aliases, which are not links. */
static void take_name(struct ntfs_inode *file, const struct ntfs_attribute *attribute)
{
    const struct ntfs_file_name *value = ntfs_resident_value(attribute, sizeof(*value));
    if (!value || value->name_space == NAME_DOS)
        return;
    file->inode.nlink++;
    file->parent = value->parent.record;
}

static struct ntfs_stream *stream_for(struct reading *reading, const struct ntfs_found *found)
{
    struct ntfs_inode *file = reading->file;
    uint32_t type = found->attribute->type;
    if (type == ATTRIBUTE_DATA)
        return found->stream == reading->stream ? &file->data : NULL;
    if (reading->stream)
        return NULL;
    if (type == ATTRIBUTE_REPARSE_POINT)
        return &file->reparse_point;
    if (!ntfs_indexes_names(found->attribute))
        return NULL;
    if (type == ATTRIBUTE_INDEX_ROOT)
        return &file->index_root;
    if (type == ATTRIBUTE_INDEX_ALLOCATION)
        return &file->index_blocks;
    return type == ATTRIBUTE_BITMAP ? &file->index_bitmap : NULL;
}

static int take_attribute(struct volume *volume, const struct ntfs_found *found, void *context)
{
    struct reading *reading = context;
    if (found->attribute->type == ATTRIBUTE_STANDARD_INFORMATION)
        take_times(reading, found->attribute);
    if (found->attribute->type == ATTRIBUTE_FILE_NAME)
        take_name(reading->file, found->attribute);
    struct ntfs_stream *stream = stream_for(reading, found);
    return stream ? ntfs_stream_add(volume, stream, found) : 0;
}

/* Only metafiles such as $Secure, which are all indexes, may do without $DATA. */
static int check_dataless(struct volume *volume, uint32_t number)
{
    struct ntfs_record *record;
    int error = ntfs_read_record(volume, number, &record);
    if (error)
        return error;
    bool allowed = record->flags & (RECORD_IS_SYSTEM | RECORD_IS_VIEW);
    fs_free(record);
    return allowed ? 0 : damaged(volume, "MFT record %u has neither data nor an index", number);
}

static void set_size(struct inode *inode, const struct ntfs_stream *content)
{
    uint32_t sectors_per_cluster = ntfs_of(inode->volume)->cluster_size / SECTOR_SIZE;
    inode->size = content->size;
    for (size_t i = 0; i < content->runs.count; i++)
        if (content->runs.extents[i].run.start != HOLE)
            inode->sectors += content->runs.extents[i].run.count * sectors_per_cluster;
    /* Programs such as tar take a file with no sectors for one big hole. */
    if (content->resident)
        inode->sectors = divide_up(content->size, SECTOR_SIZE);
}

static int finish_directory(struct ntfs_inode *directory)
{
    struct inode *inode = &directory->inode;
    ownership_apply(&ntfs_of(inode->volume)->ownership, inode, S_IFDIR);
    set_size(inode, &directory->index_blocks);
    inode->nlink = 1; /* by convention: the subdirectories have not been counted */
    return ntfs_check_index_root(directory);
}

static int finish_file(struct ntfs_inode *file, uint32_t file_flags)
{
    struct inode *inode = &file->inode;
    ownership_apply(&ntfs_of(inode->volume)->ownership, inode, S_IFREG);
    if (file_flags & FILE_READ_ONLY)
        inode->mode &= ~0222;
    set_size(inode, &file->data);
    return file->data.present ? 0 : check_dataless(inode->volume, (uint32_t)inode->number);
}

int ntfs_read_inode(struct inode *inode)
{
    struct ntfs_inode *file = ntfs_inode_of(inode);
    uint32_t record = (uint32_t)inode->number;
    struct reading reading = {.file = file, .stream = inode->number >> STREAM_SHIFT};
    int error = ntfs_each_attribute(inode->volume, record, ANY_ATTRIBUTE, take_attribute, &reading);
    if (error)
        return error;
    if (!reading.has_times || inode->nlink == 0)
        return damaged(inode->volume, "MFT record %u lacks %s", record,
                       reading.has_times ? "$FILE_NAME" : "$STANDARD_INFORMATION");
    error =
        file->index_root.present ? finish_directory(file) : finish_file(file, reading.file_flags);
    return error ? error : ntfs_recognize_link(file, reading.file_flags);
}

void ntfs_forget_inode(struct inode *inode)
{
    struct ntfs_inode *file = ntfs_inode_of(inode);
    ntfs_stream_free(&file->data);
    ntfs_stream_free(&file->index_root);
    ntfs_stream_free(&file->index_blocks);
    ntfs_stream_free(&file->index_bitmap);
    ntfs_stream_free(&file->reparse_point);
    fs_free(file->target);
}
