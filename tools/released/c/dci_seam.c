#include <inttypes.h>
#include <nrul.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
typedef struct {
    size_t samples;
    char codebook[16];
} Tally;
static void check(NrulStatus status) {
    if (status != NRUL_STATUS_OK) {
        fprintf(stderr, "nrul: %s\n", nrul_last_error());
        exit(1);
    }
}
static uint32_t fill_block(void *user, const NrulBlockRequest *request, uint8_t *block, size_t bytes) {
    (void)user, (void)request;
    memset(block, 0, bytes);
    block[0] = 0x3f;
    return 1;
}
static void take_burst(void *user, const NrulBurst *burst) {
    printf("slot %" PRIu64 ": send %zu samples at %" PRId64 "\n", burst->slot, burst->count, burst->start);
    ((Tally *)user)->samples += burst->count;
}
static void show_decision(void *user, const NrulDecision *decision) {
    char *codebook = ((Tally *)user)->codebook;
    for (size_t n = 0; n < decision->harq_ack.count && n < 15; n++) codebook[n] = '0' + decision->harq_ack.bits[n];
    printf("slot %" PRIu64 ": %s with HARQ-ACK %s\n", decision->slot, decision->harq == NRUL_NONE ? "PUCCH" : "PUSCH",
           codebook);
}
static void show_notice(void *user, const char *text) {
    (void)user;
    fprintf(stderr, "nrul: %s\n", text);
}
static void give(NrulUe *ue, uint64_t slot, const char *format, const NrulDciField *fields, size_t count, uint8_t ack) {
    NrulDci dci;
    check(nrul_dci_init(&dci, sizeof dci));
    dci.slot = slot;
    dci.search_space = 2;
    dci.format = format;
    dci.fields = fields;
    dci.field_count = count;
    dci.ack[0] = (NrulBits){&ack, 1};
    check(nrul_ue_dci(ue, &dci));
}
int main(void) {
    Tally tally = {0, ""};
    NrulHost host;
    check(nrul_host_init(&host, sizeof host));
    host.user = &tally;
    host.transport_block = fill_block;
    host.burst = take_burst;
    host.decision = show_decision;
    host.notice = show_notice;
    NrulUeSettings settings;
    NrulUe *ue;
    check(nrul_ue_settings_init(&settings, sizeof settings));
    check(nrul_ue_new("n78-20mhz", &settings, &host, &ue));
    for (uint32_t slot = 0; slot < 10; slot++) {
        const NrulDciField assignment[] = {{"fdra", 459}, {"harq", slot}, {"counter_dai", slot}, {"harq_timing", 3 - slot}};
        const NrulDciField grant[] = {{"fdra", 459}, {"mcs", 9}, {"dai1", 2}};
        if (slot < 3) give(ue, slot, "1_1", assignment, 4, slot != 1);
        if (slot == 3) give(ue, slot, "0_1", grant, 3, 1);
        check(nrul_ue_step(ue, slot));
    }
    nrul_ue_free(ue);
    return tally.samples > 0 && strcmp(tally.codebook, "101") == 0 ? 0 : 1;
}
