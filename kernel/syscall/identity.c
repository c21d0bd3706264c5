/* User and group ids. A process has a real, an effective and a saved one of each. Root may set them
 * at will; anybody else may only move the values that they have from one to another. */
#include "kernel/memory/user.h"
#include "kernel/process/process.h"
#include "kernel/syscall/syscall.h"

#define UNCHANGED UINT32_MAX

struct ids {
    uint32_t real, effective, saved;
};

static struct ids user_ids(void)
{
    const struct credentials *own = &current->fs.credentials;
    return (struct ids){own->uid, own->euid, own->suid};
}

static struct ids group_ids(void)
{
    const struct credentials *own = &current->fs.credentials;
    return (struct ids){own->gid, own->egid, own->sgid};
}

static long take_user_ids(struct ids ids)
{
    struct credentials *own = &current->fs.credentials;
    current->privileged_program |= own->euid != ids.effective;
    own->uid = ids.real;
    own->euid = ids.effective;
    own->suid = ids.saved;
    return 0;
}

static long take_group_ids(struct ids ids)
{
    struct credentials *own = &current->fs.credentials;
    current->privileged_program |= own->egid != ids.effective;
    own->gid = ids.real;
    own->egid = ids.effective;
    own->sgid = ids.saved;
    return 0;
}

static bool may_take(const struct ids *ids, uint32_t id)
{
    return caller_is_root() || id == UNCHANGED || id == ids->real || id == ids->effective ||
           id == ids->saved;
}

/* The rules of the three kinds of call, which are the same for users and for groups. */

static int set_each(struct ids *ids, uint32_t real, uint32_t effective, uint32_t saved)
{
    if (!may_take(ids, real) || !may_take(ids, effective) || !may_take(ids, saved))
        return -EPERM;
    *ids = (struct ids){real == UNCHANGED ? ids->real : real,
                        effective == UNCHANGED ? ids->effective : effective,
                        saved == UNCHANGED ? ids->saved : saved};
    return 0;
}

static int set_real_and_effective(struct ids *ids, uint32_t real, uint32_t effective)
{
    if (!caller_is_root() && real != UNCHANGED && real != ids->real && real != ids->effective)
        return -EPERM;
    bool for_good = real != UNCHANGED || (effective != UNCHANGED && effective != ids->real);
    int error = set_each(ids, real, effective, UNCHANGED);
    if (for_good)
        ids->saved = ids->effective;
    return error;
}

static int set_one(struct ids *ids, uint32_t id)
{
    if (id == UNCHANGED)
        return -EINVAL;
    if (caller_is_root())
        return set_each(ids, id, id, id);
    return id == ids->real || id == ids->saved ? set_each(ids, UNCHANGED, id, UNCHANGED) : -EPERM;
}

long sys_setuid(uid_t uid)
{
    struct ids ids = user_ids();
    int error = set_one(&ids, uid);
    return error ? error : take_user_ids(ids);
}

long sys_setgid(gid_t gid)
{
    struct ids ids = group_ids();
    int error = set_one(&ids, gid);
    return error ? error : take_group_ids(ids);
}

long sys_setreuid(uid_t real, uid_t effective)
{
    struct ids ids = user_ids();
    int error = set_real_and_effective(&ids, real, effective);
    return error ? error : take_user_ids(ids);
}

long sys_setregid(gid_t real, gid_t effective)
{
    struct ids ids = group_ids();
    int error = set_real_and_effective(&ids, real, effective);
    return error ? error : take_group_ids(ids);
}

long sys_setresuid(uid_t real, uid_t effective, uid_t saved)
{
    struct ids ids = user_ids();
    int error = set_each(&ids, real, effective, saved);
    return error ? error : take_user_ids(ids);
}

long sys_setresgid(gid_t real, gid_t effective, gid_t saved)
{
    struct ids ids = group_ids();
    int error = set_each(&ids, real, effective, saved);
    return error ? error : take_group_ids(ids);
}

long sys_getuid(void)
{
    return current->fs.credentials.uid;
}

long sys_geteuid(void)
{
    return current->fs.credentials.euid;
}

long sys_getgid(void)
{
    return current->fs.credentials.gid;
}

long sys_getegid(void)
{
    return current->fs.credentials.egid;
}

static long tell_ids(struct ids ids, uint32_t *user_real, uint32_t *user_effective,
                     uint32_t *user_saved)
{
    bool failed = copy_to_user(user_real, &ids.real, sizeof ids.real) ||
                  copy_to_user(user_effective, &ids.effective, sizeof ids.effective) ||
                  copy_to_user(user_saved, &ids.saved, sizeof ids.saved);
    return failed ? -EFAULT : 0;
}

long sys_getresuid(uid_t *user_real, uid_t *user_effective, uid_t *user_saved)
{
    return tell_ids(user_ids(), user_real, user_effective, user_saved);
}

long sys_getresgid(gid_t *user_real, gid_t *user_effective, gid_t *user_saved)
{
    return tell_ids(group_ids(), user_real, user_effective, user_saved);
}

long sys_getgroups(int room, gid_t *user_groups)
{
    const struct credentials *own = &current->fs.credentials;
    if (room < 0 || (room > 0 && room < own->group_count))
        return -EINVAL;
    if (room > 0 && copy_to_user(user_groups, own->groups, own->group_count * sizeof(gid_t)))
        return -EFAULT;
    return own->group_count;
}

/* They are kept in rising order, as Linux reports them. */
long sys_setgroups(unsigned count, const gid_t *user_groups)
{
    struct credentials *own = &current->fs.credentials;
    gid_t groups[MAX_GROUPS];
    if (!caller_is_root())
        return -EPERM;
    if (count > MAX_GROUPS)
        return -EINVAL;
    if (copy_from_user(groups, user_groups, count * sizeof *groups))
        return -EFAULT;
    for (unsigned i = 0; i < count; i++)
        if (groups[i] == UNCHANGED)
            return -EINVAL;
    for (unsigned i = 0; i < count; i++) {
        unsigned at = i;
        for (; at > 0 && own->groups[at - 1] > groups[i]; at--)
            own->groups[at] = own->groups[at - 1];
        own->groups[at] = groups[i];
    }
    own->group_count = (int)count;
    return 0;
}
