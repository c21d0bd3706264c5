/* The policies that the linker gathered, and the value of the mount option that picks one. */
#include <stdio.h>

#include "fs/alloc/core/core.h"

#define NATIVE "native" /* the format's own algorithm */

extern const struct policy *const first_policy[] __asm__("__start_alloc_policies");
extern const struct policy *const past_last_policy[] __asm__("__stop_alloc_policies");

const struct policy *policy_at(size_t index)
{
    size_t count = ((uintptr_t)past_last_policy - (uintptr_t)first_policy) / sizeof(void *);
    return index < count ? first_policy[index] : NULL;
}

static int length_before(const char *text, char stop)
{
    int length = 0;
    while (text[length] && text[length] != ':' && text[length] != stop)
        length++;
    return length;
}

static bool is_named(const char *name, const char *text, size_t length)
{
    return name && strlen(name) == length && memcmp(name, text, length) == 0;
}

static void add_to_list(char *list, size_t size, const char *name)
{
    size_t used = strlen(list);
    if (name)
        snprintf(list + used, size - used, "%s%s", used ? ", " : "", name);
}

static int find_policy(const char *name, int length, const struct policy **found)
{
    char known[240] = NATIVE;
    int matches = is_named(NATIVE, name, length);
    const struct policy *policy;
    for (size_t i = 0; (policy = policy_at(i)); i++) {
        add_to_list(known, sizeof known, policy->name);
        if (is_named(policy->name, name, length)) {
            *found = policy;
            matches++;
        }
    }
    if (matches == 0)
        log_warning("alloc=%.*s: no such policy; the known ones are: %s", length, name, known);
    else if (matches > 1)
        log_warning("alloc=%.*s: %d policies in fs/alloc have this .name", length, name, matches);
    else if (*found && !(*found)->choose)
        log_warning("alloc=%.*s: the policy has no .choose", length, name);
    else
        return 0;
    return -EINVAL;
}

static bool parse_value(const char *text, uint32_t *result)
{
    int length = length_before(text, ':');
    uint64_t value = 0;
    for (int i = 0; i < length; i++) {
        value = value * 10 + (text[i] - '0');
        if (text[i] < '0' || text[i] > '9' || value > UINT32_MAX)
            return false;
    }
    *result = value;
    return length > 0;
}

static int parse_option(const char *text, struct space_policy *policy)
{
    const char *owner = policy->hooks ? policy->hooks->name : NATIVE;
    int length = length_before(text, '=');
    char known[120] = "";
    for (size_t i = 0; policy->hooks && i < MAX_POLICY_OPTIONS; i++) {
        const char *name = policy->hooks->options[i].name;
        add_to_list(known, sizeof known, name);
        if (!is_named(name, text, length))
            continue;
        if (text[length] == '=' && parse_value(text + length + 1, &policy->map.options[i]))
            return 0;
        log_warning("alloc=%s: %s needs a whole number, as in %s=%u", owner, name, name,
                    policy->hooks->options[i].value);
        return -EINVAL;
    }
    log_warning("alloc=%s: no option \"%.*s\"; its own are: %s", owner, length, text,
                known[0] ? known : "none");
    return -EINVAL;
}

int parse_policy(const char *text, struct space_policy *policy)
{
    int error = find_policy(text, length_before(text, ':'), &policy->hooks);
    for (size_t i = 0; !error && policy->hooks && i < MAX_POLICY_OPTIONS; i++)
        policy->map.options[i] = policy->hooks->options[i].value;
    while (!error && (text = strchr(text, ':')))
        error = parse_option(++text, policy);
    return error;
}
