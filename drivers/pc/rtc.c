/* The battery-backed clock, read once at boot. It holds UTC, in whole seconds. */
#include "drivers/drivers.h"
#include "fs/common/calendar.h"
#include "kernel/cpu/io.h"
#include "kernel/time/clock.h"

enum { INDEX_PORT = 0x70, DATA_PORT = 0x71 };

enum rtc_register {
    RTC_SECOND = 0x00,
    RTC_MINUTE = 0x02,
    RTC_HOUR = 0x04,
    RTC_DAY = 0x07,
    RTC_MONTH = 0x08,
    RTC_YEAR = 0x09,
    RTC_STATUS = 0x0A,
    RTC_FORMAT = 0x0B,
    RTC_CENTURY = 0x32,
};

enum { STATUS_UPDATING = 0x80, FORMAT_24_HOURS = 0x02, FORMAT_BINARY = 0x04, HOUR_PM = 0x80 };

static uint8_t read_register(enum rtc_register which)
{
    outb(INDEX_PORT, which);
    return inb(DATA_PORT);
}

/* Usually each half of the byte is a decimal digit. */
static int decode(uint8_t value)
{
    return read_register(RTC_FORMAT) & FORMAT_BINARY ? value : (value >> 4) * 10 + (value & 0xF);
}

static int read_hour(void)
{
    uint8_t value = read_register(RTC_HOUR);
    if (read_register(RTC_FORMAT) & FORMAT_24_HOURS)
        return decode(value);
    return decode(value & ~HOUR_PM) % 12 + (value & HOUR_PM ? 12 : 0);
}

static int64_t read_time(void)
{
    const uint64_t deadline = deadline_after(10 * MILLISECOND); /* an update takes 2 */
    while (read_register(RTC_STATUS) & STATUS_UPDATING && uptime() < deadline)
        continue;
    int century = decode(read_register(RTC_CENTURY));
    return date_to_unix((struct date){
        .year = (century >= 19 ? century : 20) * 100 + decode(read_register(RTC_YEAR)),
        .month = decode(read_register(RTC_MONTH)),
        .day = decode(read_register(RTC_DAY)),
        .hour = read_hour(),
        .minute = decode(read_register(RTC_MINUTE)),
        .second = decode(read_register(RTC_SECOND)),
    });
}

void rtc_init(void)
{
    int64_t before, now = read_time();
    do { /* an update between two registers would mix two times */
        before = now;
        now = read_time();
    } while (now != before);
    set_wall_time(now > 0 ? now * SECOND : 0);
}
