/* Names and their code pages. A name is bytes, and its entry says in which of the volume's code
 * pages. The volume keeps each one's table of capitals, as the order of names depends on it. */
#include "fs/common/unicode.h"
#include "fs/hpfs/hpfs.h"

enum { FIRST_NATIONAL_BYTE = 128 };

static int load_table(struct volume *volume, uint32_t sector, uint16_t index,
                      struct hpfs_code_page_table *table)
{
    struct hpfs_code_page_data data;
    int error = hpfs_read_sectors(volume, sector, 1, &data, "a code page");
    if (error)
        return error;
    if (data.magic != CODE_PAGE_DATA_MAGIC || index >= ARRAY_SIZE(data.table_offsets) ||
        data.table_offsets[index] > sizeof(data) - sizeof(*table))
        return damaged(volume, "sector %u does not hold code page table %u", sector, index);
    memcpy(table, (const uint8_t *)&data + data.table_offsets[index], sizeof(*table));
    return 0;
}

static int load_directory(struct volume *volume)
{
    struct hpfs_volume *hpfs = hpfs_of(volume);
    struct hpfs_code_page_directory directory;
    int error = hpfs_read_sectors(volume, hpfs->spare.code_page_directory, 1, &directory,
                                  "the code page directory");
    if (error)
        return error;
    if (directory.magic != CODE_PAGE_DIRECTORY_MAGIC || directory.count == 0 ||
        directory.count > MAX_CODE_PAGES)
        return damaged(volume, "the code page directory has the wrong magic or count");
    hpfs->code_page_count = directory.count;
    for (uint32_t i = 0; !error && i < directory.count; i++) {
        struct hpfs_code_page *page = &hpfs->code_pages[i];
        page->characters = codepage_find(directory.pages[i].number);
        error = load_table(volume, directory.pages[i].data_sector, directory.pages[i].index,
                           &page->table);
    }
    return error;
}

int hpfs_load_code_pages(struct volume *volume)
{
    struct hpfs_volume *hpfs = hpfs_of(volume);
    hpfs->code_page_count = 1; /* on a volume that has none, only ASCII letters have capitals */
    for (int byte = FIRST_NATIONAL_BYTE; byte <= UINT8_MAX; byte++)
        hpfs->code_pages[0].table.upper[byte - FIRST_NATIONAL_BYTE] = byte;
    int error = hpfs->spare.code_page_count ? load_directory(volume) : 0;
    for (uint32_t i = 0; hpfs->chosen_characters && i < hpfs->code_page_count; i++)
        hpfs->code_pages[i].characters = hpfs->chosen_characters;
    return error;
}

struct hpfs_name hpfs_name_of(struct volume *volume, const struct hpfs_dirent *entry)
{
    const struct hpfs_volume *hpfs = hpfs_of(volume);
    uint32_t index = entry->code_page < hpfs->code_page_count ? entry->code_page : 0;
    return (struct hpfs_name){(const uint8_t *)(entry + 1), entry->name_length,
                              &hpfs->code_pages[index]};
}

static int capital_at(struct hpfs_name name, size_t index)
{
    uint8_t byte = name.bytes[index];
    if (byte < FIRST_NATIONAL_BYTE)
        return unicode_upper(byte);
    return byte == UINT8_MAX ? byte : name.page->table.upper[byte - FIRST_NATIONAL_BYTE];
}

int hpfs_compare(struct hpfs_name a, struct hpfs_name b)
{
    for (size_t i = 0; i < a.length && i < b.length; i++) {
        int order = capital_at(a, i) - capital_at(b, i);
        if (order)
            return order;
    }
    return (int)a.length - (int)b.length;
}

size_t hpfs_decode_name(struct hpfs_name name, char *text)
{
    if (!name.page->characters) {
        memcpy(text, name.bytes, name.length);
        return name.length;
    }
    uint16_t units[UINT8_MAX];
    for (size_t i = 0; i < name.length; i++)
        units[i] = codepage_to_unicode(name.page->characters, name.bytes[i]);
    return utf16_to_utf8(units, name.length, text);
}

size_t hpfs_encode_name(const struct hpfs_code_page *page, struct name name, uint8_t *bytes)
{
    if (!page->characters) {
        size_t length = name.length <= HPFS_NAME_MAX ? name.length : 0;
        memcpy(bytes, name.text, length);
        return length;
    }
    uint16_t units[HPFS_NAME_MAX];
    int count = utf8_to_utf16(name.text, name.length, units, HPFS_NAME_MAX);
    for (int i = 0; i < count; i++) {
        int byte = codepage_from_unicode(page->characters, units[i]);
        if (byte < 0)
            return 0;
        bytes[i] = byte;
    }
    return count < 0 ? 0 : count;
}
