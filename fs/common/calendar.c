#include "fs/common/calendar.h"

enum { EPOCH_YEAR = 1970, DAYS_IN_400_YEARS = 400 * 365 + 97 };

static bool is_leap(int year)
{
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

/* Counted from 1 January of the year 1. */
static int64_t days_before_year(int year)
{
    int64_t years = year - 1;
    return years * 365 + years / 4 - years / 100 + years / 400;
}

static int days_before_month(int year, int month)
{
    static const int16_t days[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334};
    return days[month - 1] + (month > 2 && is_leap(year));
}

int64_t date_to_unix(struct date date)
{
    int month = date.month < 1 ? 1 : (int)min_u64(date.month, 12);
    int64_t days = days_before_year(date.year) - days_before_year(EPOCH_YEAR) +
                   days_before_month(date.year, month) + (date.day < 1 ? 0 : date.day - 1);
    return ((days * 24 + date.hour) * 60 + date.minute) * 60 + date.second;
}

struct date date_from_unix(int64_t seconds)
{
    seconds += days_before_year(EPOCH_YEAR) * SECONDS_PER_DAY;
    int64_t days = seconds / SECONDS_PER_DAY;
    int time = (int)(seconds % SECONDS_PER_DAY);
    struct date date = {.hour = time / 3600, .minute = time / 60 % 60, .second = time % 60};

    /* The average length of a year gives this year or the one before. */
    date.year = (int)(days * 400 / DAYS_IN_400_YEARS) + 1;
    if (days >= days_before_year(date.year + 1))
        date.year++;
    int day_of_year = (int)(days - days_before_year(date.year));
    for (date.month = 12; day_of_year < days_before_month(date.year, date.month);)
        date.month--;
    date.day = day_of_year - days_before_month(date.year, date.month) + 1;
    return date;
}
