/* Gregorian dates, to and from Unix time. There are no time zones and no leap seconds here. */
#pragma once

#include "fs/lib/base.h"

enum { SECONDS_PER_DAY = 24 * 60 * 60 };

struct date {
    int year;       /* 1 to 9999 */
    int month, day; /* from 1 */
    int hour, minute, second;
};

/* For printf: printf(DATE_FORMAT, DATE_PARTS(date)). */
#define DATE_FORMAT "%04d-%02d-%02d %02d:%02d:%02d"
#define DATE_PARTS(date) \
    (date).year, (date).month, (date).day, (date).hour, (date).minute, (date).second

/* Takes what a damaged disk may hold: the month is clamped, and a day of 0 counts as 1. Other
 * values that are too large carry over, so 31 April is 1 May. */
int64_t date_to_unix(struct date date);
struct date date_from_unix(int64_t seconds);
