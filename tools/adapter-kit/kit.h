// What the adapters share: a transmitter for each thread, the count of PDUs that is printed at exit, and the comparison
// with a stack's own PHY that NRUL_COMPARE=1 turns on. Include it in one file of a program.

#pragma once

#include <math.h>
#include <nrul.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

typedef enum { KIT_PUSCH, KIT_PUCCH, KIT_SRS, KIT_PRACH, KIT_CHANNELS } KitChannel;
static const char *const KIT_NAMES[KIT_CHANNELS] = {"PUSCH", "PUCCH", "SRS", "PRACH"};

// Transmitters

// A thread keeps its transmitter for life, and makes another only when the carrier changes.
static _Thread_local NrulTx *kit_tx;

static NrulStatus kit_use_carrier(const NrulCarrier *carrier, uint32_t ports) {
    static _Thread_local NrulCarrier current;
    static _Thread_local uint32_t current_ports;
    if (kit_tx && ports == current_ports && memcmp(carrier, &current, sizeof current) == 0) return NRUL_STATUS_OK;

    nrul_tx_free(kit_tx);
    current = *carrier;
    current_ports = ports;
    return nrul_tx_new(carrier, ports, &kit_tx);
}

// Counts

enum { KIT_MAX_COMPLAINTS = 20 };
static atomic_ulong kit_sent[KIT_CHANNELS];
static atomic_ulong kit_refused;

// Returns false. Only the first refusals are printed, since one may come back in every slot.
static bool kit_refuse(const char *reason) {
    if (kit_refused++ < KIT_MAX_COMPLAINTS) fprintf(stderr, "nrul: refused: %s\n", reason);
    return false;
}

static bool kit_check(NrulStatus status) { return status == NRUL_STATUS_OK || kit_refuse(nrul_last_error()); }

// Takes what an nrul_tx_add call returned.
static bool kit_count(KitChannel channel, NrulStatus status) {
    if (!kit_check(status)) return false;
    kit_sent[channel]++;
    return true;
}

// The comparison

enum { KIT_MAX_TRIALS = 1 << 15 };

// The first slots that both PHYs made, of those whose main channel is one.
typedef struct {
    atomic_ulong count;
    float stack_us[KIT_MAX_TRIALS];
    float nrul_us[KIT_MAX_TRIALS];
    float difference_db[KIT_MAX_TRIALS];
} KitTrials;

// The sums by which two signals are compared.
typedef struct {
    double stack_energy;
    double nrul_energy;
    double product_i;
    double product_q;
} KitMatch;

static bool kit_compares;
static KitTrials kit_trials[KIT_CHANNELS];

// The thread's CPU time, which does not count the turns of other threads.
static double kit_now_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

static void kit_match(KitMatch *match, double stack_i, double stack_q, double nrul_i, double nrul_q) {
    match->stack_energy += stack_i * stack_i + stack_q * stack_q;
    match->nrul_energy += nrul_i * nrul_i + nrul_q * nrul_q;
    match->product_i += stack_i * nrul_i + stack_q * nrul_q;
    match->product_q += stack_q * nrul_i - stack_i * nrul_q;
}

// The share of the energy that differs once level and phase are made equal: 0 dB for signals with nothing in common.
static double kit_difference_db(const KitMatch *match) {
    double product = hypot(match->product_i, match->product_q);
    if (product == 0) return 0;

    double common = product * product / (match->stack_energy * match->nrul_energy);
    return 10 * log10(fmax(1 - common, 1e-12));
}

static void kit_record(KitChannel channel, double stack_us, double nrul_us, const KitMatch *match) {
    KitTrials *trials = &kit_trials[channel];
    unsigned long index = trials->count++;
    if (index >= KIT_MAX_TRIALS) return;

    trials->stack_us[index] = (float)stack_us;
    trials->nrul_us[index] = (float)nrul_us;
    trials->difference_db[index] = (float)kit_difference_db(match);
}

// The report

static int kit_order(const void *left, const void *right) {
    float first = *(const float *)left;
    float second = *(const float *)right;
    return (first > second) - (first < second);
}

// Leaves the values sorted.
static float kit_median(float *values, size_t count) {
    qsort(values, count, sizeof *values, kit_order);
    return values[count / 2];
}

static void kit_report_trials(KitChannel channel) {
    KitTrials *trials = &kit_trials[channel];
    size_t count = trials->count < KIT_MAX_TRIALS ? trials->count : KIT_MAX_TRIALS;
    if (count == 0) return;

    float stack_us = kit_median(trials->stack_us, count);
    float nrul_us = kit_median(trials->nrul_us, count);
    float difference_db = kit_median(trials->difference_db, count);
    float worst_db = trials->difference_db[count - 1];
    fprintf(stderr, "nrul: %zu %s slots: median %.1f us without nrul, %.1f us with; difference %.1f dB, worst %.1f\n",
            count, KIT_NAMES[channel], stack_us, nrul_us, difference_db, worst_db);
}

static pid_t kit_process;

__attribute__((constructor)) static void kit_start(void) {
    const char *compare = getenv("NRUL_COMPARE");
    kit_compares = compare && strcmp(compare, "1") == 0;
    kit_process = getpid();
}

__attribute__((destructor)) static void kit_report(void) {
    // A child that the stack forked has nothing to tell.
    if (getpid() != kit_process) return;

    fprintf(stderr, "nrul: sent %lu PUSCH, %lu PUCCH, %lu SRS and %lu PRACH; refused %lu\n", kit_sent[KIT_PUSCH],
            kit_sent[KIT_PUCCH], kit_sent[KIT_SRS], kit_sent[KIT_PRACH], kit_refused);
    for (KitChannel channel = 0; channel < KIT_CHANNELS; channel++) kit_report_trials(channel);
}
