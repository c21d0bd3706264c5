/* The 8254 interval timer. Its counter 0 gives the ticks. Its counter 2 runs free, at a known
 * rate, and serves to measure the rate of the CPU's time-stamp counter, which is the clock.
 *
 * The first measurement is short, so as not to delay the boot. Later ones, from the same starting
 * point and each eight times as long, bring the error down to a few parts in a million. */
#include "drivers/drivers.h"
#include "kernel/cpu/io.h"
#include "kernel/cpu/irq.h"
#include "kernel/time/clock.h"

enum {
    TIMER_IRQ = 0,
    COUNTER_0_PORT = 0x40,
    COUNTER_2_PORT = 0x42,
    MODE_PORT = 0x43,
    GATE_PORT = 0x61,

    SELECT_COUNTER_2 = 0x80, /* alone, this latches the count for reading */
    MODE_PERIODIC = 0x34,    /* mode 2, with the low byte of the period written first */
    GATE_COUNTER_2 = 0x01,   /* and the loudspeaker off */

    COUNTS_PER_SECOND = 1193182,
    COUNTS_PER_LAP = 65536,
    FIRST_MEASUREMENT = COUNTS_PER_SECOND / 500,
    LAST_MEASUREMENT = COUNTS_PER_SECOND * 30,
    LONGEST_GAP = 10000000, /* in CPU cycles: less than a lap, at any speed above 200 MHz */
    READINGS_PER_SAMPLE = 5,
};

/* The two counters at one moment. */
struct sample {
    uint64_t cycles;
    uint16_t count; /* it runs down */
};

static struct sample origin;
static uint64_t cycles_per_second;
static uint64_t next_measurement; /* as read_tsc() */

/* A virtual CPU may be paused at any instruction, so keep the reading that took least time. */
static struct sample take_sample(void)
{
    struct sample best = {0};
    uint64_t shortest = UINT64_MAX;
    for (int i = 0; i < READINGS_PER_SAMPLE; i++) {
        uint64_t before = read_tsc();
        outb(MODE_PORT, SELECT_COUNTER_2);
        uint64_t taken = read_tsc() - before;
        uint16_t count = inb(COUNTER_2_PORT);
        count |= inb(COUNTER_2_PORT) << 8;
        if (taken < shortest) {
            shortest = taken;
            best = (struct sample){before + taken / 2, count};
        }
    }
    return best;
}

static void set_rate(uint64_t cycles, uint64_t counts)
{
    cycles_per_second =
        cycles / counts * COUNTS_PER_SECOND + cycles % counts * COUNTS_PER_SECOND / counts;
    clock_set_frequency(cycles_per_second);
    next_measurement = counts < LAST_MEASUREMENT ? origin.cycles + 8 * cycles : UINT64_MAX;
}

static void measure_first(void)
{
    struct sample now = origin = take_sample();
    while ((uint16_t)(origin.count - now.count) < FIRST_MEASUREMENT) {
        uint64_t previous = now.cycles;
        now = take_sample();
        if (now.cycles - previous > LONGEST_GAP) /* a whole lap may have gone by unseen */
            origin = now;
    }
    set_rate(now.cycles - origin.cycles, (uint16_t)(origin.count - now.count));
}

/* The counter tells the place within a lap, and the rate known so far tells which lap. */
static void measure_again(void)
{
    struct sample now = take_sample();
    uint64_t cycles = now.cycles - origin.cycles;
    uint64_t expected = cycles / (cycles_per_second / 1000) * COUNTS_PER_SECOND / 1000;
    int16_t correction = (int16_t)(origin.count - now.count - expected);
    set_rate(cycles, expected + correction);
}

static void timer_interrupt(void *context)
{
    (void)context;
    if (UNLIKELY(read_tsc() >= next_measurement))
        measure_again();
    clock_tick();
}

static void start_counter(uint8_t select, uint16_t port, unsigned period)
{
    outb(MODE_PORT, select | MODE_PERIODIC);
    outb(port, period);
    outb(port, period >> 8);
}

void timer_init(void)
{
    outb(GATE_PORT, GATE_COUNTER_2);
    start_counter(SELECT_COUNTER_2, COUNTER_2_PORT, COUNTS_PER_LAP);
    measure_first();
    start_counter(0, COUNTER_0_PORT, COUNTS_PER_SECOND / TICKS_PER_SECOND);
    irq_register(TIMER_IRQ, timer_interrupt, NULL);
}
