/* The value of an attribute: resident bytes, or a run list.
 *
 * On the disk a run is a header byte, a length and a start. The header's low half says how many
 * bytes the length has, its high half how many the start has. The start is signed, and relative to
 * the start before it. A run with no start at all is a hole; a start of 0 is cluster 0. */
#include "fs/ntfs/ntfs.h"

static uint64_t take_signed(const uint8_t **cursor, unsigned bytes)
{
    uint64_t value = bytes && (*cursor)[bytes - 1] & 0x80 ? UINT64_MAX : 0;
    for (unsigned i = bytes; i > 0; i--)
        value = value << 8 | (*cursor)[i - 1];
    *cursor += bytes;
    return value;
}

static bool run_is_valid(const struct ntfs_volume *ntfs, const struct run_list *runs,
                         struct run run, bool is_hole)
{
    if (run.count == 0 || run.count > INT64_MAX / ntfs->cluster_size - runs->end)
        return false;
    return is_hole || (run.start < ntfs->clusters && run.count <= ntfs->clusters - run.start);
}

static int decode_runs(struct volume *volume, struct ntfs_stream *stream,
                       const struct ntfs_attribute *attribute)
{
    const uint8_t *cursor = (const uint8_t *)attribute + attribute->runs_offset;
    const uint8_t *end = (const uint8_t *)attribute + attribute->length;
    uint64_t lcn = 0;
    while (cursor < end && *cursor) {
        unsigned length_bytes = *cursor & 0x0F, start_bytes = *cursor >> 4;
        cursor++;
        if (length_bytes > 8 || start_bytes > 8 || length_bytes + start_bytes > end - cursor)
            return damaged(volume, "the run list of MFT record %u has a bad header",
                           stream->record);
        uint64_t count = take_signed(&cursor, length_bytes);
        lcn += take_signed(&cursor, start_bytes);
        struct run run = {start_bytes ? lcn : HOLE, count};
        if (!run_is_valid(ntfs_of(volume), &stream->runs, run, start_bytes == 0))
            return damaged(volume, "the run list of MFT record %u has %lu clusters at %lu",
                           stream->record, count, lcn);
        int error = run_list_append(&stream->runs, run);
        if (error)
            return error;
    }
    return 0;
}

static int copy_resident(struct ntfs_stream *stream, const struct ntfs_attribute *attribute)
{
    stream->size = stream->initialized_size = attribute->value_length;
    stream->resident = fs_alloc(stream->size + 1); /* not NULL even for an empty value */
    if (!stream->resident)
        return -ENOMEM;
    memcpy(stream->resident, ntfs_resident_value(attribute, 0), stream->size);
    return 0;
}

static int begin_stream(struct volume *volume, struct ntfs_stream *stream,
                        const struct ntfs_attribute *attribute)
{
    stream->present = true;
    stream->flags = attribute->flags;
    if (!attribute->non_resident)
        return copy_resident(stream, attribute);
    if (attribute->size > INT64_MAX)
        return damaged(volume, "an attribute of MFT record %u has a negative size", stream->record);
    stream->size = attribute->size;
    stream->initialized_size = min_u64(attribute->initialized_size, attribute->size);
    stream->compression_shift = attribute->compression_shift;
    return decode_runs(volume, stream, attribute);
}

int ntfs_stream_add(struct volume *volume, struct ntfs_stream *stream,
                    const struct ntfs_found *found)
{
    const struct ntfs_attribute *attribute = found->attribute;
    uint64_t first_vcn = attribute->non_resident ? attribute->first_vcn : 0;
    stream->record = found->file;
    if (first_vcn != stream->runs.end || (stream->present && first_vcn == 0))
        return damaged(volume, "the pieces of attribute 0x%x of MFT record %u do not join",
                       attribute->type, found->file);
    if (stream->present)
        return decode_runs(volume, stream, attribute);
    return begin_stream(volume, stream, attribute);
}

void ntfs_stream_free(struct ntfs_stream *stream)
{
    fs_free(stream->resident);
    run_list_free(&stream->runs);
    *stream = (struct ntfs_stream){0};
}

int ntfs_stream_map(struct volume *volume, const struct ntfs_stream *stream, uint64_t vcn,
                    struct run *clusters)
{
    if (run_list_find(&stream->runs, vcn, clusters))
        return 0;
    return damaged(volume, "the run list of MFT record %u ends before its cluster %lu",
                   stream->record, vcn);
}

uint64_t ntfs_stream_offset(struct volume *volume, const struct ntfs_stream *stream,
                            uint64_t offset)
{
    uint32_t cluster_size = ntfs_of(volume)->cluster_size;
    struct run clusters;
    if (!run_list_find(&stream->runs, offset / cluster_size, &clusters) || clusters.start == HOLE)
        return 0;
    return clusters.start * cluster_size + offset % cluster_size;
}

static int read_together(struct block_device *device, uint64_t offset, void *to, size_t size)
{
    uint64_t first = offset / device->block_size;
    uint64_t blocks = divide_up(offset + size, device->block_size) - first;
    if (blocks > 1)
        bread_ahead(device, first, blocks);
    return device_read_bytes(device, offset, to, size);
}

int ntfs_read_clusters(struct volume *volume, const struct ntfs_stream *stream, uint64_t offset,
                       void *to, size_t size)
{
    uint32_t cluster_size = ntfs_of(volume)->cluster_size;
    for (size_t done = 0, piece; done < size; done += piece) {
        struct run clusters;
        uint64_t skip = (offset + done) % cluster_size;
        int error = ntfs_stream_map(volume, stream, (offset + done) / cluster_size, &clusters);
        if (error)
            return error;
        piece = min_u64(size - done, clusters.count * cluster_size - skip);
        if (clusters.start == HOLE)
            memset((uint8_t *)to + done, 0, piece);
        else
            error = read_together(volume->device, clusters.start * cluster_size + skip,
                                  (uint8_t *)to + done, piece);
        if (error)
            return error;
    }
    return 0;
}

int ntfs_stream_read(struct volume *volume, const struct ntfs_stream *stream, uint64_t offset,
                     void *to, size_t size)
{
    if (offset > stream->size || size > stream->size - offset)
        return damaged(volume, "an attribute of MFT record %u ends before its byte %lu",
                       stream->record, offset + size);
    if (stream->resident) {
        memcpy(to, stream->resident + offset, size);
        return 0;
    }
    size_t stored =
        min_u64(size, stream->initialized_size - min_u64(offset, stream->initialized_size));
    memset((uint8_t *)to + stored, 0, size - stored);
    return ntfs_read_clusters(volume, stream, offset, to, stored);
}
