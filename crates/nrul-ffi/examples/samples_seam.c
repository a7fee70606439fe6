// The samples seam: a host with a radio gives nrul the downlink, and gets decoded blocks and timed bursts.
//
//     cc samples_seam.c $(pkg-config --cflags --libs nrul)
//     ./a.out "$(cat ue.json)" RATE_HZ CENTRE_HZ < downlink.ci16
//
// It succeeds if the UE finds its cell, decodes a block of its own and sends something.

#include <inttypes.h>
#include <nrul.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCK = 10000 };

typedef struct {
    size_t blocks;
    size_t bursts;
} Tally;

static void check(NrulStatus status) {
    if (status != NRUL_STATUS_OK) {
        fprintf(stderr, "nrul: %s\n", nrul_last_error());
        exit(1);
    }
}

static void on_sync(void *user, const NrulSync *sync) {
    (void)user;
    printf("slot %" PRIu64 ": cell %u at %.1f dB\n", sync->slot, sync->pci, sync->snr_db);
}

// A MAC would act here on a random access response or a control element, by calls such as nrul_ue_c_rnti.
static void on_block(void *user, const NrulDownlinkBlock *block) {
    printf("slot %" PRIu64 ": %zu bytes for RNTI \"%s\", from %02x\n", block->slot, block->bytes, block->rnti,
           block->block[0]);
    ((Tally *)user)->blocks += strcmp(block->rnti, "c") == 0;
}

static uint32_t fill_block(void *user, const NrulBlockRequest *request, uint8_t *block, size_t bytes) {
    (void)user, (void)request;
    memset(block, 0, bytes);
    block[0] = 0x3f;  // MAC padding
    return 1;
}

static void on_burst(void *user, const NrulBurst *burst) {
    printf("slot %" PRIu64 ": send %zu samples at %" PRId64 "\n", burst->slot, burst->count, burst->start);
    ((Tally *)user)->bursts++;
}

static void on_notice(void *user, const NrulNotice *notice) {
    (void)user;
    fprintf(stderr, "slot %" PRIu64 ": %s: %s\n", notice->slot, notice->code, notice->text);
}

int main(int count, char **words) {
    if (count != 4) {
        fprintf(stderr, "usage: %s CONFIGURATION RATE_HZ CENTRE_HZ < 16-bit samples\n", words[0]);
        return 2;
    }

    Tally tally = {0, 0};
    NrulHost host;
    check(nrul_host_init(&host, sizeof host));
    host.user = &tally;
    host.sync = on_sync;
    host.downlink_block = on_block;
    host.transport_block = fill_block;
    host.burst = on_burst;
    host.coded_notice = on_notice;

    NrulUeSettings settings;
    check(nrul_ue_settings_init(&settings, sizeof settings));
    settings.receive_antennas = 1;
    settings.rate_hz = strtod(words[2], NULL);
    settings.downlink_hz = strtod(words[3], NULL);
    NrulUe *ue;
    check(nrul_ue_new(words[1], &settings, &host, &ue));

    static int16_t iq[2 * BLOCK];
    const int16_t *antennas[] = {iq};
    int64_t now = 0;
    for (size_t samples; (samples = fread(iq, 2 * sizeof *iq, BLOCK, stdin)) > 0; now += samples) {
        check(nrul_ue_receive_i16(ue, now, antennas, samples));
    }

    nrul_ue_free(ue);
    printf("%zu blocks for the C-RNTI, %zu bursts\n", tally.blocks, tally.bursts);
    return tally.blocks > 0 && tally.bursts > 0 ? 0 : 1;
}
