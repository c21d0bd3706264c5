#include "fs/lib/lock.h"

struct lock_holder *running_holder;

void lock_wait(struct sleep_lock *lock)
{
    ASSERT(!lock_held(lock));
    while (lock->holder) {
        lock->wanted = true;
        sleep_on(lock);
    }
}

static bool may_hold_several(enum lock_rank rank)
{
    if (rank == LOCK_INODE)
        return running_holder->held[LOCK_NAMES] > 0;
    /* Read-ahead locks only buffers that it has just made, so it never waits for one. */
    return rank == LOCK_BUFFER;
}

void lock_check_order(enum lock_rank rank)
{
    static const char *const names[LOCK_RANKS] = {"the mount table", "a volume's names", "an inode",
                                                  "a device's changes", "a buffer"};
    for (int held = (int)rank + may_hold_several(rank); held < LOCK_RANKS; held++)
        if (running_holder->held[held] > 0)
            panic("lock order: locking %s while holding %s", names[rank], names[held]);
}
